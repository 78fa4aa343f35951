import { explainNullMarker } from '../bytes/numerals.js';
import { isSentence } from './notes-above.js';
import { bodyOf, filled, isNames, isText, isUnits, lacksOneName, looksLikeData, typeOfColumn } from './row-shapes.js';
import {
  apparentWidth,
  countTypedNames,
  FAIR,
  isCommonName,
  STRONG,
  scoreAsMisfit,
  scoreAsNames,
  scoreAsNote,
  scoreTypes,
  shareOfCommonNames,
  WEAK,
} from './row-signs.js';
import type { SampleRow } from './sample-rows.js';

/** Where the table may really start, if what was taken for its header is a title or a note. */
export interface RivalStart {
  row: SampleRow;
  /** Whether that is a row of data, so that the table has no header. */
  isData: boolean;
}

const MOST_NOTES = 10;
/** What it costs to call a row a note, which its signs have to pay for. */
const NOTE_COST = WEAK;

/**
 * Notes that are not sure enough to be passed over are read as the header and the first rows. Each of the next rows is
 * scored as the true start, by the signs of notes above it and of names in it, and the best is given if it beats no change.
 */
export function findRivalStart(rows: readonly SampleRow[], index: number, isRagged: boolean): RivalStart | undefined {
  let best: RivalStart | undefined;
  let most = 0;
  for (let at = index + 1; at < rows.length && at <= index + MOST_NOTES && !isUnits(rows, at); at++) {
    const row = rows[at];
    const body = rowsOfTable(rows, isUnits(rows, at + 1) ? at + 1 : at);
    const isData =
      !isNames(row) ||
      filled(row).some(explainNullMarker) ||
      looksLikeData(row, body) ||
      recursIn(row, [...rows.slice(index + 1, at), ...body]);
    const score = scoreStart(rows.slice(index, at), { row, isData }, body, isRagged);
    if (score > most) [best, most] = [{ row, isData }, score];
    // An ordinary table ends the search at its first row.
    if (!mayBeNote(row) || body.some(({ cells }) => cells[0] === row.cells[0])) break;
  }
  return best;
}

function scoreStart(notes: SampleRow[], start: RivalStart, body: SampleRow[], isRagged: boolean): number {
  const { row: first, isData } = start;
  const [header, ...between] = notes;
  if (first.text === header.text || scoreAsNote(first, body[0] ?? first) >= STRONG) return 0;
  const table = [first, ...body];
  const hasNote = scoreAsNote(header, first) >= WEAK || between.some((row) => scoreAsNote(row, first) >= STRONG);
  if (!hasNote && endsTable(notes, start, body)) return 0;
  const [ofHeader, ...byForm] = notes.map((row) => scoreAbove(row, table, row === header, isRagged));
  const data = isData || body.length === 0 ? table : body;
  const ofOthers = between.map((row, at) => {
    if (ofHeader >= WEAK) return Math.max(byForm[at], scoreAsMisfit(row, data));
    // Under a header with no sign of its own, wide rows and sentences are ordinary data.
    if (filled(row).length > 2 || filled(header).length > 2) return 0;
    return Math.max(byForm[at] === FAIR ? WEAK : byForm[at], scoreAsMisfit(row, data));
  });
  const isSetOff = first.followsBlank && !body[0]?.followsBlank && filled(header).length <= 2;
  // Any header stands above data, so it takes more than that to call it a note.
  const least = isSetOff ? WEAK : FAIR;
  const showsNotes =
    ofHeader >= least || (ofOthers.some((score) => score >= least) && (isSetOff || hasNote || table.length > 1));
  if (isData ? !showsNotes : !namesEveryColumn(first, body)) return 0;
  const isUnmarked = ofHeader < WEAK && between.length === 0 && !isSetOff && !mayBeKey(header);
  if (isUnmarked && !namesPlainly(first, body)) return 0;
  const forNotes = [ofHeader, ...ofOthers].reduce((sum, score) => sum + score - NOTE_COST, isSetOff ? FAIR : 0);
  return forNotes + (isData ? 0 : scoreAsNames(first, body)) - (ofHeader >= FAIR ? 0 : scoreAsHeader(header, between));
}

/** Whether rows of another width are rather a footer or a damaged row, below a short table. */
function endsTable(above: SampleRow[], { row, isData }: RivalStart, body: SampleRow[]): boolean {
  const [header] = above;
  const isTable = above.length > 1 && above.every(({ cells }) => cells.length === header.cells.length);
  if (!isTable || apparentWidth(row) === apparentWidth(header)) return false;
  if (apparentWidth(row) > apparentWidth(header)) return body.length === 0 && (isData || row.cells.length > 1);
  if (!isText(row.cells[0]) && body.length > 1) return false;
  return filled(header).length > 2 || isData || body.length === 0 || isSentence(row) || scoreAsNames(row, body) < WEAK;
}

/** The signs of a note in a row above `table`: its form, unless the table's rows have that too, and its width. */
function scoreAbove(row: SampleRow, table: SampleRow[], isHeader: boolean, isRagged: boolean): number {
  const [first] = table;
  const byForm = scoreAsNote(row, first);
  const alike = table.filter(
    (other) => byForm > 0 && !(other !== first && other.followsBlank) && scoreAsNote(other, first) >= byForm,
  );
  const isUsual = byForm < STRONG ? alike.length > 0 : alike.length * 4 > table.length;
  const ifUsual = first.followsBlank && filled(row).length === 2 ? WEAK : 0;
  return Math.max(isUsual ? ifUsual : byForm, isRagged ? 0 : scoreWidth(row, table, isHeader));
}

/** Empty last cells say little of a row of data, but a header that has them leaves columns without a name. */
function scoreWidth(row: SampleRow, table: SampleRow[], isHeader: boolean): number {
  const widths = table.map(apparentWidth);
  const width = Math.max(...widths);
  if (widths.filter((other) => other === width).length * 2 <= table.length) return 0;
  if (apparentWidth(row) === width) return 0;
  // Only its form tells a note from a header that has no name for the row labels.
  if (isHeader && !table[0].followsBlank && lacksOneName(row, table)) return 0;
  if (row.cells.length !== table[0].cells.length) return STRONG;
  // A value of a single column may well hold a semicolon.
  if (row.cells.length === 1) return isHeader || /\t|:[;|,]/.test(row.text) ? STRONG : WEAK;
  if (apparentWidth(row) > width) return WEAK;
  if (filled(row).length > 2) return 0;
  // One word above keys names them, and leaves their values without a name.
  const namesKeys = width === 2 && typeOfColumn(table, 0) === 'text' && scoreAsNote(row, table[0]) === 0;
  return isHeader && !namesKeys ? STRONG : WEAK;
}

/** What speaks for the header as it was taken: common names, and each row that it names the values of. */
function scoreAsHeader(header: SampleRow, below: SampleRow[]): number {
  const share = shareOfCommonNames(header);
  const isTyped = below.length > 1 && scoreTypes(header, below) > 0;
  return (share > 0.5 ? WEAK * share : 0) + (isTyped ? WEAK * below.length : 0);
}

/** A title, or a key and its value. A value is seldom a common name, and a note seldom fills three cells. */
function mayBeKey(header: SampleRow): boolean {
  return filled(header).length <= 2 && !isCommonName(filled(header).at(-1) ?? '');
}

/** One word above numbers, or one common name, is as likely a value: `pending`, or `Name` in a list of settings. */
function namesPlainly(row: SampleRow, body: SampleRow[]): boolean {
  return countTypedNames(row, body) > 1 || shareOfCommonNames(row) > 0.5;
}

/** One name may be missing, for the row labels of a wider table. */
function namesEveryColumn(row: SampleRow, body: SampleRow[]): boolean {
  const width = Math.max(...[row, ...body].map(apparentWidth));
  return (row.cells.length === 1 ? apparentWidth(row) : filled(row).length) >= (width > 2 ? width - 1 : width);
}

/** A blank line ends them, unless it comes before the first. */
function rowsOfTable(rows: readonly SampleRow[], index: number): SampleRow[] {
  const body = bodyOf(rows, index);
  const isOther = (row: SampleRow, at: number): boolean =>
    row.followsBlank && (at > 0 ? !body[0].followsBlank : apparentWidth(row) !== apparentWidth(rows[index]));
  const end = body.findIndex(isOther);
  return end < 0 ? body : body.slice(0, end);
}

/** A name is not also a value of its column. */
function recursIn(row: SampleRow, body: SampleRow[]): boolean {
  return body.some(({ text, cells }) => text !== row.text && cells.some((cell, at) => cell && cell === row.cells[at]));
}

function mayBeNote(row: SampleRow): boolean {
  return isText(row.cells[0]) && (filled(row).length <= 2 || isNames(row) || scoreAsNote(row, row) > 0);
}
