import { quoted } from '../../errors/printable.js';
import { explainNullMarker } from '../bytes/numerals.js';
import { isSentence, isSplitTitle, looksLikeNote } from './notes-above.js';
import {
  bodyOf,
  columnsNamedBy,
  filled,
  hasValueAboveWords,
  headsValues,
  isNames,
  isText,
  isUnits,
  isWords,
  LABEL,
  looksLikeData,
  namesTypedColumn,
  startsTable,
  typeOfColumn,
  usedWidth,
} from './row-shapes.js';
import { isComment, type SampleRow } from './sample-rows.js';

const MOST_NOTES = 10;

/** What was guessed in taking `rows[index]` for the header, and what speaks against it. */
export function describeHeader(rows: SampleRow[], index: number, linesBefore: number, isConfirmed: boolean): string[] {
  const header = rows[index];
  const line = linesBefore + header.line + 1;
  const warnings: string[] = [];
  if (index > 0) {
    warnings.push(
      `Took line ${line} for the header, and passed over what stands above it, starting with ${quoted(rows[0].text)}. ` +
        `Set skipLines: ${line - 1} to confirm that, or strict: true to guess nothing.`,
    );
  }
  const isData = !isConfirmed && looksLikeData(header, rows.slice(index + 1));
  if (isData) {
    warnings.push(
      `Took line ${line} for the header, but ${quoted(header.text)} looks like data. If it is, set header: false or ` +
        `header: [names]${index > 0 ? `, with skipLines: ${line - 1}` : ''}.`,
    );
  }
  const second = findSecondTable(rows, index);
  const rival = isConfirmed ? undefined : findRivalHeader(rows, index);
  if (rival && rival !== second) {
    const above = linesBefore + rival.line;
    warnings.push(
      `Took line ${line} for the header, but ${quoted(rival.text)} at line ${above + 1} looks like one too. ` +
        `If it is the header, set skipLines: ${above}.`,
    );
  }
  if (!isConfirmed && !isData && !rival && !second && rows[index + 1] && looksLikeNote(header, rows[index + 1])) {
    warnings.push(
      `Took line ${line} for the header, but ${quoted(header.text)} looks like a note. If it is, pass over the notes with ` +
        'skipLines, and set header: false if no header follows them.',
    );
  }
  if (!isConfirmed && rows[index + 1] && isUnits(rows, index + 1)) {
    const units = linesBefore + rows[index + 1].line + 1;
    warnings.push(
      `Read line ${units} as a row, but ${quoted(rows[index + 1].text)} looks like units. To pass over it, set ` +
        `header: [names] and skipLines: ${units}.`,
    );
  }
  if (second) {
    const above = linesBefore + second.line;
    warnings.push(
      `Another table seems to start at line ${above + 1}. End before it with toLine, or read it with skipLines: ${above}.`,
    );
  }
  return warnings;
}

/** For the rows of a whole file: a last one of totals, which a sum over the column would count again. */
export function describeTotal(body: readonly SampleRow[], linesBefore: number): string[] {
  const isTotal = ({ cells }: SampleRow): boolean => /^(grand )?totals?:?$/i.test(cells[0]);
  const last = body[body.length - 1];
  if (body.length < 3 || body.find(isTotal) !== last || last.cells.every(isText)) return [];
  const line = linesBefore + last.line + 1;
  const option = last.text.startsWith(last.cells[0]) ? `comment: '${last.cells[0]}'` : `toLine: ${line - 1}`;
  return [`Read line ${line} as a row, but ${quoted(last.text)} looks like totals. To leave it out, set ${option}.`];
}

/** The header of another table, below that of `rows[index]`. */
export function findSecondTable(rows: SampleRow[], index: number): SampleRow | undefined {
  return rows.find((_, at) => at > index && startsAnotherTable(rows, index, at));
}

function startsAnotherTable(rows: SampleRow[], index: number, at: number): boolean {
  const row = rows[at];
  if (!(row.followsBlank || rows[at - 1].followsBlank) || row.text === rows[index].text) return false;
  const hasRowsAbove = at > index + 1;
  if (hasRowsAbove && breaksTypes(rows, index, at)) return true;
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

/** A title or notes that are as wide as their table pass for its header, and leave the real one among the first rows. */
function findRivalHeader(rows: SampleRow[], index: number): SampleRow | undefined {
  const top = rows.slice(index + 1, index + 1 + MOST_NOTES);
  const rivals = top.filter((row, at) => {
    if (row.text === rows[index].text || row.cells.length !== rows[index].cells.length) return false;
    const below = rows.slice(index + 2 + at);
    if (recursIn(row, below)) return false;
    if (below.length > 1 && isWords(row) && hasValueAboveWords(rows[index], below)) return true;
    if (below.length > 0 && isNames(row) && followsProse(rows[index], top.slice(0, at), row)) return true;
    const columns = columnsNamedBy(rows, index + 1 + at);
    const isValue = ({ cells }: SampleRow): boolean => columns.every((column) => !isText(cells[column] ?? ''));
    // A name is followed by values, unless what was taken for one is a value itself.
    return columns.length > 0 && !(isNames(rows[index]) && top.slice(0, at).some(isValue));
  });
  return rivals.find((row) => headsValues(rows, rows.indexOf(row))) ?? rivals[0];
}

/** Whether what was taken for the header reads as a label or a title, and `row` is the first that does not. */
function followsProse(header: SampleRow, between: readonly SampleRow[], row: SampleRow): boolean {
  const isLabel = ({ cells }: SampleRow): boolean => LABEL.test(cells[0]);
  if (isLabel(row)) return false;
  const isTitle = filled(header).length === 1 && isSentence(header) && between.length < 2;
  if (row.followsBlank && (isLabel(header) || isTitle || (filled(header).length <= 2 && !isNames(header)))) return true;
  if (between.length === 0) return isSplitTitle(header, row);
  return isLabel(header) && between.every(isLabel);
}

/** A name is not also a value of its column. */
function recursIn(row: SampleRow, below: readonly SampleRow[]): boolean {
  return below.some(
    ({ text, cells }) => text !== row.text && cells.some((cell, column) => cell !== '' && cell === row.cells[column]),
  );
}
