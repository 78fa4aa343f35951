import { isDate } from 'node:util/types';
import { GROUPED } from '../bytes/numerals.js';
import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import { stringifyJson } from '../json/stringify.js';
import { replaceQuotes } from './replace-quotes.js';

// Spreadsheets also run a formula that follows blanks, and take the full-width signs for the plain ones.
const FORMULA = /^(?:[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])/;
const LONGEST_GROUPED = 400;
const PLAIN_NUMBER = /^[+-]?(\d+([.,]\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** A lone sign or a number is nothing that a spreadsheet would run. */
export function isFormula(text: string): boolean {
  return FORMULA.test(text) && text !== '-' && text !== '+' && !PLAIN_NUMBER.test(text) && !isGroupedNumber(text);
}

function isGroupedNumber(text: string): boolean {
  return text.length <= LONGEST_GROUPED && GROUPED.test(text);
}

export interface CellStyle {
  separator: string;
  escapeFormulas: boolean;
  /** `safe` quotes whatever some reader might misread, and `sparing` only what every reader would. */
  quoting: 'safe' | 'sparing' | 'never';
  nullAs: string | undefined;
}

/** Returns a function that renders any value as one CSV cell, and calls `onEscape` where it guards a formula. */
export function createCellWriter(
  { separator, escapeFormulas, quoting, nullAs }: CellStyle,
  onEscape?: () => void,
): (value: unknown) => string {
  // Every separator that a reader may sniff or a spreadsheet split on is quoted, not just this one.
  const needsQuotes = new RegExp(
    `["\\r\\n,;|\\t\\u${separator.charCodeAt(0).toString(16).padStart(4, '0')}]|^[\\s#]|\\s$`,
  );
  return (value) => {
    if (value === null || value === undefined) return nullAs ?? '';
    let text = cellText(value);
    if (escapeFormulas && typeof value !== 'number' && isFormula(text)) {
      text = `'${text}`;
      onEscape?.();
    }
    const isPlain = quoting === 'safe' ? !needsQuotes.test(text) : !text.includes(separator) && !/[\r\n]/.test(text);
    if (isPlain && text !== nullAs) return text;
    if (quoting !== 'never') return `"${replaceQuotes(text, '"', '""')}"`;
    const cause = isPlain ? 'is spelled as null is' : 'holds the separator or a line break';
    throw new Refusal(
      'ERR_INVALID_VALUE',
      `The cell ${quoted(text)} ${cause}, and so needs quotes. Allow them, or change the cell.`,
    );
  };
}

/**
 * Two lines would be misread as they stand, so their first cell is quoted, unless that cell means null. One of nothing
 * but empty cells looks blank, and PostgreSQL takes `\.` for the end of the data.
 */
export function joinCells(cells: string[], { separator, quoting, nullAs }: CellStyle): string {
  const line = cells.join(separator);
  const first = cells[0] ?? '';
  const isEndMarker = line === '\\.';
  if (isEndMarker && quoting === 'never')
    throw new Refusal(
      'ERR_INVALID_VALUE',
      'The line \\. would end the data for PostgreSQL, and so needs quotes. Allow them, or change the cell.',
    );
  const isMisread = line.length < Math.max(1, cells.length) || isEndMarker;
  return isMisread && quoting === 'safe' && first !== nullAs ? `"${first}"${line.slice(first.length)}` : line;
}

export function cellText(value: unknown): string {
  if (typeof value === 'string') return value;
  if (value === null || value === undefined) return '';
  if (typeof value === 'object' && isDate(value)) return value.toISOString();
  if (Buffer.isBuffer(value)) return value.toString();
  return ['number', 'bigint', 'boolean'].includes(typeof value) ? String(value) : stringifyJson(value);
}
