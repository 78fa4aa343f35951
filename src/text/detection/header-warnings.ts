import { quoted } from '../../errors/printable.js';
import {
  columnsNamedBy,
  hasValueAboveWords,
  isText,
  isWords,
  looksLikeData,
  namesTypedColumn,
  startsTable,
  usedWidth,
} from './row-shapes.js';
import type { SampleRow } from './sample-rows.js';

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
  if (!isConfirmed && looksLikeData(header, rows.slice(index + 1))) {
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
  if (second) {
    const above = linesBefore + second.line;
    warnings.push(
      `Another table seems to start at line ${above + 1}. End before it with toLine, or read it with skipLines: ${above}.`,
    );
  }
  return warnings;
}

/** The header of another table, below that of `rows[index]`. */
export function findSecondTable(rows: SampleRow[], index: number): SampleRow | undefined {
  return rows.find((_, at) => at > index && startsAnotherTable(rows, index, at));
}

function startsAnotherTable(rows: SampleRow[], index: number, at: number): boolean {
  const row = rows[at];
  if (!(row.followsBlank || rows[at - 1].followsBlank) || row.text === rows[index].text) return false;
  const hasRowsAbove = at > index + 1;
  if (startsTable(rows, at))
    return usedWidth(row) > usedWidth(rows[index]) || (hasRowsAbove && namesTypedColumn(rows, at));
  return hasRowsAbove && !rows[at + 1]?.followsBlank && columnsNamedBy(rows, at).length > 0;
}

/** A title or notes that are as wide as their table pass for its header, and leave the real one among the first rows. */
function findRivalHeader(rows: SampleRow[], index: number): SampleRow | undefined {
  const top = rows.slice(index + 1, index + 1 + MOST_NOTES);
  return top.find((row, at) => {
    if (row.text === rows[index].text || row.cells.length !== rows[index].cells.length) return false;
    const below = rows.slice(index + 2 + at);
    if (recursIn(row, below)) return false;
    if (below.length > 1 && isWords(row) && hasValueAboveWords(rows[index], below)) return true;
    const columns = columnsNamedBy(rows, index + 1 + at);
    const isValue = ({ cells }: SampleRow): boolean => columns.every((column) => !isText(cells[column] ?? ''));
    return columns.length > 0 && !top.slice(0, at).some(isValue);
  });
}

/** A name is not also a value of its column. */
function recursIn(row: SampleRow, below: readonly SampleRow[]): boolean {
  return below.some(
    ({ text, cells }) => text !== row.text && cells.some((cell, column) => cell !== '' && cell === row.cells[column]),
  );
}
