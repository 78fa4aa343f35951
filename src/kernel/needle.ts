const CASE_BIT = 0x20;
const SAMPLE_BYTES = 4096;

/** Bytes to search for, at least one. Some of its places, but not all, may take any byte of a range. */
export class Needle {
  /** In lower case where case is ignored. Of a range, the lowest. */
  readonly bytes: Buffer;
  /** For each place, the bits to set in the input before comparing. */
  readonly mask: Buffer;
  /** For each place, how many of the bytes above its own also match. */
  readonly spreads: Buffer;
  /** The three, one after the other. */
  readonly packed: Buffer;
  /** The indexes of the two bytes that the search looks for first. */
  probeA: number;
  probeB: number;

  /** `highest` has the last byte of each range. Where case is ignored, no range may hold a letter. */
  constructor(
    bytes: Uint8Array,
    readonly ignoresCase = false,
    highest: Uint8Array = bytes,
  ) {
    const { length } = bytes;
    this.packed = Buffer.alloc(3 * length);
    [this.bytes, this.mask, this.spreads] = [0, 1, 2].map((part) =>
      this.packed.subarray(part * length, (part + 1) * length),
    );
    bytes.forEach((byte, index) => {
      this.mask[index] = ignoresCase && isLetter(byte) ? CASE_BIT : 0;
      this.bytes[index] = byte | this.mask[index];
      this.spreads[index] = highest[index] - byte;
    });
    this.probeA = this.spreads.indexOf(0);
    this.probeB = this.spreads.lastIndexOf(0);
  }

  takes(index: number, byte: number): boolean {
    const above = (byte | this.mask[index]) - this.bytes[index];
    return above >= 0 && above <= this.spreads[index];
  }

  canHold(byte: number): boolean {
    return this.bytes.some((_, index) => this.takes(index, byte));
  }

  /** Aims the probes at the bytes that are rarest in a sample of the input. This changes speed, never results. */
  tune(input: Buffer): void {
    const counts = new Uint16Array(256);
    for (let index = Math.min(input.length, SAMPLE_BYTES); index-- > 0; ) counts[input[index]]++;
    const frequency = (index: number): number =>
      counts[this.bytes[index]] + (this.mask[index] ? counts[this.bytes[index] ^ CASE_BIT] : 0);
    const rarest = Array.from(this.bytes.keys())
      .filter((index) => this.spreads[index] === 0)
      .sort((a, b) => frequency(a) - frequency(b));
    this.probeA = rarest[0];
    this.probeB = rarest[1] ?? rarest[0];
  }
}

export function isLetter(byte: number): boolean {
  return (byte | CASE_BIT) >= 0x61 && (byte | CASE_BIT) <= 0x7a;
}
