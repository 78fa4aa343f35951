import { KIND_BITS, KIND_MASK, TEXT } from '../kernel/spans.js';
import type { Rows } from './rows.js';

export const ABSENT_KEY = -1;
export const OTHER_KEY = -2;

const WORDS = 4;
const INLINE_BYTES = WORDS * 4;
/** An entry is the key's first words, padded with zeros; its length and tag; and where its bytes are. */
const ENTRY = WORDS + 2;
const TAG_BITS = 2;
/** For each length, the masks that keep that many bytes of the words. */
const MASKS = new Int32Array(
  Uint8Array.from({ length: (INLINE_BYTES + 1) * INLINE_BYTES }, (_, at) =>
    at % INLINE_BYTES < Math.floor(at / INLINE_BYTES) ? 0xff : 0,
  ).buffer,
);
/** Random, so that no input can be made whose keys all collide. */
const [A, B, C, D, E] = Array.from({ length: 5 }, () => (Math.random() * 2 ** 30) | 0x20000001);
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
  private buckets = new Int32Array(64);
  private shift = 32 - 6;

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
   * Puts into `ids` the number of each chosen row's span that is a short text, under the tag 0, and is there. Every other
   * gets `ABSENT_KEY` where it is such a text, and else `OTHER_KEY`. Returns whether any got one of those.
   */
  findAll(rows: Rows, span: number, ids: Int32Array): boolean {
    const { count, chosen, stride } = rows;
    if (!rows.kernel.readPrefixes(rows, span)) return ids.fill(OTHER_KEY, 0, count).length > 0;
    const { entries, buckets, shift } = this;
    const { entries: spans } = rows;
    const { prefixes } = rows.kernel;
    const base = span - rows.firstRow * stride;
    const lastBucket = buckets.length - 1;
    let all = 0;
    for (let index = 0; index < count; index++) {
      const at = (base + Math.imul(chosen[index], stride)) | 0;
      const length = (spans[at + 1] >> KIND_BITS) - spans[at];
      let id = OTHER_KEY;
      if ((spans[at + 1] & KIND_MASK) === TEXT && length <= INLINE_BYTES) {
        const a = prefixes[index << 2];
        const b = prefixes[(index << 2) + 1];
        const c = prefixes[(index << 2) + 2];
        const d = prefixes[(index << 2) + 3];
        for (let bucket = hashWords(a, b, c, d, length) >>> shift; ; bucket = (bucket + 1) & lastBucket) {
          id = buckets[bucket] - 1;
          if (id === ABSENT_KEY) break;
          const entry = Math.imul(id, ENTRY);
          const difference =
            (entries[entry] ^ a) | (entries[entry + 1] ^ b) | (entries[entry + 2] ^ c) | (entries[entry + 3] ^ d);
          if ((difference | (entries[entry + WORDS] ^ (length << TAG_BITS))) === 0) break;
        }
      }
      ids[index] = id;
      all |= id;
    }
    return all < 0;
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
    for (let index = INLINE_BYTES; index < length; index += 4) {
      const at = Math.min(index, length - 4);
      if (this.view.getInt32(own + at) !== source.getInt32(start + at)) return false;
    }
    return true;
  }

  private add(bucket: number, source: DataView, start: number, words: number[]): number {
    const length = words[WORDS] >>> TAG_BITS;
    const id = this.size++;
    if (this.size * ENTRY > this.entries.length) {
      const grown = new Int32Array(this.entries.length * 2);
      grown.set(this.entries);
      this.entries = grown;
    }
    if (this.byteLength + length > this.bytes.length) {
      this.bytes = Buffer.concat([this.bytes], Math.max(this.bytes.length * 2, this.byteLength + length));
      this.view = viewOf(this.bytes);
    }
    const { entries, bytes, byteLength } = this;
    for (let word = 0; word <= WORDS; word++) entries[id * ENTRY + word] = words[word];
    entries[id * ENTRY + WORDS + 1] = byteLength;
    for (let index = 0; index < length; index++) bytes[byteLength + index] = source.getUint8(start + index);
    this.byteLength += length;
    this.buckets[bucket] = id + 1;
    // A small table is kept sparser, since each collision is a mispredicted branch.
    if (this.size * (this.size < 4096 ? 16 : 2) > this.buckets.length) this.spread();
    return id;
  }

  private spread(): void {
    const { entries } = this;
    const buckets = new Int32Array(this.buckets.length * 4);
    this.buckets = buckets;
    this.shift -= 2;
    for (let id = 0, entry = 0; id < this.size; id++, entry += ENTRY) {
      const [start, length] = [this.startOf(id), this.lengthOf(id)];
      const rest = length > INLINE_BYTES ? hashRest(this.view, start, start + length) : length;
      let bucket =
        hashWords(entries[entry], entries[entry + 1], entries[entry + 2], entries[entry + 3], rest) >>> this.shift;
      while (buckets[bucket] !== 0) bucket = (bucket + 1) & (buckets.length - 1);
      buckets[bucket] = id + 1;
    }
  }
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

function pad(source: DataView, start: number, end: number): DataView {
  for (let index = start; index < end; index++) padded.setUint8(index - start, source.getUint8(index));
  return padded;
}

function hashWords(a: number, b: number, c: number, d: number, rest: number): number {
  // A product moves bits only upwards, so the high half of each word is folded down first.
  const sum =
    (Math.imul(a ^ (a >>> 16), A) +
      Math.imul(b ^ (b >>> 16), B) +
      Math.imul(c ^ (c >>> 16), C) +
      Math.imul(d ^ (d >>> 16), D) +
      rest) |
    0;
  return Math.imul(sum ^ (sum >>> 15), 0x85ebca6b);
}

function hashRest(source: DataView, start: number, end: number): number {
  let hash = end - start;
  for (let index = start + INLINE_BYTES; index < end; index += 4) {
    hash = Math.imul(hash ^ source.getInt32(Math.min(index, end - 4), true), E);
    hash ^= hash >>> 15;
  }
  return hash;
}
