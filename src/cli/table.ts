import { printable } from '../errors/printable.js';
import { type Key, toExactKey } from '../fields/key.js';
import { orderedRow } from '../json/spelled.js';
import { stringifyJson } from '../json/stringify.js';
import { cutToWidth, drawBar, padToWidth, paint, print, widthOf } from './terminal.js';

export interface Table {
  keyNames: string[];
  numberNames: string[];
  /** NaN is no number. */
  groups: { keys: unknown[]; numbers: number[] }[];
  /** Which of the numbers is drawn. */
  barColumn: number;
}

interface Printing {
  json?: boolean;
  limit?: number;
  /** Whether a pipe gets the names too. */
  hasHeading: boolean;
}

const WIDEST_KEY = 48;
const NARROWEST_KEY = 12;
const WIDEST_BAR = 40;
const NARROWEST_BAR = 6;
/** Two columns before a bar, and the last of the line, at which some terminals wrap. */
const BAR_MARGINS = 3;

/** Aligned on a terminal, with tabs in a pipe, or as a JSON array of rows. */
export function printGroups(whole: Table, { json, limit, hasHeading }: Printing): Promise<void> {
  const table = { ...whole, groups: whole.groups.slice(0, limit) };
  const names = [...table.keyNames, ...table.numberNames];
  if (json) {
    const rows = table.groups.map(({ keys, numbers }) =>
      orderedRow([...keys, ...numbers].map((value, index) => [names[index], value])),
    );
    return print(`${printable(stringifyJson(rows))}\n`);
  }
  if (process.stdout.isTTY) return print(renderTable(table, process.stdout.columns || 80));
  return print((hasHeading ? `${names.map(printable).join('\t')}\n` : '') + renderTabs(table));
}

/** With bars in proportion to the largest. Keys give way to them; where that is not enough, each bar is under its row. */
function renderTable({ keyNames, numberNames, groups, barColumn }: Table, columns: number): string {
  const cells = [
    [...keyNames, ...numberNames].map(printable),
    ...groups.map(({ keys, numbers }) => [
      ...keys.map((key) => printable(describeKey(key))),
      ...numbers.map(formatNumber),
    ]),
  ];
  const widths = cells[0].map((_, column) => cells.reduce((widest, row) => Math.max(widest, widthOf(row[column])), 0));
  const bars = groups.map(({ numbers }) => Math.abs(numbers[barColumn]) || 0);
  const largest = keyNames.length > 0 ? bars.reduce((most, bar) => Math.max(most, bar), 0) : 0;
  // Times differ at their ends, so they are never cut.
  const cuttable = [...keyNames.keys()].filter((column) => !groups.some(({ keys }) => keys[column] instanceof Date));
  const roomLeft = (): number => widths.reduce((left, width) => left - width - 2, columns + 2);
  const wanted = largest > 0 ? NARROWEST_BAR + BAR_MARGINS : 0;
  for (let widest = WIDEST_KEY; widest >= NARROWEST_KEY; widest--) {
    for (const column of cuttable) widths[column] = Math.min(widths[column], widest);
    if (roomLeft() >= wanted) break;
  }
  const pad = (cell: string, column: number): string =>
    padToWidth(cutToWidth(cell, widths[column]), widths[column], column >= keyNames.length);
  const [top, ...lines] = cells.map((row) => row.map(pad).join('  '));
  const isBeside = roomLeft() >= wanted;
  const room = Math.max(1, Math.min(WIDEST_BAR, (isBeside ? roomLeft() : columns) - BAR_MARGINS));
  const barOf = (index: number): string =>
    largest > 0 ? `${isBeside ? '' : '\n'}  ${paint(drawBar(bars[index] / largest, room), 'cyan')}` : '';
  return [paint(top, 'bold'), ...lines.map((line, index) => line + barOf(index)), ''].join('\n');
}

/** One row a line, whatever a key holds. */
function renderTabs({ groups }: Table): string {
  const keyText = (key: unknown): string => printable(String(toExactKey(key)).replaceAll('\\', '\\\\'));
  return groups
    .map(
      ({ keys, numbers }) =>
        `${[...keys.map(keyText), ...numbers.map((number) => (Number.isNaN(number) ? '' : number))].join('\t')}\n`,
    )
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

function describeKey(key: unknown): string {
  if (key === null) return '(none)';
  if (key instanceof Date) return key.toISOString().replace(/(:00)?\.000Z$/, 'Z');
  return key === '' ? '(empty)' : String(toExactKey(key));
}
