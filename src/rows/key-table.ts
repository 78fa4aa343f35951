import { free, grownLength } from '../bytes/buffers.js';
import { SeamlineError } from '../errors/seamline-error.js';
import { findKeys, HASH_FACTORS, readKeys } from '../kernel/key-lookup.js';
import { KEY_ENTRY as ENTRY, KEY_INTEGERS, OTHER_KEY, TAG_BITS } from '../kernel/spans.js';
import type { Rows } from './rows.js';

const WORDS = 4;
const INLINE_BYTES = WORDS * 4;
const MOST_BYTES = 2 ** 31 - 1;
/** For each length, the masks that keep that many bytes of the words. */
const MASKS = new Int32Array(
  Uint8Array.from({ length: (INLINE_BYTES + 1) * INLINE_BYTES }, (_, at) =>
    at % INLINE_BYTES < Math.floor(at / INLINE_BYTES) ? 0xff : 0,
  ).buffer,
);
const [A, B, C, D] = HASH_FACTORS;
/** How much of the next table is prepared for each new key: first its memory, and then its keys. */
const TOUCHED_AT_ONCE = 512;
const MOVED_AT_ONCE = 16;
const padded = new DataView(new ArrayBuffer(INLINE_BYTES));

/**
 * Numbers runs of bytes in the order in which they first come, without making a string of any. A tag from 0 to 3 tells
 * equal bytes apart. Keys are read by whole words, since a loop over bytes would be mispredicted at the end of each.
 */
export class KeyTable {
  size = 0;
  /** The keys, one after another. */
  bytes: Buffer = Buffer.alloc(256);
  byteLength = 0;
  private view = viewOf(this.bytes);
  private entries: Int32Array = new Int32Array(16 * ENTRY);
  /** A key's number plus one, or 0. */
  private buckets: Int32Array = new Int32Array(64);
  private hasLongKeys = false;
  private shift = 32 - 6;
  /** The larger table that is filled a little with each new key, since filling it at once would stall the thread. */
  private next: { buckets: Int32Array; touched: number; keys: number } | undefined = undefined;

  /** The number of a key, which is new where it equals the size before; or without `adds`, -1 for one that is not there. */
  find(source: DataView, start: number, end: number, tag: number, adds: boolean): number {
    const { entries, buckets } = this;
    const length = end - start;
    const masks = Math.min(length, INLINE_BYTES) * WORDS;
    const isNearEnd = start + INLINE_BYTES > source.byteLength;
    const view = isNearEnd ? pad(source, start, end) : source;
    const at = isNearEnd ? 0 : start;
    const a = view.getInt32(at, true) & MASKS[masks];
    const b = view.getInt32(at + 4, true) & MASKS[masks + 1];
    const c = view.getInt32(at + 8, true) & MASKS[masks + 2];
    const d = view.getInt32(at + 12, true) & MASKS[masks + 3];
    const heading = (length << TAG_BITS) | tag;
    const hash = hashWords(a, b, c, d, length > INLINE_BYTES ? hashRest(source, start, end) : length);
    for (let bucket = hash >>> this.shift; ; bucket = (bucket + 1) & (buckets.length - 1)) {
      const id = buckets[bucket] - 1;
      if (id < 0) return adds ? this.add(bucket, source, start, [a, b, c, d, heading]) : -1;
      const entry = id * ENTRY;
      const difference =
        (entries[entry] ^ a) |
        (entries[entry + 1] ^ b) |
        (entries[entry + 2] ^ c) |
        (entries[entry + 3] ^ d) |
        (entries[entry + WORDS] ^ heading);
      if (
        difference === 0 &&
        (length <= INLINE_BYTES || this.hasRest(entries[entry + WORDS + 1], source, start, length))
      )
        return id;
    }
  }

  /**
   * Puts into `ids` the number of each chosen row's span that is a plain text, under the tag 0, and quick to find.
   * Every other gets -1 where it is surely not there, and else `OTHER_KEY`. Returns whether any got one of those.
   */
  findAll(rows: Rows, span: number, ids: Int32Array): boolean {
    const { count, kernel } = rows;
    const all = findKeys(kernel, rows, span, this.buckets, this.entries.subarray(0, this.size * ENTRY), ids);
    if (all !== undefined) return all < 0;
    const keys = readKeys(kernel, rows, span);
    if (!keys) return ids.fill(OTHER_KEY, 0, count).length > 0;
    // Two loops without a branch, so that the processor waits for many misses of its cache at once.
    lookUpBuckets(keys, count, this.buckets, this.shift, ids);
    const isAnyMissing = compareKeys(keys, count, this.entries, ids) < 0;
    return (this.hasLongKeys && this.compareRests(rows, span, keys, ids)) || isAnyMissing;
  }

  /** Takes back the number of each long key that only starts as its entry does. Returns whether there were any. */
  private compareRests(rows: Rows, span: number, keys: Int32Array, ids: Int32Array): boolean {
    const { chosen, count, entries, view } = rows;
    let differs = false;
    for (let index = 0; index < count; index++) {
      const length = keys[index * KEY_INTEGERS + WORDS];
      if (length <= INLINE_BYTES || ids[index] < 0) continue;
      if (this.hasRest(this.startOf(ids[index]), view, entries[rows.entryOf(chosen[index]) + span], length)) continue;
      ids[index] = OTHER_KEY;
      differs = true;
    }
    return differs;
  }

  clear(): void {
    this.size = this.byteLength = 0;
    this.next = undefined;
    this.buckets.fill(0);
  }

  /** The last call to it. */
  free(): void {
    free(this.bytes, this.entries, this.buckets);
  }

  startOf(id: number): number {
    return this.entries[id * ENTRY + WORDS + 1];
  }

  lengthOf(id: number): number {
    return this.entries[id * ENTRY + WORDS] >>> TAG_BITS;
  }

  tagOf(id: number): number {
    return this.entries[id * ENTRY + WORDS] & ((1 << TAG_BITS) - 1);
  }

  private hasRest(own: number, source: DataView, start: number, length: number): boolean {
    const { view } = this;
    for (let index = INLINE_BYTES; index < length; index += INLINE_BYTES) {
      const at = Math.min(index, length - INLINE_BYTES);
      const mine = own + at;
      const theirs = start + at;
      const difference =
        (view.getInt32(mine, true) ^ source.getInt32(theirs, true)) |
        (view.getInt32(mine + 4, true) ^ source.getInt32(theirs + 4, true)) |
        (view.getInt32(mine + 8, true) ^ source.getInt32(theirs + 8, true)) |
        (view.getInt32(mine + 12, true) ^ source.getInt32(theirs + 12, true));
      if (difference !== 0) return false;
    }
    return true;
  }

  private add(bucket: number, source: DataView, start: number, words: number[]): number {
    const length = words[WORDS] >>> TAG_BITS;
    const id = this.size++;
    if (this.size * ENTRY > this.entries.length) {
      const grown = new Int32Array(grownLength(this.entries));
      grown.set(this.entries);
      free(this.entries);
      this.entries = grown;
    }
    if (this.byteLength + length > this.bytes.length) {
      if (this.byteLength + length > MOST_BYTES)
        throw new SeamlineError(
          'ERR_INVALID_VALUE',
          'The different keys take more than 2 GiB. Use a shorter key, or split the input with toPartitions() and take one part at a time.',
        );
      const grown = Buffer.alloc(Math.min(MOST_BYTES, Math.max(grownLength(this.bytes), this.byteLength + length)));
      grown.set(this.bytes);
      free(this.bytes);
      this.bytes = grown;
      this.view = viewOf(this.bytes);
    }
    const { entries, bytes, view, byteLength } = this;
    for (let word = 0; word <= WORDS; word++) entries[id * ENTRY + word] = words[word];
    entries[id * ENTRY + WORDS + 1] = byteLength;
    let index = 0;
    for (; index + 4 <= length; index += 4)
      view.setInt32(byteLength + index, source.getInt32(start + index, true), true);
    for (; index < length; index++) bytes[byteLength + index] = source.getUint8(start + index);
    this.byteLength += length;
    this.hasLongKeys ||= length > INLINE_BYTES;
    this.buckets[bucket] = id + 1;
    // A table is kept sparse while that takes little memory, since a key that is not in its first bucket is slow to find.
    if (this.next || this.size * (this.size < 2 ** 18 ? 8 : 2) > this.buckets.length) this.spread();
    return id;
  }

  private spread(): void {
    this.next ??= { buckets: new Int32Array(this.buckets.length * 4), touched: 0, keys: 0 };
    const { entries, next } = this;
    const { buckets } = next;
    if (next.touched < buckets.length) {
      // Writes at random would meet every new page at once.
      buckets[next.touched] = 0;
      next.touched += TOUCHED_AT_ONCE;
      return;
    }
    for (const last = Math.min(this.size, next.keys + MOVED_AT_ONCE); next.keys < last; next.keys++) {
      const id = next.keys;
      const entry = id * ENTRY;
      const start = this.startOf(id);
      const length = this.lengthOf(id);
      const rest = length > INLINE_BYTES ? hashRest(this.view, start, start + length) : length;
      let bucket =
        hashWords(entries[entry], entries[entry + 1], entries[entry + 2], entries[entry + 3], rest) >>>
        (this.shift - 2);
      while (buckets[bucket] !== 0) bucket = (bucket + 1) & (buckets.length - 1);
      buckets[bucket] = id + 1;
    }
    if (next.keys < this.size) return;
    free(this.buckets);
    this.buckets = buckets;
    this.shift -= 2;
    this.next = undefined;
  }
}

function lookUpBuckets(keys: Int32Array, count: number, buckets: Int32Array, shift: number, ids: Int32Array): void {
  for (let index = 0; index < count; index++)
    ids[index] = buckets[keys[Math.imul(index, KEY_INTEGERS) + WORDS + 1] >>> shift];
}

/** Returns the bits of all ids. */
function compareKeys(keys: Int32Array, count: number, entries: Int32Array, ids: Int32Array): number {
  let all = 0;
  for (let index = 0, key = 0; index < count; index++, key += KEY_INTEGERS) {
    const id = ids[index] - 1;
    const entry = Math.imul(id & ~(id >> 31), ENTRY);
    const heading = keys[key + WORDS];
    const difference =
      (entries[entry] ^ keys[key]) |
      (entries[entry + 1] ^ keys[key + 1]) |
      (entries[entry + 2] ^ keys[key + 2]) |
      (entries[entry + 3] ^ keys[key + 3]) |
      (entries[entry + WORDS] ^ (heading << TAG_BITS));
    const isOther = (((difference | (~difference + 1)) & ~id) | heading) >> 31;
    ids[index] = (id & ~isOther) | (OTHER_KEY & isOther);
    all |= id | isOther;
  }
  return all;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

function pad(source: DataView, start: number, end: number): DataView {
  for (let index = start; index < end; index++) padded.setUint8(index - start, source.getUint8(index));
  return padded;
}

/** The kernel's `readKeys` gives the same. */
function hashWords(a: number, b: number, c: number, d: number, rest: number): number {
  // A product moves bits only upwards, so the high half of each word is folded down first.
  const sum =
    (Math.imul(a ^ (a >>> 16), A) +
      Math.imul(b ^ (b >>> 16), B) +
      Math.imul(c ^ (c >>> 16), C) +
      Math.imul(d ^ (d >>> 16), D) +
      rest) |
    0;
  return Math.imul(sum ^ (sum >>> 15), 0x45d9f3b);
}

function hashRest(source: DataView, start: number, end: number): number {
  let hash = end - start;
  for (let index = start + INLINE_BYTES; index < end; index += INLINE_BYTES) {
    const at = Math.min(index, end - INLINE_BYTES);
    const a = source.getInt32(at, true);
    const b = source.getInt32(at + 4, true);
    const c = source.getInt32(at + 8, true);
    const d = source.getInt32(at + 12, true);
    hash = hashWords(a, b, c, d, hash);
  }
  return hash;
}
