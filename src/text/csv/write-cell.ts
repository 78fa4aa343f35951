import { isDate } from 'node:util/types';
import { GROUPED } from '../bytes/numerals.js';
import { stringifyJson } from '../json/stringify.js';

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

/** Returns a function that renders any value as one CSV cell, and calls `onEscape` where it guards a formula. */
export function createCellWriter(
  separator: string,
  escapeFormulas: boolean,
  onEscape?: () => void,
): (value: unknown) => string {
  // Every separator that a reader may sniff or a spreadsheet split on is quoted, not just this one.
  const needsQuotes = new RegExp(
    `["\\r\\n,;|\\t\\u${separator.charCodeAt(0).toString(16).padStart(4, '0')}]|^[\\s#]|\\s$`,
  );
  return (value) => {
    let text = cellText(value);
    if (escapeFormulas && typeof value !== 'number' && isFormula(text)) {
      text = `'${text}`;
      onEscape?.();
    }
    return needsQuotes.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
}

/** A row of nothing but empty cells would be taken for a blank line, so its first is quoted. */
export function joinCells(cells: string[], separator: string): string {
  const line = cells.join(separator);
  return line.length < Math.max(1, cells.length) ? `""${line}` : line;
}

export function cellText(value: unknown): string {
  if (typeof value === 'string') return value;
  if (value === null || value === undefined) return '';
  if (typeof value === 'object' && isDate(value)) return value.toISOString();
  if (Buffer.isBuffer(value)) return value.toString();
  return ['number', 'bigint', 'boolean'].includes(typeof value) ? String(value) : stringifyJson(value);
}
