import type { Field } from '../../chain/field.js';
import { indexOfName } from '../../text/csv/column-names.js';
import type { Template } from '../../text/kernel/row-kernel.js';
import { ABSENT, KEY_COUNT, WHOLE } from '../../text/kernel/spans.js';
import type { Columns, Rows } from '../../text/rows/rows.js';
import type { Serialization } from './format.js';

/** How the kernel writes some rows, and which of them it must leave to the plain writer. */
export interface RowLayout {
  template: Template;
  fits?(rows: Rows, row: number): boolean;
}

/** `undefined` where these rows can be written only as values. */
export function layOutRows(
  rows: Rows,
  serialization: Serialization,
  picked: readonly Field[] | undefined,
): RowLayout | undefined {
  const { columns } = rows;
  // An array of CSV has spans only for as many cells as the block's first row.
  const hasWidth = (given: Rows, row: number): boolean => keyCountOf(given, row) === columns?.spans.length;
  const fits = columns && !columns.names ? hasWidth : undefined;
  if (serialization.format === 'ndjson') return { template: jsonTemplate(columns), fits };
  if (columns && !columns.names) return { template: csvTemplate(columns.spans, serialization), fits };

  const written = serialization.columns;
  if (!written) return undefined;
  if (columns?.names && !picked) {
    const { names, spans } = columns;
    if (names.some((name) => indexOfName(written, name) < 0)) return undefined;
    return {
      template: csvTemplate(
        written.map((name) => spans[indexOfName(names, name)] ?? -1),
        serialization,
      ),
    };
  }
  const spans = picked ? picked.map((field) => field.spanIn(rows)) : written.map((name) => rows.spanOfKey(name));
  if (spans.includes(-1)) return undefined;
  const isObject = (given: Rows, row: number): boolean => keyCountOf(given, row) >= 0;
  const hasNoOtherKey = (given: Rows, row: number): boolean => {
    let others = keyCountOf(given, row);
    for (const span of spans) if (given.kindAt(row, span) !== ABSENT) others--;
    return others === 0;
  };
  const template = csvTemplate(spans, serialization);
  if (columns) return { template };
  return { template, fits: picked ? isObject : hasNoOtherKey };
}

function keyCountOf(rows: Rows, row: number): number {
  return rows.entries[rows.entryOf(row) + KEY_COUNT];
}

function jsonTemplate(columns: Columns | undefined): Template {
  const base = { separator: -1, guardsFormulas: false };
  if (!columns) return { ...base, spans: [WHOLE], texts: ['', '\n'] };
  const { names, spans } = columns;
  const [open, close] = names ? '{}' : '[]';
  const texts = spans.map(
    (_, column) => (column === 0 ? open : ',') + (names ? `${JSON.stringify(names[column])}:` : ''),
  );
  return { ...base, spans, texts: [...texts, `${spans.length === 0 ? open : ''}${close}\n`] };
}

function csvTemplate(spans: readonly number[], { separator, escapeFormulas }: Serialization): Template {
  const texts = [...spans.map((_, column) => (column === 0 ? '' : separator)), '\n'];
  return { spans, texts, separator: separator.charCodeAt(0), guardsFormulas: escapeFormulas };
}
