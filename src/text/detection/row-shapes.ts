import { explainNullMarker } from '../bytes/numerals.js';
import { isComment, type SampleRow } from './sample-rows.js';

export const NUMERIC = /^[-+$€£(]?\d[\d.,:/ -]*[%)]?$/;
export const LABEL = /^[^:]*\p{L}\s?:(\s|$)/u;
export const YEAR = /^(19|20)\d\d$/;
const DATE = /^\d{1,4}([-/]\d\d?|\.\d\d?\.\d)|^\d\d?:\d\d|^\d{4}[年년] ?\d\d?[月월]/;
const NUMBER = /^[-+]?\.?\d[\d.,]*(e[-+]?\d+)?$/i;
/** Values that no column is named like, though they hold letters. */
const OTHER_TYPES = {
  day: /^(\d\d?\.?[-/ ]\p{L}{3,9}\.?|\p{L}{3,9}\.? \d\d?,)[-/ ]\d{2,4}\b|^(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) \d\d? \d{4}\b/u,
  boolean: /^(true|false)$/i,
  address: /^([\w.+-]{1,64}@[\w-]+\.|https?:\/\/)\S+$/,
  code: /^([A-Z]{1,5}[-_]?\d{3,}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/,
};
const OTHER_PATTERNS = Object.entries(OTHER_TYPES) as [CellType, RegExp][];
const UNIT =
  /^([([].*[)\]]|[°%$€£]\S*( \S+)?|\S{1,4}\/\S{1,4}|[kcmµn]?[mgsl]|k?(Hz|Pa|Wh?)|hPa|m?[VA]|min|sec|deg\w?)$/;
type CellType = 'date' | 'number' | 'text' | keyof typeof OTHER_TYPES;

/** Notes of a key and a value seldom run to so many lines. */
const LONG_LIST = 20;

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

export function filled(row: SampleRow): string[] {
  return row.cells.filter((cell) => cell !== '');
}

export function usedWidth(row: SampleRow): number {
  return row.cells.findLastIndex((cell) => cell !== '') + 1;
}

export function looksLikeNames(row: SampleRow, below: SampleRow | undefined): boolean {
  return row.cells.every((cell, column) => !NUMERIC.test(cell) || headsColumn(cell, below?.cells[column]));
}

/** Whether a row is a header with rows of its own below it, rather than the first of some notes. */
export function startsTable(rows: readonly SampleRow[], index: number): boolean {
  const header = rows[index];
  const used = usedWidth(header);
  const mayHead = filled(header).length >= Math.max(2, used - 1) && looksLikeNames(header, rows[index + 1]);
  if (!mayHead || isComment(header) || LABEL.test(header.cells[0])) return false;
  const below = rows.slice(index + 1, index + 1 + LONG_LIST * 2);
  const end = below.findIndex((row) => row.followsBlank || usedWidth(row) > used);
  const body = below
    .slice(0, end < 0 ? undefined : end)
    .filter((row) => filled(row).length > 1 && !LABEL.test(row.cells[0]));
  if (body.length < 2) return false;
  if (isSpacedSummary(header, body)) return false;
  if (used > 2) return body.filter((row) => usedWidth(row) === used).length * 2 > body.length;
  // Two columns may as well be keys and values, whose values are of several types.
  return (
    body.length >= LONG_LIST ||
    typeOfColumn(body, 0) !== 'text' ||
    (body.length > 2 && typeOfColumn(body, 1) !== 'text')
  );
}

/** A few keys and values with an empty column between them, as a bank puts above a statement. */
function isSpacedSummary(header: SampleRow, body: readonly SampleRow[]): boolean {
  const isSpaced = (row: SampleRow): boolean => filled(row).length === 2 && row.cells[1] === '';
  return body.length < LONG_LIST / 2 && isSpaced(header) && body.every(isSpaced) && typeOfColumn(body, 0) === 'text';
}

/** The first rows below a row. Once there are two, a blank line ends them. */
export function bodyOf(rows: readonly SampleRow[], index: number): SampleRow[] {
  const below = rows.slice(index + 1, index + 1 + LONG_LIST);
  const end = below.findIndex((row, at) => at > 1 && row.followsBlank);
  return end < 0 ? below : below.slice(0, end);
}

/** Whether each cell that is in use could name a column. */
export function isNames(row: SampleRow): boolean {
  return filled(row).every((cell) => /^[^\p{L}\d]*\p{L}/u.test(cell) && isText(cell));
}

/** The columns of numbers or dates below a row, if it is all words and names each of them, and not by a unit. */
export function columnsNamedBy(rows: readonly SampleRow[], index: number): number[] {
  const row = rows[index];
  const body = bodyOf(rows, index);
  if (body.length < 2 || isComment(row) || !isNames(row)) return [];
  const width = usedWidth(body[0]);
  if (filled(row).length < (width > 2 ? width - 1 : width)) return [];
  const typed = [...row.cells.keys()].filter((column) => typeOfColumn(body, column) !== 'text');
  const names = typed.map((column) => row.cells[column]).filter((cell) => cell !== '');
  return names.some(explainNullMarker) || names.every((name) => UNIT.test(name)) ? [] : typed;
}

/** Whether a row names columns of values that start right below it, and not below a later row of names. */
export function headsValues(rows: readonly SampleRow[], index: number): boolean {
  return (
    columnsNamedBy(rows, index).length > 0 &&
    !rows[index + 1].followsBlank &&
    columnsNamedBy(rows, index + 1).length === 0
  );
}

/** Whether a row has a unit above each column of numbers that it fills, and nothing else. */
export function isUnits(rows: readonly SampleRow[], index: number): boolean {
  const body = bodyOf(rows, index);
  const isUnit = (cell: string, column: number): boolean =>
    UNIT.test(cell) && isText(cell) && !explainNullMarker(cell) && typeOfColumn(body, column) === 'number';
  const cells = rows[index]?.cells ?? [];
  return cells.some(isUnit) && cells.every((cell, column) => cell === '' || isUnit(cell, column));
}

/** As where R writes row labels, and no name for them. */
export function lacksOneName({ cells: names }: SampleRow, body: readonly SampleRow[]): boolean {
  const isLonger = ({ cells }: SampleRow): boolean => cells.length === names.length + 1 && cells.at(-1) !== '';
  return (
    names.length > 1 &&
    names.every(isText) &&
    body.length > 1 &&
    body.some(isLonger) &&
    body.every(({ cells }) => cells.length > names.length)
  );
}

export function isText(cell: string): boolean {
  return typeOf(cell) === 'text';
}

/** The best sign of a header: a word above a column of numbers or dates. */
export function namesTypedColumn(rows: readonly SampleRow[], index: number): boolean {
  const body = bodyOf(rows, index);
  const isName = (cell: string): boolean => cell !== '' && typeOf(cell) === 'text' && !explainNullMarker(cell);
  return rows[index].cells.some((cell, column) => isName(cell) && typeOfColumn(body, column) !== 'text');
}

/** Whether some cell is of the same type as those below it, and none is a name over numbers or dates. */
export function looksLikeData(header: SampleRow, body: readonly SampleRow[]): boolean {
  // As pandas names columns.
  if (usedWidth(header) > 1 && filled(header).every((cell, column) => cell === String(column))) return false;
  if (body.length === 0) return filled(header).some((cell) => !isText(cell) && !YEAR.test(cell));
  const typed = header.cells
    .map((cell, column) => ({ cell, below: body[0]?.cells[column], type: typeOfColumn(body, column) }))
    .filter(({ cell, type }) => cell !== '' && type !== 'text');
  const isData = ({ cell, below, type }: (typeof typed)[number]): boolean =>
    typeOf(cell) === type ? !headsColumn(cell, below) : isGap(cell);
  const hasWords = filled(header).some((cell) => typeOf(cell) === 'text');
  const isName = ({ cell, below, type }: (typeof typed)[number]): boolean =>
    /^(date|number)$/.test(typeOf(cell))
      ? hasWords && headsColumn(cell, below)
      : typeOf(cell) !== type && !explainNullMarker(cell);
  return (typed.some(isData) || recursAsValues(header, body)) && !typed.some(isName);
}

/** A marker for no value, other than a word such as `None`, which may also name a column of counts. */
function isGap(cell: string): boolean {
  return explainNullMarker(cell) !== undefined && !/\p{Ll}{3}/u.test(cell);
}

/** Whether half of its cells come again in their columns, or one comes often. A repeated header does not count. */
function recursAsValues(header: SampleRow, body: readonly SampleRow[]): boolean {
  const width = filled(header).length;
  const isList = width === 1 && body.every(({ cells }) => isText(cells[0]));
  const others = body.filter(({ text }) => isList || text !== header.text);
  const counts = header.cells.map(
    (cell, column) => others.filter(({ cells }) => cell && cells[column] === cell).length,
  );
  const isOften = counts.some(
    (count) => count >= (isList ? Math.min(2, others.length) : 3) && count * 10 > others.length,
  );
  const recurring = counts.filter(Boolean).length;
  // Where files were joined, the header comes again with a name added or changed.
  const isEchoed = others.some(({ cells }) => cells.filter((cell, at) => cell && cell === header.cells[at]).length > 1);
  return (
    isOften ||
    header.cells.every((cell, column) => recursByWords(cell, column, others)) ||
    (width > 1 && recurring * 2 >= width && !isEchoed)
  );
}

/** As `Ann Lee` does above `Ann Fox` and `Bo Lee`. */
function recursByWords(cell: string, column: number, body: readonly SampleRow[]): boolean {
  const words = cell.split(' ');
  const recurs = (word: string, at: number): boolean =>
    body.some(({ cells: { [column]: other } }) => other !== cell && other?.split(' ', at + 1)[at] === word);
  return words.length > 1 && words.length <= 3 && words.every(recurs);
}

/** A year is a name where the cell below it is not one too. */
function headsColumn(cell: string, below: string | undefined): boolean {
  return YEAR.test(cell) && below !== undefined && !YEAR.test(below);
}

export function typeOf(cell: string): CellType {
  if (DATE.test(cell)) return 'date';
  if (NUMERIC.test(cell) || NUMBER.test(cell)) return 'number';
  for (const [type, pattern] of OTHER_PATTERNS) if (pattern.test(cell)) return type;
  return 'text';
}

/** The type that nearly all of its values have, or else text. */
export function typeOfColumn(rows: readonly SampleRow[], column: number): CellType {
  const counts = new Map<CellType, number>();
  let total = 0;
  for (const { cells } of rows.slice(0, LONG_LIST)) {
    const cell = cells[column];
    if (!cell || explainNullMarker(cell)) continue;
    const type = typeOf(cell);
    counts.set(type, (counts.get(type) ?? 0) + 1);
    // A fifth of all the rows that are looked at settles it.
    if (type === 'text' && (counts.get(type) as number) * 5 >= Math.min(rows.length, LONG_LIST)) return type;
    total++;
  }
  for (const [type, count] of counts) if (count > total * 0.8) return type;
  return 'text';
}
