import { standsBelowNotes } from './notes-above.js';
import {
  commonWidth,
  filled,
  headsValues,
  LABEL,
  looksLikeNames,
  NUMERIC,
  namesTypedColumn,
  startsTable,
  usedWidth,
} from './row-shapes.js';
import { isComment, type SampleRow } from './sample-rows.js';
import { judgeSmallTable } from './small-table.js';

/** A guess at the table: how many cells its rows have, and how many of those are in use. */
interface Shape {
  width: number;
  used: number;
}

type Note = 'comment' | 'title' | 'note';

/** What a header gains for each row above it that is explained as no part of a table. */
const NOTE_POINTS = 1;
/** What it gains if every row below it has its width. */
const FIT_POINTS = 4;
const MOST_SHAPES = 8;
const MOST_KEYS = 10;

/**
 * The index of the header, among titles, comments and export notes. Each believable header is scored by the notes above
 * it and the rows that fit below it, and without one the first row is the header.
 */
export function findHeader(rows: readonly SampleRow[], isRagged: boolean): number {
  // With no table below them, these are values such as "#tag".
  if (rows.every(isComment)) return 0;
  let best = { index: 0, score: 0 };
  for (const index of listCandidates(rows, isRagged)) {
    const score = index > 0 ? scoreHeader(rows, index) : 0;
    if (score > best.score) best = { index, score };
  }
  return best.index;
}

/**
 * The rows that have only notes above them, by their width or by their form. A row is a note only on evidence, and never
 * if it starts a table, so that a header of the wrong width is an error rather than a dropped line.
 */
function listCandidates(rows: readonly SampleRow[], isRagged: boolean): number[] {
  const table = rows.findIndex((_, index) => judgeSmallTable(rows, index) ?? startsTable(rows, index));
  const last = table < 0 ? rows.length - 1 : table;
  const byWidth = guessShapes(rows, table, last).map((shape) => lastBelievableHeader(rows, shape, last, isRagged));
  if (table > 0 && !isRagged && standsBelowKeys(rows, table)) byWidth.push(table);
  const lastByForm = table >= 0 && judgeSmallTable(rows, table) ? table : rows.length;
  const byForm = [...new Set(byWidth)].flatMap((index) => findHeaderBelowNotes(rows, index) ?? []);
  return [...byWidth, ...byForm.filter((index) => index <= lastByForm)];
}

/** The first row that names columns of values, if it is below `guess` and has only notes above it. */
function findHeaderBelowNotes(rows: readonly SampleRow[], guess: number): number | undefined {
  for (let index = guess; index < Math.min(rows.length, guess + MOST_KEYS + 1); index++) {
    if (!headsValues(rows, index)) continue;
    const fits = rows[index + 1].cells.length === rows[index].cells.length;
    if (index > guess && fits && standsBelowNotes(rows, index)) return index;
    if (startsTable(rows, index)) break;
  }
  return undefined;
}

/** Whether a table with a plain header has only a few narrower lines above it, each of which starts with a word. */
function standsBelowKeys(rows: readonly SampleRow[], table: number): boolean {
  const isKey = (row: SampleRow): boolean =>
    isComment(row) || (usedWidth(row) < usedWidth(rows[table]) && /^\p{L}/u.test(row.cells[0]));
  return table <= MOST_KEYS && rows.slice(0, table).every(isKey) && namesTypedColumn(rows, table);
}

function scoreHeader(rows: readonly SampleRow[], index: number): number {
  const body = rows.slice(index + 1);
  const fitting = body.filter(({ cells }) => cells.length === rows[index].cells.length);
  return index * NOTE_POINTS + (fitting.length / Math.max(1, body.length)) * FIT_POINTS;
}

/** That of most rows; and, since notes can outnumber a short table, those of rows that are set off and head others. */
function guessShapes(rows: readonly SampleRow[], table: number, last: number): Shape[] {
  const width = commonWidth(rows);
  const used = Math.max(0, ...rows.filter((row) => row.cells.length === width).map(usedWidth));
  const isSetOff = (row: SampleRow, index: number): boolean =>
    row.followsBlank &&
    usedWidth(row) > used &&
    looksLikeNames(row, rows[index + 1]) &&
    (rows[index + 1] ? rows[index + 1].cells.length === row.cells.length : LABEL.test(rows[index - 1]?.cells[0] ?? ''));
  const heads = rows.filter(
    (row, index) =>
      index <= last && (isSetOff(row, index) || (index === table && width > 1 && usedWidth(row) !== used)),
  );
  return [
    { width, used },
    ...heads.slice(-MOST_SHAPES).map((row) => ({ width: row.cells.length, used: usedWidth(row) })),
  ];
}

function lastBelievableHeader(
  rows: readonly SampleRow[],
  { width, used }: Shape,
  last: number,
  isRagged: boolean,
): number {
  let notes = 0;
  let needsPlainNames = isRagged;
  for (let index = 0; index < last; index++) {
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

function classify(rows: readonly SampleRow[], index: number, width: number, used: number): Note | undefined {
  const row = rows[index];
  const next = rows[index + 1];
  const cells = filled(row).length;
  const isFull = usedWidth(row) === used && cells * 2 > used;
  if (isComment(row)) {
    // "#id,name" and "# of items,name" are headers.
    const isProse = /^"?((#+|\/\/) (?!of )|#fields:)./i.test(row.text) && looksLikeNames(next, rows[index + 2]);
    if (!isFull || isProse || isComment(next)) return 'comment';
  }
  if (used < 2) return undefined;
  // Where notes have padded a single column, its rows are no titles.
  if (cells === 1 && row.cells.length === width && !rows.some((other, at) => at > index && usedWidth(other) > 1))
    return undefined;
  if (cells === 1 && row.cells[0] !== '') return row.cells.length < width || used > 2 ? 'title' : 'note';
  if (LABEL.test(row.cells[0]) && (!isFull || /\b\d/.test(row.text))) return 'note';
  if (isInBlockOfLabels(rows, index)) return 'note';
  if (isFull) return undefined;
  const table = rows.findIndex((other, at) => at > index && usedWidth(other) === used);
  const standsApart = table > 0 && rows[table].followsBlank;
  const isPadded = row.cells.length === width && usedWidth(row) * 2 <= used;
  const readsAsProse = /\d{4}|\d[:/]\d/.test(row.text) || (/, \S/.test(row.text) && !/, \S/.test(rows[table]?.text));
  // Short lines of several widths are no table.
  const isAmongNotes = index > 0 && usedWidth(next) < used && usedWidth(next) !== usedWidth(row);
  return standsApart || isPadded || isAmongNotes || (row.cells.length !== width && readsAsProse) ? 'note' : undefined;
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
