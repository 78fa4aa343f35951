// Keys are hashed, and tables laid out, as in ../../rows/key-table.ts.
import { CHOSEN, COLUMN, FACTORS, KEY_TABLE } from '../memory-map';
import { KEY_ENTRY, KEY_INTEGERS, KIND_BITS, KIND_MASK, OTHER_KEY, TAG_BITS, TEXT } from '../spans';

const INLINE_BYTES = 16;

/** Puts at `COLUMN` the key of each chosen row's span. */
export function readKeys(data: usize, spans: usize, entryBytes: i32, count: i32): void {
  const indexes = byteIndexes();
  const factors = v128.load(FACTORS);
  let key: usize = COLUMN;
  for (let index = 0; index < count; index++) {
    const span = spans + load<i32>(CHOSEN + (index << 2)) * entryBytes;
    const length = inline.always(textLength(span));
    store<i32>(key, length, 16);
    if (length >= 0) {
      const start = data + load<i32>(span);
      const words = inline.always(loadWords(start, min(length, INLINE_BYTES), indexes));
      let rest = length;
      for (let at = INLINE_BYTES; at < length; at += INLINE_BYTES)
        rest = inline.always(hashWords(v128.load(start + min(at, length - INLINE_BYTES)), rest, factors));
      v128.store(key, words);
      store<i32>(key, inline.always(hashWords(words, rest, factors)), 20);
    }
    key += KEY_INTEGERS * 4;
  }
}

/**
 * Puts at `COLUMN` the number that each chosen row's span has in the table at `KEY_TABLE`, whose entries follow its buckets.
 * Returns the bits of all the numbers.
 */
export function findKeys(data: usize, spans: usize, entryBytes: i32, count: i32, bucketCount: i32): i32 {
  const indexes = byteIndexes();
  const factors = v128.load(FACTORS);
  const shift = clz(bucketCount) + 1;
  const entries: usize = KEY_TABLE + (bucketCount << 2);
  let all = 0;
  for (let index = 0; index < count; index++) {
    const span = spans + load<i32>(CHOSEN + (index << 2)) * entryBytes;
    const length = inline.always(textLength(span));
    let id = OTHER_KEY;
    if (<u32>length <= <u32>INLINE_BYTES) {
      const words = inline.always(loadWords(data + load<i32>(span), length, indexes));
      let bucket = inline.always(hashWords(words, length, factors)) >>> shift;
      while (true) {
        id = load<i32>(bucket << 2, KEY_TABLE) - 1;
        const entry = entries + id * (KEY_ENTRY * 4);
        const differs =
          <i32>v128.any_true(v128.xor(v128.load(entry), words)) | (load<i32>(entry, 16) ^ (length << TAG_BITS));
        // One branch, which goes the same way whether or not the key is there.
        if (!(differs & ~(id >> 31))) break;
        bucket = (bucket + 1) & (bucketCount - 1);
      }
    }
    store<i32>(index << 2, id, COLUMN);
    all |= id;
  }
  return all;
}

function byteIndexes(): v128 {
  return i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
}

/** -1 for what is no plain text. */
function textLength(span: usize): i32 {
  const word = load<i32>(span, 4);
  const length = (word >> KIND_BITS) - load<i32>(span);
  return (word & KIND_MASK) !== TEXT ? -1 : length;
}

function loadWords(start: usize, length: i32, indexes: v128): v128 {
  return v128.and(v128.load(start), i8x16.lt_s(indexes, i8x16.splat(<i8>length)));
}

function hashWords(words: v128, rest: i32, factors: v128): i32 {
  let sums = i32x4.mul(v128.xor(words, i32x4.shr_u(words, 16)), factors);
  sums = i32x4.add(sums, v128.shuffle<i32>(sums, sums, 2, 3, 0, 1));
  const sum = i32x4.extract_lane(sums, 0) + i32x4.extract_lane(sums, 1) + rest;
  return (sum ^ (sum >>> 15)) * 0x45d9f3b;
}
