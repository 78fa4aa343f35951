import { MOST_ROWS } from '../memory-map';
import { bits16, bits64, CR, firstBits, joinBits, storeRecord } from './vectors';

// A needle is its bytes, then as many mask bytes: 0x20 where the letter's case is ignored. `probeA` and `probeB`
// index two of its rarest bytes; only where both match is the whole needle compared.

let lineCount = 0;

export function matchedLineCount(): i32 {
  return lineCount;
}

export function findAll(
  data: usize,
  length: i32,
  needle: usize,
  size: i32,
  probeA: i32,
  probeB: i32,
  found: usize,
): i32 {
  const byteA = v128.load8_splat(needle + probeA);
  const byteB = v128.load8_splat(needle + probeB);
  const maskA = v128.load8_splat(needle + size + probeA);
  const maskB = v128.load8_splat(needle + size + probeB);
  const starts = length - size + 1;
  let count = 0;
  for (let base = 0; base < starts; base += 64) {
    const a = data + base + probeA;
    const b = data + base + probeB;
    const first = inline.always(probe(a, b, byteA, byteB, maskA, maskB));
    const second = inline.always(probe(a + 16, b + 16, byteA, byteB, maskA, maskB));
    const third = inline.always(probe(a + 32, b + 32, byteA, byteB, maskA, maskB));
    const fourth = inline.always(probe(a + 48, b + 48, byteA, byteB, maskA, maskB));
    if (!v128.any_true(v128.or(v128.or(first, second), v128.or(third, fourth)))) continue;
    const candidates = inline.always(joinBits(first, second, third, fourth));
    for (let bits = firstBits(candidates, starts - base); bits; bits &= bits - 1) {
      const index = base + <i32>ctz(bits);
      if (inline.always(equals(data + index, needle, size))) store<i32>(found + (count++ << 2), index);
    }
  }
  return count;
}

export function matchLines(
  data: usize,
  length: i32,
  terminator: i32,
  dropsCr: bool,
  needle: usize,
  size: i32,
  probeA: i32,
  probeB: i32,
  table: usize,
): i32 {
  const splat = i8x16.splat(<i8>terminator);
  const byteA = v128.load8_splat(needle + probeA);
  const byteB = v128.load8_splat(needle + probeB);
  const maskA = v128.load8_splat(needle + size + probeA);
  const maskB = v128.load8_splat(needle + size + probeB);
  let rows = 0;
  let lines = 0;
  let base = 0;
  while (base < length) {
    const a = data + base + probeA;
    const b = data + base + probeB;
    const first = inline.always(probe(a, b, byteA, byteB, maskA, maskB));
    const second = inline.always(probe(a + 16, b + 16, byteA, byteB, maskA, maskB));
    const third = inline.always(probe(a + 32, b + 32, byteA, byteB, maskA, maskB));
    const fourth = inline.always(probe(a + 48, b + 48, byteA, byteB, maskA, maskB));
    const terminators = inline.always(bits64(data + base, splat));
    let match = -1;
    if (v128.any_true(v128.or(v128.or(first, second), v128.or(third, fourth)))) {
      for (let bits = inline.always(joinBits(first, second, third, fourth)); bits && match < 0; bits &= bits - 1) {
        const index = base + <i32>ctz(bits);
        if (index + size <= length && inline.always(equals(data + index, needle, size))) match = index;
      }
    }
    if (match < 0) {
      lines += <i32>popcnt(firstBits(terminators, length - base));
      base += 64;
      continue;
    }
    if (rows > MOST_ROWS) return -1;
    lines += <i32>popcnt(firstBits(terminators, match - base));
    const start = inline.always(lineStart(data, match, splat));
    const stop = inline.always(lineStop(data, match + size, length, splat));
    if (stop === length) {
      inline.always(storeRecord(table, rows++, start, length, length, lines));
      break;
    }
    const end = dropsCr && load<u8>(data + stop - 1) === CR ? stop - 1 : stop;
    inline.always(storeRecord(table, rows++, start, end, stop + 1, lines++));
    base = stop + 1;
  }
  lineCount = length > 0 && <i32>load<u8>(data + length - 1) !== terminator ? lines + 1 : lines;
  return rows;
}

function probe(a: usize, b: usize, byteA: v128, byteB: v128, maskA: v128, maskB: v128): v128 {
  return v128.and(i8x16.eq(v128.or(v128.load(a), maskA), byteA), i8x16.eq(v128.or(v128.load(b), maskB), byteB));
}

function equals(pointer: usize, needle: usize, size: i32): bool {
  for (let index = 0; index < size; index++) {
    if ((load<u8>(pointer + index) | load<u8>(needle + size + index)) !== load<u8>(needle + index)) return false;
  }
  return true;
}

function lineStart(data: usize, from: i32, splat: v128): i32 {
  for (let end = from; end > 0; end -= 16) {
    const bits = bits16(data + end - 16, splat);
    if (bits) return max(0, end + 16 - <i32>clz(bits));
  }
  return 0;
}

function lineStop(data: usize, from: i32, length: i32, splat: v128): i32 {
  for (let index = from; index < length; index += 16) {
    const bits = bits16(data + index, splat);
    if (bits) return min(length, index + <i32>ctz(bits));
  }
  return length;
}
