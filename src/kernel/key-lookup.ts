import { COLUMN, FACTORS, KEY_TABLE, KEY_TABLE_BYTES, MOST_CHOSEN } from './memory-map.js';
import { entriesAt, type RowKernel, type SpannedRows } from './row-kernel.js';
import { KEY_INTEGERS } from './spans.js';

/** Random, so that no input can be made whose keys all collide. */
export const HASH_FACTORS = Array.from({ length: 4 }, () => (Math.random() * 2 ** 30) | 0x20000001);

const COPIED_BYTES_PER_ROW = 128;

/** Where each kernel that has the factors leaves its results. */
const outputs = new WeakMap<RowKernel, Int32Array>();

/** The key in each chosen row's span, valid until the kernel's next call; `undefined` where the rows are too long. */
export function readKeys(kernel: RowKernel, rows: SpannedRows, span: number): Int32Array | undefined {
  const { count, stride } = rows;
  const data = kernel.placeChosen(rows, rows.chosen.subarray(0, count));
  if (data === undefined) return undefined;
  const output = prepare(kernel);
  kernel.wasm.readKeys(data, entriesAt(rows) + span * 4, stride * 4, count);
  return output;
}

/**
 * Puts into `ids` the number of each chosen row's span in a table of keys, and returns the bits of all. Declines a table
 * that is too large to be worth copying for so many rows.
 */
export function findKeys(
  kernel: RowKernel,
  rows: SpannedRows,
  span: number,
  buckets: Int32Array,
  entries: Int32Array,
  ids: Int32Array,
): number | undefined {
  const { count, stride } = rows;
  if (buckets.byteLength + entries.byteLength > Math.min(KEY_TABLE_BYTES, count * COPIED_BYTES_PER_ROW))
    return undefined;
  const data = kernel.placeChosen(rows, rows.chosen.subarray(0, count));
  if (data === undefined) return undefined;
  const output = prepare(kernel);
  kernel.integers.set(buckets, KEY_TABLE / 4);
  kernel.integers.set(entries, KEY_TABLE / 4 + buckets.length);
  const all = kernel.wasm.findKeys(data, entriesAt(rows) + span * 4, stride * 4, count, buckets.length);
  ids.set(output.subarray(0, count));
  return all;
}

function prepare(kernel: RowKernel): Int32Array {
  let output = outputs.get(kernel);
  if (!output) {
    kernel.integers.set(HASH_FACTORS, FACTORS / 4);
    output = new Int32Array(kernel.integers.buffer, COLUMN, MOST_CHOSEN * KEY_INTEGERS);
    outputs.set(kernel, output);
  }
  return output;
}
