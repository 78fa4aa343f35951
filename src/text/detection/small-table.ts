import { findNoteWord, isNoteKey } from './note-keys.js';
import { filled, headsValues, isNames, isText, LABEL, typeOf, typeOfColumn, usedWidth } from './row-shapes.js';
import { FAIR, isCommonName, scoreAsNames, scoreAsNote, standsOut, WEAK } from './row-signs.js';
import { isComment, type SampleRow } from './sample-rows.js';

const SHORTEST_LIST = 12;
const FEWEST_VALUES = 4;
/** Notes of so many lines all but always hold a number or a date beside words. */
const LONGEST_PLAIN_NOTES = 3;
/** The same where some of the keys are those of notes. */
const LONGEST_KEYED_NOTES = 7;
const MOST_LINES = 40;
const LIST_ITEM = /^([\p{L}\d][^\s:=,;|]*|\p{L}+( \p{L}+){1,2})$/u;

/**
 * Whether a table starts here, where the lines are too few or too narrow for their size to tell them from notes.
 * `undefined` where their words do not tell either.
 */
export function judgeSmallTable(rows: readonly SampleRow[], index: number): boolean | undefined {
  if (startsList(rows, index)) return true;
  if (isAmongNotes(rows, index)) return false;
  const block = findBlock(rows, index);
  if (!block || block.some((row) => isComment(row) || LABEL.test(row.cells[0]))) return undefined;
  const [first, ...body] = block;
  const width = usedWidth(first);
  if (areRowsOfData(block)) return true;
  if (width === 2 && areNotes(block)) return false;
  if (width > 1 && block.length > LONGEST_KEYED_NOTES && block.every(({ text }) => !/\d/.test(text))) return true;
  if (!isNames(first) || filled(first).length < width) return undefined;
  if (width === 1) return (body.every(isItem) && namesList(first, body)) || undefined;
  if (scoreAsNote(first, body[0]) > 0) return undefined;
  return (width === 2 ? namesTwoColumns(first, body) : scoreAsNames(first, body) >= FAIR) || undefined;
}

/** A key and a word, such as the owner's name, is no header of the amounts below it if the notes go on there. */
function isAmongNotes(rows: readonly SampleRow[], index: number): boolean {
  if (usedWidth(rows[index]) !== 2) return false;
  for (let start = index - 1; start >= Math.max(0, index - SHORTEST_LIST); start--) {
    const block = findBlock(rows, start);
    if (!block) continue;
    const below = block.slice(index - start + 1);
    return below.some(({ cells }) => isNoteKey(cells[0])) && !isName(rows[index].cells[1]) && areNotes(block);
  }
  return false;
}

/** A table of one column: many lines of a number or a few words, or a name above some values, which no title has. */
function startsList(rows: readonly SampleRow[], index: number): boolean {
  if (!isItem(rows[index])) return false;
  const list = rows.slice(index, index + SHORTEST_LIST);
  const end = list.findIndex((row, at) => !isItem(row) || (at > 0 && row.followsBlank));
  const length = end < 0 ? list.length : end;
  return length === SHORTEST_LIST || (length > FEWEST_VALUES && headsValues(list.slice(0, length), 0));
}

function isItem(row: SampleRow): boolean {
  return usedWidth(row) === 1 && (LIST_ITEM.test(row.cells[0]) || !isText(row.cells[0]));
}

function namesList(first: SampleRow, body: readonly SampleRow[]): boolean {
  const [name] = first.cells;
  if (body.length < 2 || scoreAsNote(first, body[0]) >= WEAK) return false;
  return holdsValues(body, 0) || (isCommonName(name) && !/title|description|comment|note/i.test(name));
}

/** Two dates are the start and the end of a period. */
function holdsValues(body: readonly SampleRow[], column: number): boolean {
  const type = typeOfColumn(body, column);
  return type !== 'text' && body.length > (/^(date|day)$/.test(type) ? 2 : 1);
}

/** All of a run of two or more rows of one width that starts at `index`, if something else follows it. */
function findBlock(rows: readonly SampleRow[], index: number): SampleRow[] | undefined {
  const goesOn = (at: number): boolean => !rows[at].followsBlank && usedWidth(rows[at]) === usedWidth(rows[at - 1]);
  // A title is as wide as a single column.
  if (index > 0 && goesOn(index) && usedWidth(rows[index]) > 1) return undefined;
  for (let end = index + 1; end < Math.min(rows.length, index + MOST_LINES); end++)
    if (!goesOn(end)) return end - index > 1 ? rows.slice(index, end) : undefined;
  return undefined;
}

/** Rows with no header. The key of a note is a word, and its values are of several types. */
function areRowsOfData(block: readonly SampleRow[]): boolean {
  const [first] = block;
  const areAlike = block.every(({ cells }) =>
    first.cells.every((cell, at) => typeOf(cell) === typeOf(cells[at] ?? '')),
  );
  if (!areAlike || first.cells.every(isText)) return false;
  return (usedWidth(first) > 1 && !isText(first.cells[0])) || (block.length > 2 && !block.some(hasKey));
}

/** Keys and values, of which the first line is one like the others. */
function areNotes(block: readonly SampleRow[]): boolean {
  const words = block.map(({ cells }) => findNoteWord(cells[0]));
  const found = words.filter(Boolean);
  // One word that recurs, as in the names of banks, is no sign of notes.
  const areMany = found.length * 3 >= block.length && new Set(found).size * 4 >= block.length;
  return areMany && words.slice(1).some(Boolean) && !isName(block[0].cells[1]);
}

function namesTwoColumns({ cells: [key, name] }: SampleRow, body: readonly SampleRow[]): boolean {
  const [keys, values] = [0, 1].map((column) => body.map(({ cells }) => cells[column]));
  if (!keys.some(isText)) return true;
  if (body.some(hasKey)) return isName(name) && holdsValues(body, 1);
  if (isName(name)) return true;
  if (isNoteKey(key) || /\d/.test(name) || body.length < 2) return false;
  if (holdsValues(body, 1)) return true;
  if (!values.every((value) => isText(value) && /\d/.test(value) === /\d/.test(values[0]))) return false;
  return body.length >= LONGEST_PLAIN_NOTES || isCommonName(key) || (standsOut(key, keys) && standsOut(name, values));
}

function hasKey({ cells: [key] }: SampleRow): boolean {
  return isName(key);
}

function isName(cell: string): boolean {
  return isNoteKey(cell) || isCommonName(cell);
}
