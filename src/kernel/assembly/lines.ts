import { MOST_ROWS } from '../memory-map';
import { bits64, CR, firstBits, storeRecord } from './vectors';

/** As many as `tally64` can count before a lane overflows. */
export const MOST_COUNTED_BYTES = 63 * 64;

/** Counts the 64 bytes at `pointer` that equal the splat into the lanes of a tally, which costs less than their bits. */
export function tally64(tally: v128, pointer: usize, splat: v128): v128 {
  const low = i8x16.add(i8x16.eq(v128.load(pointer), splat), i8x16.eq(v128.load(pointer, 16), splat));
  const high = i8x16.add(i8x16.eq(v128.load(pointer, 32), splat), i8x16.eq(v128.load(pointer, 48), splat));
  return i8x16.sub(tally, i8x16.add(low, high));
}

export function sumBytes(tally: v128): i32 {
  const sums = i32x4.extadd_pairwise_i16x8_u(i16x8.extadd_pairwise_i8x16_u(tally));
  const halves = i64x2.extract_lane(sums, 0) + i64x2.extract_lane(sums, 1);
  return <i32>halves + <i32>(halves >> 32);
}

export function countByte(data: usize, length: i32, byte: i32): i32 {
  const splat = i8x16.splat(<i8>byte);
  let count = 0;
  let base = 0;
  while (base + 64 <= length) {
    const last = min(length, base + MOST_COUNTED_BYTES) - 64;
    let tally = i8x16.splat(0);
    for (; base <= last; base += 64) tally = inline.always(tally64(tally, data + base, splat));
    count += inline.always(sumBytes(tally));
  }
  return count + <i32>popcnt(firstBits(bits64(data + base, splat), length - base));
}

export function indexLines(data: usize, length: i32, terminator: i32, dropsCr: bool, table: usize): i32 {
  const splat = i8x16.splat(<i8>terminator);
  const full = table + ((<usize>MOST_ROWS) << 4);
  let entry = table;
  // The first pass only notes the terminators.
  let base = 0;
  for (; base + 64 <= length; base += 64) {
    if (entry > full) return -1;
    entry = inline.always(noteBits(entry, base, inline.always(bits64(data + base, splat))));
  }
  entry = noteBits(entry, base, firstBits(bits64(data + base, splat), length - base));
  const dropped = dropsCr ? <i32>CR : -1;
  const before = data - 1;
  let start = 0;
  let rows = 0;
  for (let record = table; record < entry; record += 16) {
    const index = load<i32>(record, 4);
    if (<i32>load<u8>(before + index) === dropped && index > start) store<i32>(record, index - 1, 4);
    store<i32>(record, start);
    start = index + 1;
    store<i32>(record, start, 8);
    store<i32>(record, rows++, 12);
  }
  if (start === length) return rows;
  storeRecord(table, rows, start, length, length, rows);
  return rows + 1;
}

/**
 * Stores each bit's index as the end of a record, and returns the entry after them. It stores two whether or not there are
 * as many, since a branch on that could not be predicted; what is spare is overwritten.
 */
function noteBits(first: usize, base: i32, given: u64): usize {
  let bits = given;
  let entry = first;
  do {
    store<i32>(entry, base + <i32>ctz(bits), 4);
    bits &= bits - 1;
    store<i32>(entry, base + <i32>ctz(bits), 20);
    bits &= bits - 1;
    entry += 32;
  } while (bits);
  return first + ((<usize>popcnt(given)) << 4);
}
