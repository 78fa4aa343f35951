import { cellText } from '../csv/write-cell.js';
import { printable } from '../errors/printable.js';
import { Numeral } from '../json/spelled.js';
import { cutToWidth, padToWidth, paint, widthOf } from './terminal.js';

const GAP = '  ';
const NARROWEST = 8;
/** Digits with any marks, other than an IPv4 address. */
const NUMERAL = /^(?!(\d+\.){3}\d+$)([+-]?[\d.,]+(e[+-]?\d+)?)?$/i;

/**
 * Rows as aligned columns within a width. The widest columns give way first, and those that still do not fit are named.
 * Without rows, the heading has the `known` columns.
 */
export function renderRows(values: unknown[], width: number, known: readonly string[]): string {
  const isRow = (value: unknown): boolean => typeof value === 'object' && value !== null && !(value instanceof Numeral);
  const rows = values.map((value) => new Map(isRow(value) ? Object.entries(value as object) : [['value', value]]));
  const names = rows.length > 0 ? [...new Set(rows.flatMap((row) => [...row.keys()]))] : known;
  const columns = names.map((name) => [name, ...rows.map((row) => cellText(row.get(name)))].map(printable));
  const widths = fitWidths(
    columns.map((cells) => cells.reduce((widest, cell) => Math.max(widest, widthOf(cell)), 1)),
    width,
  );
  const shown = widths.map((room, column) => {
    const isNumeric = columns[column].slice(1).every((cell) => NUMERAL.test(cell));
    return columns[column].map((cell) => padToWidth(cutToWidth(cell, room), room, isNumeric));
  });
  const lines = (shown[0] ?? []).map((_, row) =>
    shown
      .map((cells) => cells[row])
      .join(GAP)
      .trimEnd(),
  );
  if (lines.length > 0) lines[0] = paint(lines[0], 'bold');
  const hidden = names.slice(widths.length).map(printable);
  if (hidden.length > 0) lines.push(paint(cutToWidth(`${hidden.length} more: ${hidden.join(', ')}`, width), 'dim'));
  return lines.map((line) => `${line}\n`).join('');
}

/** The widths of as many columns as fit. */
function fitWidths(wanted: number[], width: number): number[] {
  const within = (widest: number, count: number): number[] =>
    wanted.slice(0, count).map((each) => Math.min(each, widest));
  const fits = (widths: number[]): boolean =>
    widths.reduce((sum, each) => sum + each + GAP.length, -GAP.length) <= width;
  let count = 1;
  while (count < wanted.length && fits(within(NARROWEST, count + 1))) count++;
  let widest = width;
  while (widest > 1 && !fits(within(widest, count))) widest--;
  return within(widest, count);
}
