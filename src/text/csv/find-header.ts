import type { SampleRow } from './sample-rows.js';

const NUMERIC = /^[-+$€£(]?\d[\d.,:/ -]*[%)]?$/;
const COMMENT = /^"?(#|\/\/)/;
const LABEL = /^[^:]*\p{L}\s?:(\s|$)/u;

/** The width that most rows have, going by those that a separator splits; 1 for a file of one column. */
export function commonWidth(rows: readonly SampleRow[]): number {
  const body = rows.filter((row) => !COMMENT.test(row.text));
  const counts = new Map<number, number>();
  let common = 1;
  for (const { cells } of body) {
    if (cells.length === 1) continue;
    counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
    if ((counts.get(cells.length) as number) >= (counts.get(common) ?? 0)) common = cells.length;
  }
  const table = body.slice(body.findIndex((row) => row.cells.length === common));
  return table.filter((row) => row.cells.length === 1).length * 2 > table.length ? 1 : common;
}

/**
 * How many rows stand above the header: titles, comments and export notes. A row goes only on evidence, and only if a
 * believable header follows, so that a header of the wrong width is an error rather than a dropped line.
 */
export function countNotes(rows: readonly SampleRow[]): number {
  const width = commonWidth(rows);
  const used = Math.max(0, ...rows.filter((row) => row.cells.length === width).map(usedWidth));
  let notes = 0;
  let needsPlainNames = false;
  for (let index = 0; index + 1 < rows.length; index++) {
    const kind = classify(rows, index, width, used);
    if (!kind) break;
    needsPlainNames ||= kind === 'note';
    const header = rows[index + 1];
    const fits = header.cells.length === width || usedWidth(header) === used;
    const hasBody = index + 2 < rows.length || kind === 'comment';
    const isBelievable = needsPlainNames ? looksLikeNames(header) : filled(header).some((cell) => !NUMERIC.test(cell));
    if (fits && hasBody && isBelievable) notes = index + 1;
  }
  return notes;
}

function classify(rows: readonly SampleRow[], index: number, width: number, used: number): string | undefined {
  const row = rows[index];
  const next = rows[index + 1];
  const cells = filled(row).length;
  const isFull = usedWidth(row) === used && cells * 2 > used;
  if (COMMENT.test(row.text)) {
    // "#id,name" is a header.
    const isProse = /^"?(#+|\/\/) ./.test(row.text) && looksLikeNames(next);
    if (!isFull || isProse || COMMENT.test(next.text)) return 'comment';
  }
  if (used < 2) return undefined;
  if (cells === 1 && row.cells[0] !== '') return row.cells.length < width || used > 2 ? 'title' : 'note';
  if (LABEL.test(row.cells[0]) && (!isFull || /\d/.test(row.text))) return 'note';
  if (isFull) return undefined;
  const table = rows.findIndex((other, at) => at > index && usedWidth(other) === used);
  const standsApart = table > 0 && rows[table].followsBlank;
  const isPadded = row.cells.length === width && usedWidth(row) * 2 <= used;
  const readsAsProse = /\d{4}|\d[:/]\d/.test(row.text) || (/, \S/.test(row.text) && !/, \S/.test(rows[table]?.text));
  return standsApart || isPadded || (row.cells.length !== width && readsAsProse) ? 'note' : undefined;
}

function filled(row: SampleRow): string[] {
  return row.cells.filter((cell) => cell !== '');
}

function usedWidth(row: SampleRow): number {
  return row.cells.findLastIndex((cell) => cell !== '') + 1;
}

function looksLikeNames(row: SampleRow): boolean {
  return filled(row).every((cell) => !NUMERIC.test(cell));
}
