import { isComment, type SampleRow } from './sample-rows.js';

const NUMERIC = /^[-+$€£(]?\d[\d.,:/ -]*[%)]?$/;
const YEAR = /^(19|20)\d\d$/;
const LABEL = /^[^:]*\p{L}\s?:(\s|$)/u;

/** The width that most rows have, going by those that a separator splits; 1 for a file of one column. */
export function commonWidth(rows: readonly SampleRow[]): number {
  const body = rows.filter((row) => !isComment(row));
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
  // With no table below them, these are values such as "#tag".
  if (rows.every(isComment)) return 0;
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
    // An export with no rows ends at its header, which then has to be set off from a single column's first value.
    const isSetOff = header.followsBlank || (kind === 'title' && rows[index].cells.length === width);
    const hasBody = index + 2 < rows.length || kind === 'comment' || isSetOff;
    const isBelievable = needsPlainNames
      ? looksLikeNames(header, rows[index + 2])
      : filled(header).some((cell) => !NUMERIC.test(cell));
    if (fits && hasBody && isBelievable) notes = index + 1;
  }
  return notes;
}

function classify(rows: readonly SampleRow[], index: number, width: number, used: number): string | undefined {
  const row = rows[index];
  const next = rows[index + 1];
  const cells = filled(row).length;
  const isFull = usedWidth(row) === used && cells * 2 > used;
  if (isComment(row)) {
    // "#id,name" and "# of items,name" are headers.
    const isProse = /^"?(#+|\/\/) (?!of )./i.test(row.text) && looksLikeNames(next, rows[index + 2]);
    if (!isFull || isProse || isComment(next)) return 'comment';
  }
  if (used < 2) return undefined;
  if (cells === 1 && row.cells[0] !== '') return row.cells.length < width || used > 2 ? 'title' : 'note';
  if (LABEL.test(row.cells[0]) && (!isFull || /\b\d/.test(row.text))) return 'note';
  if (isInBlockOfLabels(rows, index)) return 'note';
  if (isFull) return undefined;
  const table = rows.findIndex((other, at) => at > index && usedWidth(other) === used);
  const standsApart = table > 0 && rows[table].followsBlank;
  const isPadded = row.cells.length === width && usedWidth(row) * 2 <= used;
  const readsAsProse = /\d{4}|\d[:/]\d/.test(row.text) || (/, \S/.test(row.text) && !/, \S/.test(rows[table]?.text));
  return standsApart || isPadded || (row.cells.length !== width && readsAsProse) ? 'note' : undefined;
}

/** Rows such as `Unit:,kg` and then a blank one, which are as wide as a table of two columns. */
function isInBlockOfLabels(rows: readonly SampleRow[], index: number): boolean {
  const end = rows.findIndex((row, at) => at >= index && !row.cells[0].endsWith(':'));
  return (
    end > index &&
    rows[end].followsBlank &&
    filled(rows[index])
      .slice(1)
      .every((cell) => !cell.endsWith(':'))
  );
}

function filled(row: SampleRow): string[] {
  return row.cells.filter((cell) => cell !== '');
}

function usedWidth(row: SampleRow): number {
  return row.cells.findLastIndex((cell) => cell !== '') + 1;
}

/** A year is a name where the cell below it is not one too. */
function looksLikeNames(row: SampleRow, below: SampleRow | undefined): boolean {
  const headsColumn = (cell: string, column: number): boolean =>
    YEAR.test(cell) && below !== undefined && !YEAR.test(below.cells[column]);
  return row.cells.every((cell, column) => !NUMERIC.test(cell) || headsColumn(cell, column));
}
