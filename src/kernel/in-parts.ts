import { LINE, type RecordIndex, type RecordTable, STRIDE } from '../bytes/record-table.js';
import { FLAG_BITS } from './csv-syntax.js';
import type { CsvIndex } from './kernel.js';

/** No input this short can overflow the kernel's tables. */
export const SAFE_BYTES = 128 * 1024;

type Part = RecordIndex & { cells?: Int32Array };

/**
 * Indexes bytes that are too many or too dense for the kernel, a part at a time, and joins the results. `lastBoundary`
 * gives the index after the last record end in some bytes that start with a record, or less than 1.
 */
export function indexInParts(
  bytes: Buffer,
  lastBoundary: (bytes: Buffer) => number,
  index: (part: Buffer) => Part,
): CsvIndex {
  const tables: Int32Array[] = [];
  const cellLists: Int32Array[] = [];
  let lineCount = 0;
  for (let start = 0; start < bytes.length; ) {
    const length = lengthOfPart(bytes, start, lastBoundary);
    const part = index(bytes.subarray(start, start + length));
    tables.push(shiftTable(part.table, start, lineCount));
    if (part.cells) cellLists.push(shiftCells(part.cells, start));
    lineCount += part.lineCount;
    start += length;
  }
  return { table: join(tables), cells: join(cellLists), lineCount };
}

/** As many whole records from `start` as are safe, or else about one. */
export function lengthOfPart(bytes: Buffer, start: number, lastBoundary: (bytes: Buffer) => number): number {
  for (let size = SAFE_BYTES; start + size < bytes.length; size *= 2) {
    const length = lastBoundary(bytes.subarray(start, start + size));
    if (length > 0) return length;
  }
  return bytes.length - start;
}

function shiftTable(table: RecordTable, bytes: number, lines: number): RecordTable {
  for (let index = 0; index < table.length; index++) table[index] += index % STRIDE === LINE ? lines : bytes;
  return table;
}

function shiftCells(cells: Int32Array, bytes: number): Int32Array {
  for (let index = 0; index < cells.length; ) {
    for (let count = cells[index++] >> FLAG_BITS; count > 0; count--) cells[index++] += bytes;
  }
  return cells;
}

function join(parts: Int32Array[]): Int32Array {
  if (parts.length === 1) return parts[0];
  const whole = new Int32Array(parts.reduce((sum, part) => sum + part.length, 0));
  let index = 0;
  for (const part of parts) {
    whole.set(part, index);
    index += part.length;
  }
  return whole;
}
