import { explainNullMarker } from '../bytes/numerals.js';
import { ENOUGH_ROWS, isText, NUMERIC, typeOf, typeOfColumn, YEAR } from './cell-kinds.js';
import { isComment, maskQuoted, rowsBelow, type SampleRow } from './sample-rows.js';

const UNIT =
  /^([([].*[)\]]|[°%$€£]\S*( \S+)?|\S{1,4}\/\S{1,4}|[kcmµn]?[mgsl]|k?(Hz|Pa|Wh?)|hPa|m?[VA]|min|sec|deg\w?)$/;

/** The width that most rows have, going by those that a separator splits. It is 1 for a file of one column. */
export function commonWidth(rows: readonly SampleRow[]): number {
  const widths = rows.filter((row) => !isComment(row)).map(({ width }) => width);
  const counts = new Map<number, number>();
  let common = 1;
  for (const width of widths.filter((each) => each > 1)) {
    counts.set(width, (counts.get(width) ?? 0) + 1);
    if ((counts.get(width) as number) >= (counts.get(common) ?? 0)) common = width;
  }
  const table = widths.slice(widths.indexOf(common));
  return table.filter((width) => width === 1).length * 2 > table.length ? 1 : common;
}

/** The number of cells in use. A row of one cell is split again, since notes can hide the separator of a short table. */
export function apparentWidth(row: SampleRow): number {
  return row.width > 1 ? row.used : maskQuoted(row).split(/\t(?=\S)|[;|,](?=[^\s;|,])/).length;
}

/** The first rows below a row. Once there are two, a blank line ends them. */
export function bodyOf(row: SampleRow): SampleRow[] {
  return rowsBelow(row, ENOUGH_ROWS, (other, at) => at > 1 && other.followsBlank);
}

/** Whether a row starts like `Account: DE00` or `Account:,DE00`. */
export function startsWithLabel(row: SampleRow): boolean {
  return /^[^:]*\p{L}\s?:(\s|$)/u.test(row.cells[0]);
}

/** Whether a row holds a label and at most one value. */
export function isLabelled(row: SampleRow): boolean {
  return row.filled.length === 1 ? startsWithLabel(row) : row.filled.length <= 2 && row.cells[0].endsWith(':');
}

export function isSentence({ text }: SampleRow): boolean {
  return /\S \S+ \S/.test(text);
}

/** Whether a row is a title such as `Sales, March 2024`, above a header that puts no space after its separators. */
export function isSplitTitle(row: SampleRow, header: SampleRow): boolean {
  const isDated = /\s(19|20)\d\d\b/.test(row.text);
  return /^[^"]*[,;\t] \S/.test(row.text) && !/[,;\t] /.test(header.text) && (isDated || header.followsBlank);
}

/** Whether a row has no numbers, other than years that name columns. */
export function hasNoNumbers({ cells, below }: SampleRow): boolean {
  return cells.every((cell, column) => !NUMERIC.test(cell) || isYearName(cell, below?.cells[column]));
}

/** Whether each cell that is in use is text that starts with a word. */
export function isWords(row: SampleRow): boolean {
  return row.filled.every((cell) => /^[^\p{L}\d]*\p{L}/u.test(cell) && isText(cell));
}

/** Whether `count` names are enough for a table. One may be missing from a wider table, for its row labels. */
export function areEnoughNames(count: number, width: number): boolean {
  return count >= (width > 2 ? width - 1 : width);
}

/** The cells that are text above a column of numbers, dates or the like. They are the best sign of a header. */
export function typedNames({ cells }: SampleRow, body: readonly SampleRow[]): string[] {
  return cells.filter((cell, column) => cell !== '' && isText(cell) && typeOfColumn(body, column) !== 'text');
}

/** Whether a row is all words, and has some above values that are neither units nor markers for no value. */
export function namesValues(row: SampleRow, body = bodyOf(row)): boolean {
  if (body.length < 2 || isComment(row) || !isWords(row)) return false;
  const names = areEnoughNames(row.filled.length, body[0].used) ? typedNames(row, body) : [];
  return names.some((name) => !UNIT.test(name)) && !names.some(explainNullMarker);
}

/** Whether a row names values that start right below it, and not below a later row of names. */
export function headsValues(row: SampleRow): boolean {
  return row.below?.followsBlank === false && namesValues(row) && !namesValues(row.below);
}

/** Whether each cell that a row fills is a unit above a column of numbers. */
export function isUnits(row: SampleRow): boolean {
  const isUnit = (cell: string, column: number): boolean =>
    UNIT.test(cell) && isText(cell) && !explainNullMarker(cell) && typeOfColumn(bodyOf(row), column) === 'number';
  return row.filled.length > 0 && row.cells.every((cell, column) => cell === '' || isUnit(cell, column));
}

/** Whether a header has one cell less than its rows, as where R writes row labels with no name. */
export function lacksOneName({ cells, width }: SampleRow, body: readonly SampleRow[]): boolean {
  const hasOneMore = body.some((row) => row.width === width + 1 && row.used === row.width);
  return width > 1 && body.length > 1 && hasOneMore && body.every((row) => row.width > width) && cells.every(isText);
}

/** Whether some cell of a row is like the values below it, and none is a name above values. */
export function looksLikeData(row: SampleRow, body: readonly SampleRow[]): boolean {
  // pandas names its columns 0, 1, 2 and so on.
  if (row.used > 1 && row.filled.every((cell, column) => cell === String(column))) return false;
  if (body.length === 0) return row.filled.some((cell) => !isText(cell) && !YEAR.test(cell));
  let isData = false;
  for (const [column, cell] of row.cells.entries()) {
    const type = cell === '' ? 'text' : typeOfColumn(body, column);
    if (type === 'text') continue;
    // A marker such as `NA` is data, but a word such as `None` may also name a column of counts.
    if (explainNullMarker(cell)) isData ||= !/\p{Ll}{3}/u.test(cell);
    else if (isYearName(cell, body[0].cells[column])) {
      if (row.filled.some(isText)) return false;
    } else if (typeOf(cell) === type) isData = true;
    else if (!/^(date|number)$/.test(typeOf(cell))) return false;
  }
  return isData || recursBelow(row, body);
}

/** Whether half of a row's cells come again in their columns, or one comes often. A repeated header does not count. */
function recursBelow({ text, cells, filled }: SampleRow, body: readonly SampleRow[]): boolean {
  const isList = filled.length === 1 && body.every((other) => isText(other.cells[0]));
  const others = body.filter((other) => isList || other.text !== text);
  const counts = cells.map((cell, at) => others.filter((other) => cell && other.cells[at] === cell).length);
  const often = isList ? Math.min(2, others.length) : 3;
  if (counts.some((count) => count >= often && count * 10 > others.length)) return true;
  if (cells.every((cell, column) => recursByWords(cell, column, others))) return true;
  // Where files were joined, the header comes again with a name added or changed.
  const isEchoed = others.some((other) => other.cells.filter((cell, at) => cell && cell === cells[at]).length > 1);
  return filled.length > 1 && counts.filter(Boolean).length * 2 >= filled.length && !isEchoed;
}

/** Whether each word of a cell comes again in its column, as those of `Ann Lee` do in `Ann Fox` and `Bo Lee`. */
function recursByWords(cell: string, column: number, body: readonly SampleRow[]): boolean {
  const words = cell.split(' ');
  const recurs = (word: string, at: number): boolean =>
    body.some(({ cells: { [column]: other } }) => other !== cell && other?.split(' ', at + 1)[at] === word);
  return words.length > 1 && words.length <= 3 && words.every(recurs);
}

/** A year is a name where the cell below it is not a year too. */
function isYearName(cell: string, below: string | undefined): boolean {
  return YEAR.test(cell) && below !== undefined && !YEAR.test(below);
}
