const MOST_ENTRIES = 1 << 15;
const MOST_KEY_BYTES = 256;
/** Keys that collide more than this stay out, so that no input can make a look-up slow. */
const MOST_PROBES = 8;

/** Finds values by a run of bytes, without making a string of it. It may decline to remember one. */
export class ByteCache<Value> {
  /** An entry's number plus one, or 0. */
  private slots = new Int32Array(64);
  private keys = new Uint8Array(256);
  /** Entry `n` has its key at `[keyStarts[n], keyStarts[n + 1])`. */
  private readonly keyStarts = [0];
  private readonly values: Value[] = [];

  get(bytes: Uint8Array, start: number, end: number): Value | undefined {
    const { slots, keys, keyStarts } = this;
    const length = end - start;
    const first = hash(bytes, start, end);
    for (let probe = 0; probe < MOST_PROBES; probe++) {
      const entry = slots[(first + probe) & (slots.length - 1)] - 1;
      if (entry < 0) break;
      const keyStart = keyStarts[entry];
      if (keyStarts[entry + 1] - keyStart !== length) continue;
      let index = 0;
      while (index < length && keys[keyStart + index] === bytes[start + index]) index++;
      if (index === length) return this.values[entry];
    }
    return undefined;
  }

  add(bytes: Uint8Array, start: number, end: number, value: Value): void {
    const { keyStarts, values } = this;
    if (values.length === MOST_ENTRIES || end - start > MOST_KEY_BYTES) return;
    const keyStart = keyStarts[values.length];
    if (keyStart + end - start > this.keys.length) {
      const grown = new Uint8Array(this.keys.length * 2);
      grown.set(this.keys);
      this.keys = grown;
    }
    this.keys.set(bytes.subarray(start, end), keyStart);
    keyStarts.push(keyStart + end - start);
    values.push(value);
    if (values.length * 4 <= this.slots.length) this.place(values.length - 1);
    else {
      this.slots = new Int32Array(this.slots.length * 4);
      for (let entry = 0; entry < values.length; entry++) this.place(entry);
    }
  }

  private place(entry: number): void {
    const first = hash(this.keys, this.keyStarts[entry], this.keyStarts[entry + 1]);
    for (let probe = 0; probe < MOST_PROBES; probe++) {
      const slot = (first + probe) & (this.slots.length - 1);
      if (this.slots[slot] !== 0) continue;
      this.slots[slot] = entry + 1;
      return;
    }
  }
}

function hash(bytes: Uint8Array, start: number, end: number): number {
  let sum = 0;
  for (let index = start; index < end; index++) sum = ((sum << 5) - sum + bytes[index]) | 0;
  return Math.imul(sum, 0x9e3779b1) >>> 12;
}
