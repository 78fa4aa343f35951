import { printable } from '../errors/printable.js';
import type { Key } from '../sinks/aggregate/key.js';
import { drawBar, paint, widthOf } from './terminal.js';

export interface Table {
  /** The name of the key, and then of each number. */
  heading: string[];
  rows: { key: Key; numbers: number[]; bar: number }[];
}

const WIDEST_KEY = 48;
const WIDEST_BAR = 40;

/** Aligned, with bars in proportion to the largest. */
export function renderTable({ heading, rows }: Table, columns: number): string {
  const body = rows.map(({ key, numbers }) => [shorten(printable(describeKey(key))), ...numbers.map(formatNumber)]);
  const cells = [heading.map(printable), ...body];
  const widths = heading.map((_, column) => cells.reduce((widest, row) => Math.max(widest, widthOf(row[column])), 0));
  const pad = (cell: string, column: number): string => {
    const space = ' '.repeat(widths[column] - widthOf(cell));
    return column === 0 ? cell + space : space + cell;
  };
  const [top, ...lines] = cells.map((row) => row.map(pad).join('  '));
  const room = Math.min(WIDEST_BAR, columns - widthOf(top) - 3);
  const largest = rows.reduce((most, { bar }) => Math.max(most, Math.abs(bar)), 0);
  const barOf = (index: number): string =>
    room > 3 && largest > 0 ? `  ${paint(drawBar(Math.abs(rows[index].bar) / largest, room), 'cyan')}` : '';
  return [paint(top, 'bold'), ...lines.map((line, index) => line + barOf(index)), ''].join('\n');
}

/** One row a line, whatever a key holds. */
export function renderTabs({ rows }: Table): string {
  return rows
    .map(({ key, numbers }) => `${[printable(String(key).replaceAll('\\', '\\\\')), ...numbers].join('\t')}\n`)
    .join('');
}

/** An object in the rows' order. Where `1` and `"1"` are both keys, the string keeps its quotes. */
export function renderJson(groups: [Key, unknown][]): string {
  const others = new Set(groups.filter(([key]) => typeof key !== 'string').map(([key]) => String(key)));
  const nameOf = (key: Key): string => (typeof key === 'string' && others.has(key) ? JSON.stringify(key) : String(key));
  const members = groups.map(([key, value]) => `${JSON.stringify(nameOf(key))}:${JSON.stringify(value)}`);
  // What this escapes beyond JSON.stringify is still JSON.
  return `${printable(`{${members.join(',')}}`)}\n`;
}

export function formatNumber(value: number): string {
  if (Number.isNaN(value)) return '-';
  return value.toLocaleString(
    'en-US',
    Math.abs(value) < 1 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 2 },
  );
}

function describeKey(key: Key): string {
  if (key === null) return '(none)';
  return key === '' ? '(empty)' : String(key);
}

function shorten(text: string): string {
  return text.length > WIDEST_KEY ? `${text.slice(0, WIDEST_KEY - 1).toWellFormed()}…` : text;
}
