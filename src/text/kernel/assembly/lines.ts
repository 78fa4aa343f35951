import { MOST_ROWS } from '../memory-map';
import { bits64, CR, firstBits, storeRecord } from './vectors';

export function countByte(data: usize, length: i32, byte: i32): i32 {
  const splat = i8x16.splat(<i8>byte);
  let count = 0;
  for (let base = 0; base < length; base += 64) {
    count += <i32>popcnt(firstBits(inline.always(bits64(data + base, splat)), length - base));
  }
  return count;
}

export function indexLines(data: usize, length: i32, terminator: i32, dropsCr: bool, table: usize): i32 {
  const splat = i8x16.splat(<i8>terminator);
  let rows = 0;
  // The first pass only notes the terminators. It stores two whether or not the 64 bytes have as many, since a branch
  // on that could not be predicted; what is spare is overwritten.
  for (let base = 0; base < length; base += 64) {
    if (rows > MOST_ROWS) return -1;
    let bits = firstBits(inline.always(bits64(data + base, splat)), length - base);
    let entry = table + ((<usize>rows) << 4);
    rows += <i32>popcnt(bits);
    do {
      store<i32>(entry, base + <i32>ctz(bits));
      bits &= bits - 1;
      store<i32>(entry, base + <i32>ctz(bits), 16);
      bits &= bits - 1;
      entry += 32;
    } while (bits);
  }
  let start = 0;
  for (let row = 0; row < rows; row++) {
    const index = load<i32>(table + ((<usize>row) << 4));
    const end = dropsCr && load<u8>(data + index - 1) === CR && index > start ? index - 1 : index;
    inline.always(storeRecord(table, row, start, end, index + 1, row));
    start = index + 1;
  }
  if (start === length) return rows;
  storeRecord(table, rows, start, length, length, rows);
  return rows + 1;
}
