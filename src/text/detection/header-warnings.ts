import { quoted } from '../../errors/printable.js';
import { explainNullMarker } from '../bytes/numerals.js';
import { ROW_COUNT } from '../csv/explain-width.js';
import type { CsvReading } from '../layout/csv-dialect.js';
import { separatorOption } from './other-separator.js';
import type { RivalStart } from './rival-start.js';
import {
  bodyOf,
  columnsNamedBy,
  filled,
  headsValues,
  isNames,
  isText,
  isUnits,
  looksLikeData,
  namesTypedColumn,
  startsTable,
  typeOfColumn,
  usedWidth,
} from './row-shapes.js';
import { apparentWidth, FAIR, STRONG, scoreAsNames, scoreAsNote, scoreTypes, shareOfCommonNames } from './row-signs.js';
import { isComment, type SampleRow } from './sample-rows.js';

const MOST_NAMED = 10;
const TO_CONFIRM = 'To confirm the header, set header: true.';
/** As sqlcmd and Markdown put below the names. */
const RULE = /^:?(-+|=+):?$/;
const TOTAL = /^((grand )?totals?|sum(me)?|gesamt(summe)?|totale|totaal|итого|合[計计]) ?(\(.*\))?(:( .*)?)?$/i;

/** What was guessed in taking `rows[index]` for the header, and what speaks against it. */
export function describeHeader(
  rows: SampleRow[],
  index: number,
  rival: RivalStart | undefined,
  second: SampleRow | undefined,
  linesBefore: number,
  separator: string,
  { confirms: { header: isConfirmed }, lastLine = Number.POSITIVE_INFINITY }: CsvReading,
): string[] {
  const header = rows[index];
  const line = linesBefore + header.line + 1;
  const warnings: string[] = [];
  if (index > 0) warnings.push(describeSkipped(rows, index, linesBefore, separator));
  const isData = !isConfirmed && looksLikeData(header, rows.slice(index + 1, second && rows.indexOf(second)));
  if (isData) {
    warnings.push(
      `Took line ${line} for the header, but ${quoted(header.text)} looks like data. If it is, set header: false or ` +
        `header: [names]${index > 0 ? `, with skipLines: ${line - 1}` : ''}. ${TO_CONFIRM}`,
    );
  }
  if (!isConfirmed && rival && (rival.isData || rival.row !== second)) {
    const above = linesBefore + rival.row.line;
    const found = `${quoted(rival.row.text)} at line ${above + 1}`;
    warnings.push(
      rival.isData
        ? `Took line ${line} for the header, but ${quoted(header.text)} looks like a note. If the data starts with ${found}, ` +
            `set skipLines: ${above} and header: false. ${TO_CONFIRM}`
        : `Took line ${line} for the header, but ${found} looks like one too. If it is the header, set skipLines: ${above}, ` +
            `and header: false as well if it is data. ${TO_CONFIRM}`,
    );
  }
  const below = rows[index + 1];
  const isRule = /---|===/.test(below?.text ?? '') && filled(below).every((cell) => RULE.test(cell));
  if (!isConfirmed && (isRule || isUnits(rows, index + 1))) {
    const units = linesBefore + rows[index + 1].line + 1;
    warnings.push(
      `Read line ${units} as a row, but ${quoted(rows[index + 1].text)} looks like ${isRule ? 'an underline' : 'units'}. To pass over it, set ` +
        `header: [names] and skipLines: ${units}.`,
    );
  }
  if (second && linesBefore + second.line < lastLine) {
    const above = linesBefore + second.line;
    warnings.push(
      `Another table seems to start at line ${above + 1}. End before it with toLine: ${above}, or read it with skipLines: ${above}.`,
    );
  }
  return warnings;
}

/** Names the lines above the header that their own form does not show to be notes, and a header that nothing confirms. */
function describeSkipped(rows: SampleRow[], index: number, linesBefore: number, separator: string): string {
  const header = rows[index];
  const lineOf = (row: SampleRow): number => linesBefore + row.line + 1;
  const sentences = [
    `Took line ${lineOf(header)} for the header, and passed over what stands above it, starting with ${quoted(rows[0].text)}.`,
    `Set skipLines: ${lineOf(header) - 1} to confirm that, or strict: true to guess nothing.`,
  ];
  const isPlain =
    scoreTypes(header, bodyOf(rows, index)) >= STRONG && (filled(header).length > 2 || header.followsBlank);
  if (!isPlain && shareOfCommonNames(header) < 1)
    sentences.push(`If ${quoted(header.text)} is no header, set header: false, with skipLines for the notes.`);
  const unsure = rows.slice(0, index).filter((row) => !isComment(row) && scoreAsNote(row, header) < STRONG);
  if (unsure.some((row) => row !== rows[0] || filled(row).length > 1)) {
    const named = unsure.slice(0, MOST_NAMED).map((row) => `${quoted(row.text)} at line ${lineOf(row)}`);
    if (unsure.length > MOST_NAMED)
      named.push(`${unsure.length - MOST_NAMED} more up to line ${lineOf(unsure[unsure.length - 1])}`);
    sentences.push(
      `Passed over, but perhaps a header or data: ${named.join(', ')}. To read every line as a row, set header: false.`,
    );
    const table = unsure.find(
      (row) =>
        row.cells.length === rows[rows.indexOf(row) + 1].cells.length && headsRows(rows, rows.indexOf(row), index),
    );
    if (table) {
      const end = rows.findIndex((row, at) => at > rows.indexOf(table) && (at === index || row.followsBlank));
      sentences.push(
        `To read line ${lineOf(table)} as the header of a table, set skipLines: ${lineOf(table) - 1}, toLine: ${linesBefore + rows[end - 1].nextLine}, ` +
          `${separatorOption(separator)} and strict: true.`,
      );
    }
  }
  return sentences.join(' ');
}

/** Whether a row above the header at `index` seems to name the rows between. */
function headsRows(rows: SampleRow[], at: number, index: number): boolean {
  const below = rows.slice(at + 1, Math.min(index, at + MOST_NAMED));
  const end = below.findIndex((row) => row.followsBlank);
  const body = end < 0 ? below : below.slice(0, end);
  return body.length > 0 && isNames(rows[at]) && scoreAsNames(rows[at], body) >= FAIR;
}

/** For the rows of a whole file: the last ones, if they are totals that a sum over the column would count again. */
export function describeTotal(body: readonly SampleRow[], linesBefore: number, { lastLine }: CsvReading): string[] {
  const isTotal = ({ cells }: SampleRow): boolean => TOTAL.test(cells.find((cell) => cell !== '') ?? '');
  const isCount = ROW_COUNT.test(body.at(-1)?.text ?? '') && body.every(({ cells }) => cells.length === 1);
  const at = isCount ? body.length - 1 : body.findIndex(isTotal);
  const first = body[at];
  if (!isCount && (at < 2 || !body.slice(at).every(isTotal) || first.cells.every(isText))) return [];
  const line = linesBefore + first.line + 1;
  if (lastLine !== undefined && line > lastLine) return [];
  const [label] = first.cells;
  // As a comment, `Total` would take `TotalEnergies` along.
  const marksThem = body.every(({ text }, index) => text.startsWith(label) === index >= at);
  const option = marksThem && /^[ -&(-[\]-~]+$/.test(label) ? `comment: '${label}'` : `toLine: ${line - 1}`;
  const kind = isCount ? 'a count of the rows' : 'totals';
  return [`Read line ${line} as a row, but ${quoted(first.text)} looks like ${kind}. To leave it out, set ${option}.`];
}

/** The header of another table, below that of `rows[index]`. */
export function findSecondTable(rows: SampleRow[], index: number): SampleRow | undefined {
  return rows.find((_, at) => at > index && startsAnotherTable(rows, index, at));
}

function startsAnotherTable(rows: SampleRow[], index: number, at: number): boolean {
  const row = rows[at];
  const hasRowsAbove = at > index + 1;
  if (row.text === rows[index].text) return false;
  if (!(row.followsBlank || rows[at - 1].followsBlank)) {
    const isWider = rows[at - 1].cells.length === rows[index].cells.length && usedWidth(row) > rows[index].cells.length;
    return hasRowsAbove && isWider && startsTable(rows, at) && headsValues(rows, at);
  }
  if (hasRowsAbove && breaksTypes(rows, index, at)) return true;
  const body = bodyOf(rows, at);
  // Below a single column, the separator of a wider table has not been taken for one.
  const isSplitAlike = (other: SampleRow): boolean => apparentWidth(other) === apparentWidth(row);
  if (hasRowsAbove && apparentWidth(row) > 1 && rows.every(({ cells }) => cells.length === 1))
    return (
      body.length > 1 && body.every(isSplitAlike) && rows.slice(index, at).every((other) => apparentWidth(other) === 1)
    );
  const isGrouped = rows[index + 1].followsBlank || body[0]?.followsBlank !== false;
  if (
    hasRowsAbove &&
    !isGrouped &&
    isNames(row) &&
    filled(row).length >= usedWidth(body[0]) &&
    shareOfCommonNames(row) === 1 &&
    scoreAsNames(row, body) >= FAIR
  )
    return true;
  if (startsTable(rows, at))
    return usedWidth(row) > usedWidth(rows[index]) || (hasRowsAbove && namesTypedColumn(rows, at));
  return hasRowsAbove && !rows[at + 1]?.followsBlank && columnsNamedBy(rows, at).length > 0;
}

/** Whether a row with others below it is all words, also in a column that has held values of one type. */
function breaksTypes(rows: SampleRow[], index: number, at: number): boolean {
  const row = rows[at];
  const isFull = filled(row).length >= Math.min(2, usedWidth(rows[index]));
  if (!isFull || rows[at + 1]?.followsBlank !== false || isComment(row) || !isNames(row)) return false;
  const body = bodyOf(rows.slice(0, at), index).filter((other, place) => place === 0 || !other.followsBlank);
  return row.cells.some((cell, column) => cell && !explainNullMarker(cell) && typeOfColumn(body, column) !== 'text');
}
