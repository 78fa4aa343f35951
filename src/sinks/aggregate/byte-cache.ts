const MOST_ENTRIES = 1 << 15;
/** Keys that collide more than this stay out, so that no input can make a look-up slow. */
const MOST_PROBES = 8;
const WORDS = 8;
const LONGEST_KEY = WORDS * 4;
/** A slot is the key's words, padded with zeros; its length plus one, or 0 where empty; and its value's index. */
const SLOT = WORDS + 2;
/** For each length, the masks that keep that many bytes of the words. */
const MASKS = new Int32Array(
  Uint8Array.from({ length: (LONGEST_KEY + 1) * LONGEST_KEY }, (_, at) =>
    at % LONGEST_KEY < Math.floor(at / LONGEST_KEY) ? 0xff : 0,
  ).buffer,
);

/**
 * Finds values by a short run of bytes, without making a string of it. It may decline to remember one. Keys are read
 * by whole words, since a loop over their bytes would be mispredicted at the end of nearly every one.
 */
export class ByteCache<Value> {
  private slots = new Int32Array(16 * SLOT);
  private mask = 15;
  private readonly values: Value[] = [];
  /** The key last asked for. */
  private readonly key = new Int32Array(WORDS + 1);

  get(bytes: DataView, start: number, end: number): Value | undefined {
    const { slots, key } = this;
    const length = end - start;
    const words = length <= LONGEST_KEY / 2 ? WORDS / 2 : WORDS;
    const isReadable = length <= LONGEST_KEY && start + LONGEST_KEY <= bytes.byteLength;
    key[WORDS] = isReadable ? length + 1 : 0;
    if (!isReadable) return undefined;
    for (let word = 0; word < words; word++)
      key[word] = bytes.getInt32(start + word * 4, true) & MASKS[length * WORDS + word];
    const first = hash(key, 0);
    for (let probe = 0; probe < MOST_PROBES; probe++) {
      const slot = ((first + probe) & this.mask) * SLOT;
      let difference = slots[slot + WORDS] ^ (length + 1);
      for (let word = 0; word < words; word++) difference |= slots[slot + word] ^ key[word];
      if (difference === 0) return this.values[slots[slot + WORDS + 1]];
      if (slots[slot + WORDS] === 0) break;
    }
    return undefined;
  }

  /** Remembers a value for the key that `get` has just missed. */
  addMissed(value: Value): void {
    if (this.key[WORDS] === 0 || this.values.length === MOST_ENTRIES) return;
    if (this.place(this.key, 0, this.values.length)) this.values.push(value);
    if (this.values.length * 8 <= this.mask || this.mask >= MOST_ENTRIES) return;
    const old = this.slots;
    this.mask = this.mask * 4 + 3;
    this.slots = new Int32Array((this.mask + 1) * SLOT);
    for (let slot = 0; slot < old.length; slot += SLOT)
      if (old[slot + WORDS] !== 0) this.place(old, slot, old[slot + WORDS + 1]);
  }

  private place(keys: Int32Array, at: number, index: number): boolean {
    const first = hash(keys, at);
    for (let probe = 0; probe < MOST_PROBES; probe++) {
      const slot = ((first + probe) & this.mask) * SLOT;
      if (this.slots[slot + WORDS] !== 0) continue;
      this.slots.set(keys.subarray(at, at + WORDS + 1), slot);
      this.slots[slot + WORDS + 1] = index;
      return true;
    }
    return false;
  }
}

/** Only the first half of a short key's words is set. */
function hash(keys: Int32Array, at: number): number {
  let sum =
    Math.imul(keys[at], 0x9e3779b1) +
    Math.imul(keys[at + 1], 0x85ebca6b) +
    Math.imul(keys[at + 2], 0xc2b2ae35) +
    Math.imul(keys[at + 3], 0x27d4eb2f);
  if (keys[at + WORDS] > LONGEST_KEY / 2 + 1)
    for (let word = WORDS / 2; word < WORDS; word++) sum = Math.imul(sum ^ keys[at + word], 0x9e3779b1);
  return Math.imul(sum ^ (sum >>> 15), 0x85ebca6b) >>> 15;
}
