const CASE_BIT = 0x20;
const SAMPLE_BYTES = 4096;

/** Bytes to search for, at least one. */
export class Needle {
  /** In lower case where case is ignored. */
  readonly bytes: Buffer;
  /** For each byte, the bits to set in the input before comparing. */
  readonly mask: Buffer;
  /** The indexes of the two bytes that the search looks for first. */
  probeA = 0;
  probeB: number;

  constructor(
    bytes: Uint8Array,
    readonly ignoresCase = false,
  ) {
    this.mask = Buffer.from(bytes.map((byte) => (ignoresCase && isLetter(byte) ? CASE_BIT : 0)));
    this.bytes = Buffer.from(bytes.map((byte, index) => byte | this.mask[index]));
    this.probeB = bytes.length - 1;
  }

  /** Aims the probes at the bytes that are rarest in a sample of the input. This changes speed, never results. */
  tune(input: Buffer): void {
    const counts = new Uint16Array(256);
    for (let index = Math.min(input.length, SAMPLE_BYTES); index-- > 0; ) counts[input[index]]++;
    const frequency = (index: number): number =>
      counts[this.bytes[index]] + (this.mask[index] ? counts[this.bytes[index] ^ CASE_BIT] : 0);
    const rarest = Array.from(this.bytes.keys()).sort((a, b) => frequency(a) - frequency(b));
    this.probeA = rarest[0];
    this.probeB = rarest[1] ?? rarest[0];
  }
}

function isLetter(byte: number): boolean {
  return (byte | CASE_BIT) >= 0x61 && (byte | CASE_BIT) <= 0x7a;
}
