/** Four integers a record, at `row * STRIDE`. Indexes count bytes from the start of the block. */
export type RecordTable = Int32Array;

export const STRIDE = 4;
export const START = 0;
/** Where the record ends, before its terminator. */
export const END = 1;
/** Where the record after it starts. */
export const NEXT = 2;
/** How many of the block's lines lie before the record. */
export const LINE = 3;

export interface RecordIndex {
  table: RecordTable;
  /** The lines of the whole block, an unterminated last one included. */
  lineCount: number;
}

export function pickRows(table: RecordTable, rows: ArrayLike<number>): RecordTable {
  const picked = new Int32Array(rows.length * STRIDE);
  for (let index = 0; index < rows.length; index++) {
    for (let field = 0; field < STRIDE; field++) picked[index * STRIDE + field] = table[rows[index] * STRIDE + field];
  }
  return picked;
}

/** The first row whose `field` is at least `value`, or the number of rows. */
export function firstRowReaching(table: RecordTable, field: number, value: number): number {
  let low = 0;
  let high = table.length / STRIDE;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (table[middle * STRIDE + field] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
