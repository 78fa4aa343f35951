import { ENOUGH_ROWS, findNoteWord, isCommonName, isText, standsOut, typeOf, typeOfColumn } from './cell-kinds.js';
import { hasNoNumbers, isWords, namesValues, startsWithLabel } from './row-shapes.js';
import { FAIR, scoreAsNames, scoreAsNote, WEAK } from './row-signs.js';
import { isComment, rowsBelow, type SampleRow } from './sample-rows.js';

/** So many short lines in a row are a list, whatever they say. */
const LONG_LIST = 12;
/** Notes of more lines than this nearly always hold a digit. */
const LONGEST_PLAIN_NOTES = 7;
const MOST_LINES = 2 * ENOUGH_ROWS;
const LIST_ITEM = /^([\p{L}\d][^\s:=,;|]*|\p{L}+( \p{L}+){1,2})$/u;

/** Whether enough rows fit below a row to make it the start of a table, and not the first of some notes. */
export function startsTableBySize(row: SampleRow): boolean {
  const { used, filled } = row;
  if (filled.length < Math.max(2, used - 1) || !hasNoNumbers(row) || isMarked(row)) return false;
  const below = rowsBelow(row, MOST_LINES, (other) => other.followsBlank || other.used > used);
  const body = below.filter((other) => other.filled.length > 1 && !startsWithLabel(other));
  if (body.length < 2) return false;
  const hasKeys = typeOfColumn(body, 0) === 'text';
  // A bank puts a few keys and values above a statement, with an empty column between them.
  const isSpaced = [row, ...body].every((other) => other.filled.length === 2 && other.cells[1] === '');
  if (hasKeys && isSpaced && body.length < ENOUGH_ROWS / 2) return false;
  if (used > 2) return body.filter((other) => other.used === used).length * 2 > body.length;
  // Two columns may as well be the keys and values of notes, whose values are of several types.
  return !hasKeys || body.length >= ENOUGH_ROWS || (body.length > 2 && typeOfColumn(body, 1) !== 'text');
}

/** The same for lines too few or too narrow for their size to tell. It is `undefined` where their words do not tell either. */
export function startsTableByWords(row: SampleRow): boolean | undefined {
  if (startsList(row)) return true;
  if (isAmongNotes(row)) return false;
  const block = findBlock(row);
  if (!block || block.some(isMarked)) return undefined;
  const body = block.slice(1);
  if (areRowsOfData(block)) return true;
  if (row.used === 2 && areNotes(block)) return false;
  if (row.used > 1 && block.length > LONGEST_PLAIN_NOTES && block.every(({ text }) => !/\d/.test(text))) return true;
  if (!isWords(row) || row.filled.length < row.used) return undefined;
  if (scoreAsNote(row, body[0]) >= (row.used === 1 ? WEAK : 1)) return undefined;
  if (row.used > 2) return scoreAsNames(row, body) >= FAIR || undefined;
  return (row.used === 2 ? namesTwoColumns(row, body) : namesOneColumn(row, body)) || undefined;
}

/** Whether a table of one column starts here: many short lines, or a name above four or more values. */
function startsList(row: SampleRow): boolean {
  if (!isItem(row)) return false;
  const items = rowsBelow(row, LONG_LIST - 1, (other) => other.followsBlank || !isItem(other));
  if (items.length === LONG_LIST - 1) return true;
  return items.length >= 4 && namesValues(row, items) && !namesValues(items[0], items.slice(1));
}

/** A line such as `Holder,Ann` looks like a header of the amounts below it, but is none if notes go on around it. */
function isAmongNotes(row: SampleRow): boolean {
  if (row.used !== 2 || isName(row.cells[1])) return false;
  for (let start = row.above; start && start.index >= row.index - LONG_LIST; start = start.above) {
    const block = findBlock(start);
    if (block) return block.some(({ index, cells }) => index > row.index && findNoteWord(cells[0])) && areNotes(block);
  }
  return false;
}

/** The two or more rows of one width that start at `row`, if something else follows them. */
function findBlock(row: SampleRow): SampleRow[] | undefined {
  // A single column may start right below a title, which has the same width.
  if (row.used > 1 && !row.followsBlank && row.above?.used === row.used) return undefined;
  const block = [row, ...rowsBelow(row, MOST_LINES - 1, (other) => other.followsBlank || other.used !== row.used)];
  return block.length > 1 && block.length < MOST_LINES && block.at(-1)?.below ? block : undefined;
}

/** Whether the rows are a table with no header. Notes differ in having words for keys, and values of several types. */
function areRowsOfData(block: readonly SampleRow[]): boolean {
  const [{ cells: first, used }] = block;
  const areAlike = block.every(({ cells }) => first.every((cell, at) => typeOf(cell) === typeOf(cells[at] ?? '')));
  if (!areAlike || first.every(isText)) return false;
  return (used > 1 && !isText(first[0])) || (block.length > 2 && !block.some(({ cells }) => isName(cells[0])));
}

/** Whether many of the rows have the keys of notes, and the first row is no header of theirs. */
function areNotes(block: readonly SampleRow[]): boolean {
  const words = block.map(({ cells }) => findNoteWord(cells[0]));
  const found = words.filter(Boolean);
  // One word that recurs, as in the names of banks, is no sign of notes.
  const areMany = found.length * 3 >= block.length && new Set(found).size * 4 >= block.length;
  return areMany && words.slice(1).some(Boolean) && !isName(block[0].cells[1]);
}

function namesOneColumn({ cells: [name] }: SampleRow, body: readonly SampleRow[]): boolean {
  if (body.length < 2 || !body.every(isItem)) return false;
  return holdsValues(body, 0) || (isCommonName(name) && !/title|description|comment|note/i.test(name));
}

function namesTwoColumns({ cells: [key, name] }: SampleRow, body: readonly SampleRow[]): boolean {
  const [keys, values] = [0, 1].map((column) => body.map(({ cells }) => cells[column]));
  if (!keys.some(isText)) return true;
  if (keys.some(isName)) return isName(name) && holdsValues(body, 1);
  if (isName(name)) return true;
  if (findNoteWord(key) || /\d/.test(name) || body.length < 2) return false;
  if (holdsValues(body, 1)) return true;
  if (!values.every((value) => isText(value) && /\d/.test(value) === /\d/.test(values[0]))) return false;
  return body.length > 2 || isCommonName(key) || (standsOut(key, keys) && standsOut(name, values));
}

/** Two dates are not enough, since they may be the start and the end of a period. */
function holdsValues(body: readonly SampleRow[], column: number): boolean {
  const type = typeOfColumn(body, column);
  return type !== 'text' && body.length > (/^(date|day)$/.test(type) ? 2 : 1);
}

const isMarked = (row: SampleRow): boolean => isComment(row) || startsWithLabel(row);
const isItem = ({ used, cells: [cell] }: SampleRow): boolean => used === 1 && (LIST_ITEM.test(cell) || !isText(cell));
const isName = (cell: string): boolean => findNoteWord(cell) !== undefined || isCommonName(cell);
