import { isDate } from 'node:util/types';
import { NUMBER_BYTES, putNumber } from '../bytes/put-number.js';
import { putText, putTime } from '../bytes/put-text.js';
import { ADDED, ADDED_BYTES, ADDED_SPANS } from '../kernel/memory-map.js';
import { BOOLEAN, CONVERTED, KIND_BITS, KIND_MASK, NUMBER, TEXT } from '../kernel/spans.js';
import type { Rows } from './rows.js';

/** Room for a cell is left at the start of each row, and a longer one goes to the plain writer. */
const LONGEST_CELL_BYTES = ADDED_BYTES / 8;

/**
 * Gives bytes, in a second buffer, to the cells that are values, so that the kernel can write them beside the others. A
 * value that has no simple text is left for the plain writer. Returns for how many of the rows there was room.
 */
export function placeAddedCells(rows: Rows, chosen: Int32Array, spans: readonly number[]): number {
  if (!rows.hasValues) return chosen.length;
  const { heap, integers } = rows.kernel;
  const { entries } = rows;
  let end = ADDED;
  for (let index = 0; index < chosen.length; index++) {
    if (end > ADDED + ADDED_BYTES - LONGEST_CELL_BYTES) return index;
    if (chosen[index] < 0) continue;
    const entry = rows.entryOf(chosen[index]);
    for (const span of spans) {
      const word = span < 0 ? 0 : entries[entry + span + 1];
      // The kernel writes a value that the span holds itself.
      if (word < 0 || (word & KIND_MASK) !== CONVERTED) continue;
      const value = rows.valueOfCell(entries[entry + span]);
      const kind = kindOf(value);
      const cellEnd = kind === CONVERTED ? -1 : put(heap, end, value);
      integers[ADDED_SPANS / 4 + entry + span] = end - ADDED;
      integers[ADDED_SPANS / 4 + entry + span + 1] = cellEnd < 0 ? CONVERTED : ((cellEnd - ADDED) << KIND_BITS) | kind;
      if (cellEnd >= 0) end = cellEnd;
    }
  }
  return chosen.length;
}

function kindOf(value: unknown): number {
  if (typeof value === 'string') return value.isWellFormed() ? TEXT : CONVERTED;
  if (typeof value === 'number') return Number.isFinite(value) ? NUMBER : CONVERTED;
  if (typeof value === 'boolean') return BOOLEAN;
  if (typeof value === 'bigint') return NUMBER;
  // A subclass may have a `toJSON` of its own.
  return isDate(value) && value.constructor === Date ? TEXT : CONVERTED;
}

/** Returns -1 where it does not fit. */
function put(heap: Buffer, start: number, value: unknown): number {
  const room = ADDED + ADDED_BYTES - start;
  if (typeof value === 'object') return room < 32 ? -1 : putTime(heap, start, (value as Date).getTime());
  if (typeof value === 'number') return room < NUMBER_BYTES ? -1 : putNumber(heap, start, value);
  const text = String(value);
  return text.length * 3 > room ? -1 : putText(heap, start, text);
}
