import { MOST_ROWS } from '../memory-map';
import { MOST_COUNTED_BYTES, sumBytes, tally64 } from './lines';
import { bits16, bits64, CR, firstBits, joinBits, storeRecord } from './vectors';

// A needle is its bytes, its mask and its spreads, as in ../needle.ts. `probeA` and `probeB` index two of its rarest
// bytes, which have no spread; only where both match is the whole needle compared.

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
  const starts = length - size + 1;
  const folds = inline.always(foldsCase(needle, size, probeA, probeB));
  let count = 0;
  for (let base = 0; base < starts; base += 64) {
    base = folds
      ? inline.always(skip(data, base, starts, needle, size, probeA, probeB, 0, true, false))
      : inline.always(skip(data, base, starts, needle, size, probeA, probeB, 0, false, false));
    const candidates = inline.always(candidatesAt(data + base, needle, size, probeA, probeB));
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
  const folds = inline.always(foldsCase(needle, size, probeA, probeB));
  let rows = 0;
  let base = 0;
  lineCount = 0;
  while (base < length) {
    const limit = min(length, base + MOST_COUNTED_BYTES);
    base = folds
      ? inline.always(skip(data, base, limit, needle, size, probeA, probeB, terminator, true, true))
      : inline.always(skip(data, base, limit, needle, size, probeA, probeB, terminator, false, true));
    const terminators = inline.always(bits64(data + base, splat));
    let match = -1;
    let bits = inline.always(candidatesAt(data + base, needle, size, probeA, probeB));
    for (; bits && match < 0; bits &= bits - 1) {
      const index = base + <i32>ctz(bits);
      if (index + size <= length && inline.always(equals(data + index, needle, size))) match = index;
    }
    lineCount += <i32>popcnt(firstBits(terminators, (match < 0 ? length : match) - base));
    if (match < 0) {
      base += 64;
      continue;
    }
    if (rows > MOST_ROWS) return -1;
    const start = inline.always(lineStart(data, match, splat));
    const stop = inline.always(lineStop(data, match + size, length, splat));
    if (stop === length) {
      inline.always(storeRecord(table, rows++, start, length, length, lineCount));
      break;
    }
    const end = dropsCr && load<u8>(data + stop - 1) === CR ? stop - 1 : stop;
    inline.always(storeRecord(table, rows++, start, end, stop + 1, lineCount++));
    base = stop + 1;
  }
  if (length > 0 && <i32>load<u8>(data + length - 1) !== terminator) lineCount++;
  return rows;
}

function foldsCase(needle: usize, size: i32, probeA: i32, probeB: i32): bool {
  return (load<u8>(needle + size + probeA) | load<u8>(needle + size + probeB)) !== 0;
}

/**
 * Steps over 64 bytes at a time while they hold no candidate, and stops short of `limit`. Where it `counts`, it adds the
 * terminators that it passed to `lineCount`. The flags are constants, so that each loop is compiled without the others' work.
 */
function skip(
  data: usize,
  from: i32,
  limit: i32,
  needle: usize,
  size: i32,
  probeA: i32,
  probeB: i32,
  terminator: i32,
  folds: bool,
  counts: bool,
): i32 {
  const splat = i8x16.splat(<i8>terminator);
  const byteA = v128.load8_splat(needle + probeA);
  const byteB = v128.load8_splat(needle + probeB);
  const maskA = v128.load8_splat(needle + size + probeA);
  const maskB = v128.load8_splat(needle + size + probeB);
  const last = data + limit - 64;
  let tally = i8x16.splat(0);
  let pointer = data + from;
  for (; pointer < last; pointer += 64) {
    const a = pointer + probeA;
    const b = pointer + probeB;
    const first = inline.always(probe(v128.load(a), v128.load(b), byteA, byteB, maskA, maskB, folds));
    const second = inline.always(probe(v128.load(a, 16), v128.load(b, 16), byteA, byteB, maskA, maskB, folds));
    const third = inline.always(probe(v128.load(a, 32), v128.load(b, 32), byteA, byteB, maskA, maskB, folds));
    const fourth = inline.always(probe(v128.load(a, 48), v128.load(b, 48), byteA, byteB, maskA, maskB, folds));
    if (i8x16.bitmask(v128.or(v128.or(first, second), v128.or(third, fourth)))) break;
    if (counts) tally = inline.always(tally64(tally, pointer, splat));
  }
  if (counts) lineCount += inline.always(sumBytes(tally));
  return <i32>(pointer - data);
}

/** One bit for each of the 64 places from `pointer` at which both probes match. */
function candidatesAt(pointer: usize, needle: usize, size: i32, probeA: i32, probeB: i32): u64 {
  return (
    inline.always(probeBits(pointer + probeA, needle + probeA, size)) &
    inline.always(probeBits(pointer + probeB, needle + probeB, size))
  );
}

function probeBits(pointer: usize, needleByte: usize, size: i32): u64 {
  const byte = v128.load8_splat(needleByte);
  const mask = v128.load8_splat(needleByte + size);
  return inline.always(
    joinBits(
      i8x16.eq(v128.or(v128.load(pointer), mask), byte),
      i8x16.eq(v128.or(v128.load(pointer, 16), mask), byte),
      i8x16.eq(v128.or(v128.load(pointer, 32), mask), byte),
      i8x16.eq(v128.or(v128.load(pointer, 48), mask), byte),
    ),
  );
}

function probe(a: v128, b: v128, byteA: v128, byteB: v128, maskA: v128, maskB: v128, folds: bool): v128 {
  if (folds) return v128.and(i8x16.eq(v128.or(a, maskA), byteA), i8x16.eq(v128.or(b, maskB), byteB));
  return v128.and(i8x16.eq(a, byteA), i8x16.eq(b, byteB));
}

function equals(pointer: usize, needle: usize, size: i32): bool {
  for (let index = 0; index < size; index++) {
    const byte = <u32>(load<u8>(pointer + index) | load<u8>(needle + size + index));
    if (byte - <u32>load<u8>(needle + index) > <u32>load<u8>(needle + 2 * size + index)) return false;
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
