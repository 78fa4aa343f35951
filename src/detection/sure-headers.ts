import { explainNullMarker } from '../bytes/numerals.js';
import { isText, NUMERIC, typeOf, typeOfColumn } from './cell-kinds.js';
import {
  bodyOf,
  commonWidth,
  hasNoNumbers,
  headsValues,
  isLabelled,
  isSentence,
  isSplitTitle,
  startsWithLabel,
  typedNames,
} from './row-shapes.js';
import { isValue } from './row-signs.js';
import { isComment, rowsBelow, type SampleRow } from './sample-rows.js';
import { startsTableBySize, startsTableByWords } from './table-start.js';

/** A guess at the table: how many cells its rows have, and how many of those are in use. */
type Shape = Pick<SampleRow, 'width' | 'used'>;

const MOST_SHAPES = 8;
const MOST_KEYS = 10;

/**
 * The rows that may be taken for the header: the first, and those above which every line is surely a note, by its width
 * or by its form. The start of a table is never a note, so a header of the wrong width is an error and not a lost line.
 */
export function findSureHeaders(rows: readonly SampleRow[], isRagged: boolean): SampleRow[] {
  // With no table below them, comments are values such as `#tag`.
  if (rows.every(isComment)) return rows.slice(0, 1);
  const table = rows.find((row) => startsTableByWords(row) ?? startsTableBySize(row));
  const top = rows.slice(0, table && table.index + 1);
  const byWidth = new Set(guessShapes(rows, top, table).map((shape) => findByWidth(top, shape, isRagged)));
  if (table && !isRagged && standsBelowKeys(table, top.slice(0, -1))) byWidth.add(table);
  const last = table && startsTableByWords(table) ? table.index : rows.length;
  const byForm = [...byWidth].flatMap((guess) => findByForm(rows, guess) ?? []).filter(({ index }) => index <= last);
  return [...new Set([rows[0], ...byWidth, ...byForm])];
}

/** The shape of most rows. Notes can outnumber a short table, so the shapes of likely headers are tried too. */
function guessShapes(rows: readonly SampleRow[], top: SampleRow[], table: SampleRow | undefined): Shape[] {
  const width = commonWidth(rows);
  const used = Math.max(0, ...rows.filter((row) => row.width === width).map((row) => row.used));
  const isSetOff = (row: SampleRow): boolean =>
    row.followsBlank &&
    row.used > used &&
    hasNoNumbers(row) &&
    (row.below ? row.below.width === row.width : row.above !== undefined && startsWithLabel(row.above));
  const likely = top.filter((row) => isSetOff(row) || (row === table && width > 1 && row.used !== used));
  return [{ width, used }, ...likely.slice(-MOST_SHAPES)];
}

/** The last row of this shape that could be a header, and has only lines above it that such a table would not hold. */
function findByWidth(top: readonly SampleRow[], shape: Shape, isRagged: boolean): SampleRow {
  let [header] = top;
  let needsWords = isRagged;
  for (const [at, row] of top.slice(1).entries()) {
    const kind = classify(top[at], row, shape);
    if (!kind) break;
    needsWords ||= kind === 'note';
    const fits = row.width === shape.width || row.used === shape.used;
    // A header with no rows has to be set off, or it might be the first value of a single column.
    const isSetOff = row.followsBlank || kind === 'comment' || (kind === 'title' && top[at].width === shape.width);
    const mayName = needsWords ? hasNoNumbers(row) : row.filled.some((cell) => !NUMERIC.test(cell));
    if (fits && mayName && (row.below || isSetOff)) header = row;
  }
  return header;
}

/** What a line surely is, above a table of this shape. It is `undefined` if the line may belong to the table. */
function classify(row: SampleRow, next: SampleRow, { width, used }: Shape): 'comment' | 'title' | 'note' | undefined {
  const isFull = row.used === used && row.filled.length * 2 > used;
  // `#id,name` and `# of items,name` are headers.
  const isProse = /^"?((#+|\/\/) (?!of )|#fields:)./i.test(row.text);
  if (isComment(row) && (!isFull || isComment(next) || (isProse && hasNoNumbers(next)))) return 'comment';
  if (used < 2) return undefined;
  const below = rowsBelow(row, Number.POSITIVE_INFINITY);
  // A note of two cells pads the rows of a single column below it, which does not make them titles.
  if (row.filled.length === 1 && row.width === width && below.every((other) => other.used <= 1)) return undefined;
  if (row.used === 1) return row.width < width || used > 2 ? 'title' : 'note';
  if ((startsWithLabel(row) && (!isFull || /\b\d/.test(row.text))) || isInBlockOfLabels(row, below)) return 'note';
  if (isFull) return undefined;
  const table = below.find((other) => other.used === used);
  const isPadded = row.width === width && row.used * 2 <= used;
  const isDated = /\d{4}|\d[:/]\d/.test(row.text);
  const readsAsProse = row.width !== width && (isDated || (/, \S/.test(row.text) && !/, \S/.test(table?.text ?? '')));
  // Short lines of several widths are no table.
  const isAmongNotes = row.index > 0 && next.used < used && next.used !== row.used;
  return table?.followsBlank || isPadded || isAmongNotes || readsAsProse ? 'note' : undefined;
}

/** Whether a row is one of some lines such as `Unit:,kg` that a blank line ends. `Name:,Age:` is a header instead. */
function isInBlockOfLabels({ cells, filled }: SampleRow, below: readonly SampleRow[]): boolean {
  const isPair = cells[0].endsWith(':') && !filled.slice(1).some((cell) => cell.endsWith(':'));
  return isPair && below.find((other) => !other.cells[0].endsWith(':'))?.followsBlank === true;
}

/** Whether a row names a column of values, below a few narrower lines that each start with a word. */
function standsBelowKeys(header: SampleRow, above: readonly SampleRow[]): boolean {
  const areKeys = above.every((row) => isComment(row) || (row.used < header.used && /^\p{L}/u.test(row.cells[0])));
  const names = areKeys && above.length <= MOST_KEYS ? typedNames(header, bodyOf(header)) : [];
  return names.some((name) => !explainNullMarker(name));
}

/** The first row below `guess` that heads values, and has only lines above it that are written like notes. */
function findByForm(rows: readonly SampleRow[], guess: SampleRow): SampleRow | undefined {
  for (const row of rows.slice(guess.index, guess.index + MOST_KEYS + 1)) {
    if (!headsValues(row)) continue;
    const above = rows.slice(0, row.index).filter((other) => !isComment(other));
    if (row !== guess && row.below?.width === row.width && areWrittenAsNotes(above, row)) return row;
    if (startsTableBySize(row)) break;
  }
  return undefined;
}

/** Width cannot tell notes from a table that is as narrow. Words alone do not either, since they may be a table of words. */
function areWrittenAsNotes(above: readonly SampleRow[], header: SampleRow): boolean {
  if (startsWithLabel(header) || !above.every((row) => /^\p{L}/u.test(row.cells[0]))) return false;
  const unmarked = above.filter((row) => !isLabelled(row) && !isSplitTitle(row, header));
  const titles = unmarked.filter(({ filled }) => filled.length === 1);
  const pairs = unmarked.filter(({ filled }) => filled.length > 1);
  // Above a single column, a line of one cell may as well be its name.
  if (header.used === 1 && !titles.every((row) => header.followsBlank && isSentence(row))) return false;
  if (pairs.length === 0) return titles.length < above.length || header.followsBlank;
  if (pairs.some((row) => row.used > 2 || !isText(row.cells[0]))) return false;
  // Unlike a table of two columns, keys and values have no name above their values, or have values of several types.
  const [first, ...rest] = pairs.map(({ cells }) => cells[1]);
  if (header.used === 2 && typeOfColumn(bodyOf(header), 0) === 'text') return isValue(first) && header.followsBlank;
  return isValue(first) || new Set(rest.map(typeOf)).size > 1;
}
