export const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] =
  Buffer.from('"\\,:[]{}');

const ENDS_BARE = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(' \t\r\n",:[]{}'.includes(String.fromCharCode(byte))),
);

export function isJsonSpace(byte: number): boolean {
  return byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09;
}

export function opensContainer(byte: number): boolean {
  return byte === OPEN_ARRAY || byte === OPEN_OBJECT;
}

/** Whether a number or a word goes on through this byte. */
export function isBareByte(byte: number): boolean {
  return ENDS_BARE[byte] === 0;
}

export function startsValue(byte: number): boolean {
  return isBareByte(byte) || byte === QUOTE || opensContainer(byte);
}

/** Finds where one value ends, over any number of chunks, by its quotes and brackets alone. The parser checks the rest. */
export class ValueScanner {
  /** A number or a word, which only what follows it ends. */
  readonly isBare: boolean;
  private depth = 0;
  private isInString = false;
  private isEscaped = false;

  constructor(firstByte: number) {
    this.isBare = ENDS_BARE[firstByte] === 0;
  }

  /** The index after the value, or -1 if it goes on. The first call starts at its first byte. */
  scan(bytes: Buffer, from: number): number {
    if (this.isBare) {
      for (let index = from; index < bytes.length; index++) if (ENDS_BARE[bytes[index]] === 1) return index;
      return -1;
    }
    let { depth, isInString, isEscaped } = this;
    for (let index = from; index < bytes.length; index++) {
      const byte = bytes[index];
      if (isEscaped) isEscaped = false;
      else if (byte === BACKSLASH) isEscaped = true;
      else if (byte === QUOTE) {
        isInString = !isInString;
        if (depth === 0 && !isInString) return index + 1;
      } else if (!isInString) {
        if ((byte | 0x20) === OPEN_OBJECT) depth++;
        else if ((byte | 0x20) === CLOSE_OBJECT && --depth === 0) return index + 1;
      }
    }
    this.depth = depth;
    this.isInString = isInString;
    this.isEscaped = isEscaped;
    return -1;
  }
}
