import { explainNullMarker } from '../bytes/numerals.js';
import { isCommonName, isText, typeOfColumn } from './cell-kinds.js';
import {
  apparentWidth,
  areEnoughNames,
  bodyOf,
  isSentence,
  isUnits,
  isWords,
  lacksOneName,
  looksLikeData,
  typedNames,
} from './row-shapes.js';
import { FAIR, STRONG, scoreAsMisfit, scoreAsNames, scoreAsNote, shareOfCommonNames, WEAK } from './row-signs.js';
import { rowsBelow, type SampleRow } from './sample-rows.js';
import { findSureHeaders } from './sure-headers.js';

/** A row at which the table may start. */
export interface Start {
  row: SampleRow;
  score: number;
  /** Whether the row is data, so that a table that starts there has no header. */
  isData: boolean;
}

export interface Verdict {
  /** How many rows lie above the header. */
  notes: number;
  /** Signs cannot change the header and are slow to read, so they are scored only for the separator that is chosen. */
  findRunnerUp(): Start | undefined;
}

/** The points for losing no line that might be data. Signs never add up to this, so they alone never drop a line. */
const SURE = 100;
/** The points for a header whose width every row below it has. */
const FIT = 4;
/** How many rows below a sure header are scored by their signs. */
const MOST_NOTES = 10;

/**
 * Scores each row at which the table may start, on one scale. The best is the header. The runner-up is the best of those
 * below it that have any points, and is what a warning offers instead.
 */
export function judgeHeader(rows: readonly SampleRow[], isRagged: boolean): Verdict {
  const sure = findSureHeaders(rows, isRagged);
  const byScore = (a: Start, b: Start): number => b.score - a.score;
  const [best, ...others] = sure.map((row) => scoreSure(row, rows.slice(row.index + 1))).sort(byScore);
  const findRunnerUp = (): Start | undefined => {
    const unsure = sure.flatMap((header) =>
      listUnsure(header, sure).map((row) => scoreBySigns(row, rows.slice(header.index, row.index), isRagged)),
    );
    return [...others, ...unsure].sort(byScore).find(({ row, score }) => score > 0 && row.index > best.row.index);
  };
  return { notes: best?.row.index ?? 0, findRunnerUp };
}

/** A row below sure notes gains a point for each, and more as the rows below it fit. So it beats the first row. */
function scoreSure(row: SampleRow, body: readonly SampleRow[]): Start {
  const fit = body.filter(({ width }) => width === row.width).length / Math.max(1, body.length);
  return { row, isData: false, score: SURE + (row.index > 0 ? row.index + fit * FIT : 0) };
}

/** The rows below a sure header, up to the first that cannot be a note. In an ordinary table, that is the first row. */
function listUnsure(header: SampleRow, sure: readonly SampleRow[]): SampleRow[] {
  const rows = rowsBelow(header, MOST_NOTES, (row) => sure.includes(row) || isUnits(row));
  const isLast = (row: SampleRow): boolean =>
    !isText(row.cells[0]) ||
    (row.filled.length > 2 && !isWords(row) && scoreAsNote(row, row) === 0) ||
    tableBelow(row).some(({ cells }) => cells[0] === row.cells[0]);
  return rows.slice(0, rows.findIndex(isLast) + 1 || undefined);
}

/**
 * Scores a row whose table would leave out `notes`, of which the first is otherwise the header. Each of them costs a weak
 * sign. The row gains their signs of being notes and its own of being names, less the signs that speak for that header.
 */
function scoreBySigns(row: SampleRow, notes: SampleRow[], isRagged: boolean): Start {
  const [header, ...between] = notes;
  const body = tableBelow(row);
  const table = [row, ...body];
  const recurs = [...between, ...body].some((other) => sharesValue(row, other));
  const isData = recurs || !isWords(row) || row.filled.some(explainNullMarker) || looksLikeData(row, body);
  const signsOf = (note: SampleRow): number =>
    Math.max(scoreForm(note, table), isRagged ? 0 : scoreWidth(note, table, note === header));
  const ofHeader = signsOf(header);
  const ofOthers = between.map((note) => {
    // Below a header that shows no sign of being a note, wide rows are ordinary data, and sentences are a weak sign.
    if (ofHeader < WEAK && (note.filled.length > 2 || header.filled.length > 2)) return 0;
    const points = ofHeader < WEAK && signsOf(note) === FAIR ? WEAK : signsOf(note);
    return Math.max(points, scoreAsMisfit(note, isData || body.length === 0 ? table : body));
  });
  const isSetOff = row.followsBlank && !body[0]?.followsBlank && header.filled.length <= 2;
  const hasNote = scoreAsNote(header, row) >= WEAK || between.some((note) => scoreAsNote(note, row) >= STRONG);
  const strongest = Math.max(ofHeader, ...(isSetOff || hasNote || body.length > 0 ? ofOthers : []));
  const mayBeKey = header.filled.length <= 2 && !isCommonName(header.filled.at(-1) ?? '');
  const followsPlainHeader = ofHeader < WEAK && !mayBeKey && between.length === 0 && !isSetOff;
  const isRuledOut =
    row.text === header.text ||
    scoreAsNote(row, body[0] ?? row) >= STRONG ||
    (!hasNote && isFooter(row, isData, body, notes)) ||
    // Any header stands above data, so it takes a clear sign to call it a note.
    (isData ? strongest < (isSetOff ? WEAK : FAIR) : !namesEachColumn(row, table)) ||
    // Right below a plain header, one word above numbers is as likely a value, such as `pending`.
    (followsPlainHeader && typedNames(row, body).length < 2 && shareOfCommonNames(row) <= 0.5);
  if (isRuledOut) return { row, isData, score: 0 };
  const forNotes = [ofHeader, ...ofOthers].reduce((sum, points) => sum + points - WEAK, isSetOff ? FAIR : 0);
  const forHeader = ofHeader >= FAIR ? 0 : scoreAsHeader(header, between);
  return { row, isData, score: forNotes + (isData ? 0 : scoreAsNames(row, body)) - forHeader };
}

function namesEachColumn(row: SampleRow, table: SampleRow[]): boolean {
  return areEnoughNames(
    row.width === 1 ? apparentWidth(row) : row.filled.length,
    Math.max(...table.map(apparentWidth)),
  );
}

/** Whether a row of another width is rather a footer or a damaged row, below a short table. */
function isFooter(row: SampleRow, isData: boolean, body: SampleRow[], [header, ...between]: SampleRow[]): boolean {
  const excess = apparentWidth(row) - apparentWidth(header);
  if (excess === 0 || between.length === 0 || between.some(({ width }) => width !== header.width)) return false;
  if (excess > 0) return body.length === 0 && (isData || row.width > 1);
  if (!isText(row.cells[0]) && body.length > 1) return false;
  return header.filled.length > 2 || isData || body.length === 0 || isSentence(row) || scoreAsNames(row, body) < WEAK;
}

/** The points for being written like a note, which do not count where the rows of the table are written so too. */
function scoreForm(row: SampleRow, table: SampleRow[]): number {
  const [first] = table;
  const points = scoreAsNote(row, first);
  const own = points > 0 ? table.filter((other) => other === first || !other.followsBlank) : [];
  const alike = own.filter((other) => scoreAsNote(other, first) >= points).length;
  if (alike <= (points < STRONG ? 0 : table.length / 4)) return points;
  return first.followsBlank && row.filled.length === 2 ? WEAK : 0;
}

/** The points for having another width than most rows of the table. */
function scoreWidth(row: SampleRow, table: SampleRow[], isHeader: boolean): number {
  const widths = table.map(apparentWidth);
  const width = Math.max(...widths);
  if (widths.filter((other) => other === width).length * 2 <= table.length || apparentWidth(row) === width) return 0;
  if (isHeader && !table[0].followsBlank && lacksOneName(row, table)) return 0;
  if (row.width !== table[0].width) return STRONG;
  // A value of a single column may well hold a semicolon, but hardly a tab or a label.
  if (row.width === 1) return isHeader || /\t|:[;|,]/.test(row.text) ? STRONG : WEAK;
  if (apparentWidth(row) > width) return WEAK;
  if (row.filled.length > 2) return 0;
  // Empty last cells say little of a row of data. In a header they say more, unless it only names a column of keys.
  const namesKeys = width === 2 && typeOfColumn(table, 0) === 'text' && scoreAsNote(row, table[0]) === 0;
  return isHeader && !namesKeys ? STRONG : WEAK;
}

/** The points for the header as it stands: for common names, and for each row whose values it names. */
function scoreAsHeader(header: SampleRow, below: SampleRow[]): number {
  const share = shareOfCommonNames(header);
  const isTyped = below.length > 1 && typedNames(header, below).length > 0;
  return WEAK * ((share > 0.5 ? share : 0) + (isTyped ? below.length : 0));
}

/** The rows of a table that starts at `row`, less its units. A blank line ends them, unless one also comes before them. */
function tableBelow(row: SampleRow): SampleRow[] {
  const last = row.below && isUnits(row.below) ? row.below : row;
  const body = bodyOf(last);
  if (body[0]?.followsBlank) return apparentWidth(body[0]) === apparentWidth(last) ? body : [];
  return body[1]?.followsBlank ? body.slice(0, 1) : body;
}

/** A name is not also a value of its column, unless the whole header is repeated. */
function sharesValue(row: SampleRow, { text, cells }: SampleRow): boolean {
  return text !== row.text && cells.some((cell, at) => cell && cell === row.cells[at]);
}
