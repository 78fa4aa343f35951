import { fieldsOf, type Reducer } from '../../sinks/reducer.js';
import type { CsvDialect, CsvReading } from '../../text/csv/dialect.js';
import { CsvSchema } from '../../text/csv/schema.js';
import type { Reading } from '../../text/detect-layout.js';
import { multilineOption } from '../../text/layout.js';
import type { FieldName } from '../../transforms/field.js';
import type { Stage } from '../../transforms/stage.js';

export interface CsvPlan {
  reading: CsvReading;
  /** Throws a `Refusal` where the pipeline names a column that a file lacks, whether or not the file has rows. */
  checkFields(dialect: CsvDialect): void;
}

const KEEPING_ROWS = ['where', 'filter', 'take', 'skip'];

export function planCsv(
  [first, ...rest]: readonly Stage[],
  reducer: Reducer | undefined,
  reading: Reading,
): CsvPlan | undefined {
  if (first?.kind !== 'csv') return undefined;
  const multiline = multilineOption(reading);
  if (multiline) throw new TypeError(`${multiline} cannot be used with csv(), whose quotes decide where a row ends.`);
  if (reading.delimiter !== undefined && !['\n', '\r\n', '\r'].includes(reading.delimiter as string)) {
    throw new TypeError(
      'delimiter cannot be used with csv(), where any line break ends a row. For fields, use csv({ separator }).',
    );
  }
  const {
    header = true,
    separator,
    quote = '"',
    decimal = '.',
    skipLines = 0,
    strict = false,
    trim = !strict,
    columns,
  } = first.options;
  return {
    reading: { header, separator, quote, escape: first.options.escape, decimal, skipLines, trim, strict },
    checkFields(dialect) {
      // An empty file has no header to go against.
      if (dialect.names?.length === 0) return;
      let schema = new CsvSchema(dialect, columns, decimal);
      const check = (fields: readonly FieldName[]): void => {
        for (const field of fields) schema.fieldOf(String(field));
      };
      for (const stage of rest) {
        if (stage.kind === 'where') check(Object.keys(stage.conditions));
        if (stage.kind === 'select') {
          check(stage.fields);
          schema = new CsvSchema({ ...dialect, names: stage.fields.map(String) }, undefined, decimal);
        } else if (!KEEPING_ROWS.includes(stage.kind)) return;
      }
      if (reducer) check(fieldsOf(reducer));
    },
  };
}
