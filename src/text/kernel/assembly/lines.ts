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
  let start = 0;
  for (let base = 0; base < length; base += 64) {
    for (let bits = firstBits(inline.always(bits64(data + base, splat)), length - base); bits; bits &= bits - 1) {
      const index = base + <i32>ctz(bits);
      const end = dropsCr && load<u8>(data + index - 1) === CR && index > start ? index - 1 : index;
      inline.always(storeRecord(table, rows, start, end, index + 1, rows));
      rows++;
      start = index + 1;
    }
  }
  if (start === length) return rows;
  storeRecord(table, rows, start, length, length, rows);
  return rows + 1;
}
