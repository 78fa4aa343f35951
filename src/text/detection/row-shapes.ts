import { explainNullMarker } from '../bytes/numerals.js';
import { isComment, type SampleRow } from './sample-rows.js';

export const NUMERIC = /^[-+$€£(]?\d[\d.,:/ -]*[%)]?$/;
export const LABEL = /^[^:]*\p{L}\s?:(\s|$)/u;
const YEAR = /^(19|20)\d\d$/;
const DATE = /^\d{1,4}([-/]\d\d?|\.\d\d?\.\d)|^\d\d?:\d\d/;
const NUMBER = /^[-+]?\.?\d[\d.,]*(e[-+]?\d+)?$/i;
const UNIT = /^([([].*[)\]]|[°%].*|\S{1,4}\/\S{1,4}|[kcmµn]?[mgsl]|k?(Hz|Pa|Wh?)|hPa|m?[VA]|min|sec|deg\w?)$/;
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
  const isNames = filled(header).length >= Math.max(2, used - 1) && looksLikeNames(header, rows[index + 1]);
  if (!isNames || isComment(header) || LABEL.test(header.cells[0])) return false;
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

/** The columns of numbers or dates below a row, if it is all words and names each of them, and not by a unit. */
export function columnsNamedBy(rows: readonly SampleRow[], index: number): number[] {
  const row = rows[index];
  const body = rows.slice(index + 1, index + 1 + LONG_LIST);
  if (body.length < 2 || isComment(row) || filled(row).length < Math.max(2, usedWidth(body[0]) - 1)) return [];
  if (!filled(row).every((cell) => /^[^\p{L}\d]*\p{L}/u.test(cell))) return [];
  const typed = [...row.cells.keys()].filter((column) => typeOfColumn(body, column) !== 'text');
  const names = typed.map((column) => row.cells[column]).filter((cell) => cell !== '');
  return names.some(explainNullMarker) || names.every((name) => UNIT.test(name)) ? [] : typed;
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

export function isWords(row: SampleRow): boolean {
  return row.cells.every((cell) => /^\p{L}\D*$/u.test(cell));
}

/** As in the note `Rows,12` above a column of names. */
export function hasValueAboveWords({ cells }: SampleRow, body: readonly SampleRow[]): boolean {
  const values = [...cells.keys()].filter((column) => !isText(cells[column]) && !YEAR.test(cells[column]));
  return values.length === 1 && typeOfColumn(body, values[0]) === 'text';
}

export function isText(cell: string): boolean {
  return typeOf(cell) === 'text';
}

/** The best sign of a header: a word above a column of numbers or dates. */
export function namesTypedColumn(rows: readonly SampleRow[], index: number): boolean {
  const body = rows.slice(index + 1, index + 1 + LONG_LIST);
  const isName = (cell: string): boolean => cell !== '' && typeOf(cell) === 'text' && !explainNullMarker(cell);
  return rows[index].cells.some((cell, column) => isName(cell) && typeOfColumn(body, column) !== 'text');
}

/** Whether some cell is of the same type as those below it, and none is a name over numbers or dates. */
export function looksLikeData(header: SampleRow, body: readonly SampleRow[]): boolean {
  // As pandas names columns.
  if (filled(header).length > 1 && filled(header).every((cell, column) => cell === String(column))) return false;
  const typed = header.cells
    .map((cell, column) => ({ cell, below: body[0]?.cells[column], type: typeOfColumn(body, column) }))
    .filter(({ cell, type }) => cell !== '' && type !== 'text');
  const isData = ({ cell, below, type }: (typeof typed)[number]): boolean =>
    typeOf(cell) === type && !headsColumn(cell, below);
  const hasWords = filled(header).some((cell) => typeOf(cell) === 'text');
  const isName = ({ cell, below }: (typeof typed)[number]): boolean =>
    typeOf(cell) === 'text' ? !explainNullMarker(cell) : hasWords && headsColumn(cell, below);
  return typed.some(isData) && !typed.some(isName);
}

/** A year is a name where the cell below it is not one too. */
function headsColumn(cell: string, below: string | undefined): boolean {
  return YEAR.test(cell) && below !== undefined && !YEAR.test(below);
}

function typeOf(cell: string): 'date' | 'number' | 'text' {
  if (DATE.test(cell)) return 'date';
  return NUMERIC.test(cell) || NUMBER.test(cell) ? 'number' : 'text';
}

/** The type that nearly all of its cells have, or else text. */
function typeOfColumn(rows: readonly SampleRow[], column: number): ReturnType<typeof typeOf> {
  const types = rows.slice(0, LONG_LIST).flatMap(({ cells }) => (cells[column] ? typeOf(cells[column]) : []));
  const isCommon = (type: string): boolean => types.filter((other) => other === type).length > types.length * 0.8;
  return (['number', 'date'] as const).find(isCommon) ?? 'text';
}
