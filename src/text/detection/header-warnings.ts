import { quoted } from '../../errors/printable.js';
import { looksLikeData, namesTypedColumn, startsTable, usedWidth } from './row-shapes.js';
import type { SampleRow } from './sample-rows.js';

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
  const startsAnother = (row: SampleRow, at: number): boolean =>
    at > index &&
    (row.followsBlank || rows[at - 1].followsBlank) &&
    row.text !== header.text &&
    startsTable(rows, at) &&
    (usedWidth(row) > usedWidth(header) || (at > index + 1 && namesTypedColumn(rows, at)));
  const second = rows.find(startsAnother);
  if (second) {
    const above = linesBefore + second.line;
    warnings.push(
      `Another table seems to start at line ${above + 1}. End before it with toLine, or read it with skipLines: ${above}.`,
    );
  }
  return warnings;
}
