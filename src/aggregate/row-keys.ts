import { type Template, writeRows } from '../kernel/row-writer.js';
import { placeAddedCells } from '../rows/added-cells.js';
import { viewOf } from '../rows/key-table.js';
import type { Rows } from '../rows/rows.js';
import type { Groups } from './groups.js';

/**
 * Puts into `ids` the group of each chosen row as a whole, without building it. The key of an object is its JSON, which the
 * kernel can write. `idOfRow` gets the rows that it declines. Returns false, with nothing done, for rows of another kind.
 */
export function findRowKeys(rows: Rows, groups: Groups, ids: Int32Array, idOfRow: (row: number) => number): boolean {
  const { names, spans = [] } = rows.columns ?? {};
  // JSON can write one number in several ways, and an object moves a key that is an integer to the front.
  if (!rows.syntax || !names?.length || names.some((name) => /^\d+$/.test(name))) return false;
  const texts = [...names.map((name, column) => `${column === 0 ? 'j{' : ','}${JSON.stringify(name)}:`), '}'];
  const template: Template = { spans, texts, separator: -1, guardsFormulas: false, quotes: true };
  for (let index = 0; index < rows.count; ) {
    const part = rows.chosen.subarray(index, rows.count);
    const placed = part.subarray(0, placeAddedCells(rows, part, spans));
    const { bytes, ends } = writeRows(rows.kernel, rows, placed, template);
    const view = viewOf(bytes);
    for (let line = 0, start = 0; line < ends.length; start = ends[line++])
      ids[index++] = ends[line] > start ? groups.idOfJson(view, start, ends[line]) : idOfRow(part[line]);
  }
  return true;
}
