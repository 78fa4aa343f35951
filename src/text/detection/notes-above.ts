import { bodyOf, filled, isText, LABEL, typeOf, typeOfColumn, usedWidth, YEAR } from './row-shapes.js';
import { isComment, type SampleRow } from './sample-rows.js';

/**
 * Whether the rows above a likely header show by their own form that they are notes, which their width cannot where
 * the table is as narrow as they are. Words alone never do, since they may be a table of words.
 */
export function standsBelowNotes(rows: readonly SampleRow[], index: number): boolean {
  const header = rows[index];
  const above = rows.slice(0, index).filter((row) => !isComment(row));
  if (LABEL.test(header.cells[0]) || !above.every((row) => /^\p{L}/u.test(row.cells[0]))) return false;
  const unexplained = above.filter((row) => !isLabelled(row) && !isSplitTitle(row, header));
  const pairs = unexplained.filter((row) => filled(row).length > 1);
  const titles = unexplained.filter((row) => filled(row).length === 1);
  // Above a single column, a line of one cell may as well be its name.
  const isSetOff = header.followsBlank && titles.every(isSentence);
  if (usedWidth(header) === 1 && titles.length > 0 && !isSetOff) return false;
  if (pairs.length > 0) return areKeysAndValues(pairs, rows, index);
  return titles.length < above.length || header.followsBlank;
}

/** As `Sales, March 2024` is, above rows that put no space after a separator. */
export function isSplitTitle(row: SampleRow, header: SampleRow): boolean {
  const isDated = /\s(19|20)\d\d\b/.test(row.text);
  return /^[^"]*[,;\t] \S/.test(row.text) && !/[,;\t] /.test(header.text) && (isDated || header.followsBlank);
}

export function isSentence({ text }: SampleRow): boolean {
  return /\S \S+ \S/.test(text);
}

export function isLabelled(row: SampleRow): boolean {
  return filled(row).length <= 2 && (filled(row).length === 1 ? LABEL.test(row.cells[0]) : row.cells[0].endsWith(':'));
}

/** Unlike a table of two columns, they have no name above their values, or values of several types. */
function areKeysAndValues(pairs: readonly SampleRow[], rows: readonly SampleRow[], index: number): boolean {
  if (pairs.some((row) => usedWidth(row) > 2 || !isText(row.cells[0]))) return false;
  const [first, ...rest] = pairs.map(({ cells }) => cells[1]);
  const startsWithValue = !isText(first) && !YEAR.test(first);
  const isMixed = new Set(rest.map(typeOf)).size > 1;
  const header = rows[index];
  const hasOtherShape = usedWidth(header) !== 2 || typeOfColumn(bodyOf(rows, index), 0) !== 'text';
  return hasOtherShape ? startsWithValue || isMixed : startsWithValue && header.followsBlank;
}
