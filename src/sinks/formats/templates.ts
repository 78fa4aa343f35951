import { indexOfName } from '../../csv/column-names.js';
import type { Field } from '../../fields/field.js';
import type { Template } from '../../kernel/row-writer.js';
import { ABSENT, CONVERTED, ESCAPED_TEXT, KEY_COUNT, KIND_BITS, LOOSE, NULL } from '../../kernel/spans.js';
import type { Appended, Columns, Rows } from '../../rows/rows.js';
import { type Serialization, terminatorOf } from './format.js';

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
  const layout = layOutColumns(rows, serialization, picked);
  const { nullAs } = serialization;
  if (!layout || nullAs === undefined) return layout;
  const { template, fits } = layout;
  const nullBytes = Buffer.from(nullAs);
  const isPlain = (given: Rows, row: number): boolean =>
    template.spans.every((span) => !mayBeNull(given, row, span, nullBytes));
  return { template, fits: (given, row) => (fits?.(given, row) ?? true) && isPlain(given, row) };
}

/** Whether a cell is null, or may have the text that stands for null. */
function mayBeNull(rows: Rows, row: number, span: number, nullBytes: Buffer): boolean {
  const kind = span < 0 ? ABSENT : rows.kindAt(row, span);
  if (kind <= NULL || kind === ESCAPED_TEXT || kind === LOOSE || kind === CONVERTED) return true;
  const entry = rows.entryOf(row) + span;
  const start = rows.entries[entry];
  const length = (rows.entries[entry + 1] >> KIND_BITS) - start;
  // A guard against formulas would make it one longer.
  if (nullBytes[0] === 0x27 && length === nullBytes.length - 1) return true;
  return length === nullBytes.length && nullBytes.every((byte, index) => rows.data[start + index] === byte);
}

function layOutColumns(
  rows: Rows,
  serialization: Serialization,
  picked: readonly Field[] | undefined,
): RowLayout | undefined {
  const { columns } = rows;
  // An array of CSV has spans only for as many cells as the block's first row.
  const hasWidth = (given: Rows, row: number): boolean => keyCountOf(given, row) === columns?.spans.length;
  const fits = columns && !columns.names ? hasWidth : undefined;
  const { appended, spanOfKey } = rows.shape;
  if (serialization.format !== 'csv') {
    const terminator = terminatorOf(serialization);
    if (columns) return { template: jsonTemplate(columns, terminator), fits };
    return appended && { template: wholeTemplate(appended, terminator) };
  }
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
  const spans = picked ? picked.map((field) => field.spanIn(rows)) : written.map(spanOfKey);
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

const AS_JSON = { separator: -1, guardsFormulas: false, quotes: true };

function wholeTemplate({ body, names, spans }: Appended, terminator: string): Template {
  const texts = [
    '',
    ...names.map((name) => `,${JSON.stringify(name)}:`),
    names.length > 0 ? `}${terminator}` : terminator,
  ];
  return { ...AS_JSON, spans: [body, ...spans], texts };
}

function jsonTemplate({ names, spans }: Columns, terminator: string): Template {
  const [open, close] = names ? '{}' : '[]';
  const texts = spans.map(
    (_, column) => (column === 0 ? open : ',') + (names ? `${JSON.stringify(names[column])}:` : ''),
  );
  return { ...AS_JSON, spans, texts: [...texts, `${spans.length === 0 ? open : ''}${close}${terminator}`] };
}

function csvTemplate(
  spans: readonly number[],
  { separator, escapeFormulas, quoting, lineEnd }: Serialization,
): Template {
  const texts = [...spans.map((_, column) => (column === 0 ? '' : separator)), lineEnd];
  return {
    spans,
    texts,
    separator: separator.charCodeAt(0),
    guardsFormulas: escapeFormulas,
    quotes: quoting === 'safe',
  };
}
