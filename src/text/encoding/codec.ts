/** How one encoding's bytes become text. */
export interface Codec {
  readonly name: string;
  /** Bytes per code unit. */
  readonly width: 1 | 2 | 4;
  /** Whether a run of bytes below 0x80 means what it does in ASCII. */
  readonly extendsAscii: boolean;
  /** Only where a later byte of a character can look like a character of its own, as in Shift_JIS. */
  readonly characterLength?: (bytes: Buffer, index: number) => number;
  /** Invalid bytes become U+FFFD. */
  decode(bytes: Buffer): string;
  /** Gives `undefined` for invalid bytes. */
  toUtf8(bytes: Buffer): Buffer | undefined;
  encode(text: string): Buffer;
}
