import type { FieldName } from '../../chain/definition.js';
import { type Reducer, reducerDefinitionOf, reducerTraitsOf } from '../../sinks/reducers/index.js';
import { findColumn } from '../../text/csv/column-names.js';
import type { CsvOptions } from '../../text/csv/options.js';
import { extraName, findField, keepsAllColumns, mayLack } from '../../text/csv/schema.js';
import type { Reading } from '../../text/detection/detect-layout.js';
import type { CsvDialect } from '../../text/layout/csv-dialect.js';
import { multilineOption } from '../../text/layout/layout.js';
import { definitionOf, type Stage, traitsOf } from '../../transforms/index.js';

/** How the first stage wants CSV read, if it does. */
export function planCsv([first]: readonly Stage[], reading: Reading): CsvOptions | undefined {
  const options = first && definitionOf(first).csvOptions?.(first);
  if (!options) return undefined;
  const multiline = multilineOption(reading);
  if (multiline) throw new TypeError(`${multiline} cannot be used with csv(), whose quotes decide where a row ends.`);
  if (reading.delimiter !== undefined && !['\n', '\r\n', '\r'].includes(reading.delimiter as string)) {
    throw new TypeError(
      'delimiter cannot be used with csv(), where any line break ends a row. For fields, use csv({ separator }).',
    );
  }
  return options;
}

/**
 * Follows the columns through the stages, and tells the reducer what it will get. With the dialect of a CSV input, it
 * throws a `Refusal` where the pipeline names a column that the file lacks, whether or not the file has rows.
 */
export function followColumns(
  stages: readonly Stage[],
  reducer: Reducer | undefined,
  dialect?: CsvDialect,
  isOnlyInput = false,
): void {
  // An empty file has no header to go against.
  if (dialect?.names?.length === 0) return;
  const all = stages.map(traitsOf);
  const options = (dialect && definitionOf(stages[0]).csvOptions?.(stages[0])) ?? {};
  let columns: readonly string[] | undefined = dialect && withExtraColumns(dialect);
  // Until a stage has picked columns, the options may allow for some that the header lacks.
  let isOpen = true;
  let areFromFile = dialect !== undefined;
  // Of several files, the one whose row comes first names the columns.
  let isCertain = isOnlyInput;
  const check = (fields: readonly FieldName[]): void => {
    for (const name of areFromFile ? fields.map(String) : []) {
      const isExcused = isOpen && columns && findColumn(columns, name) < 0 && mayLack(name, options);
      if (!isExcused) findField(columns, name);
    }
  };
  for (const [index, traits] of all.entries()) {
    check(traits.reads);
    columns = traits.columns(columns);
    isOpen &&= index === 0 ? keepsAllColumns(options) : traits.gives === 'same';
    if (index > 0 && traits.gives !== 'same') {
      areFromFile &&= columns !== undefined;
      isCertain ||= traits.columns(undefined) !== undefined;
    }
    isCertain &&= traits.work !== 'user';
  }
  if (!reducer) return;
  const { reads, writes = [] } = reducerTraitsOf(reducer);
  check(isOnlyInput || !isOpen ? [...reads, ...writes] : reads);
  const isParsed = all.some(({ gives }) => gives === 'parsed');
  reducerDefinitionOf(reducer).expect?.(reducer, {
    isParsed,
    isSpelled: all.at(-1)?.work !== 'user',
    columns,
    isCertain,
  });
}

function withExtraColumns({ names, extraColumns = 0 }: CsvDialect): string[] | undefined {
  return (
    names && [...names, ...Array.from({ length: extraColumns }, (_, index) => extraName(names, names.length + index))]
  );
}
