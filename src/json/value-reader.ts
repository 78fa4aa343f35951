import { isDigit, SPACE, ZERO } from '../bytes/ascii.js';
import { decodeAscii, decodeUtf8 } from '../bytes/buffers.js';
import { readShortNumeral } from '../bytes/numerals.js';
import { isRoundedOff } from './exact-number.js';

/** Not a form that is read here. It may still be JSON; `JSON.parse` decides. */
export const MISS = Symbol('miss');

const [QUOTE, BACKSLASH, MINUS, POINT, COMMA, OPEN, CLOSE] = Buffer.from('"\\-.,[]');
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
const IN_NUMBER = Uint8Array.from({ length: 256 }, (_, byte) => Number(/[\d.eE+-]/.test(String.fromCharCode(byte))));
/** The bytes of a string that stand for themselves. */
const IS_PLAIN = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(byte >= SPACE && byte < 0x80 && byte !== QUOTE && byte !== BACKSLASH),
);
const LITERALS = new Map<string, unknown>([
  ['true', true],
  ['false', false],
  ['null', null],
]);

/** Reads JSON scalars, and arrays of them, from the lines of valid UTF-8. It gives what `JSON.parse` would, or `MISS`. */
export class ValueReader {
  readonly view: DataView;
  /** Just past the value last read. */
  index = 0;
  private lineStart = 0;
  private lineEnd = 0;
  /** The line, one character a byte. Strings are cut from it, so that one that is kept pins no other line. */
  private line = '';

  /** With `isExact`, a number that a double would round off is a `MISS`. */
  constructor(
    private readonly bytes: Buffer,
    private readonly isExact = false,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  moveTo(start: number, end: number): void {
    this.lineStart = start;
    this.lineEnd = end;
    this.line = '';
  }

  value(start: number): unknown {
    return this.bytes[start] === OPEN ? this.array(start) : this.scalar(start);
  }

  private scalar(start: number): unknown {
    if (start >= this.lineEnd) return MISS;
    const first = this.bytes[start];
    if (first === QUOTE) return this.string(start + 1);
    return first === MINUS || isDigit(first) ? this.number(start) : this.literal(start);
  }

  private array(start: number): unknown {
    const { bytes, lineEnd } = this;
    const items: unknown[] = [];
    let index = start + 1;
    if (bytes[index] !== CLOSE) {
      for (; ; index += bytes[index + 1] === SPACE ? 2 : 1) {
        const item = this.scalar(index);
        if (item === MISS) return MISS;
        items.push(item);
        index = this.index;
        if (bytes[index] !== COMMA) break;
      }
    }
    this.index = index + 1;
    return index < lineEnd && bytes[index] === CLOSE ? items : MISS;
  }

  private string(start: number): unknown {
    const { bytes, lineEnd } = this;
    let index = start;
    while (index < lineEnd && IS_PLAIN[bytes[index]] === 1) index++;
    if (index === lineEnd || bytes[index] !== QUOTE) return this.unusualString(start, index);
    this.index = index + 1;
    return this.cut(start, index);
  }

  private unusualString(start: number, from: number): unknown {
    const { bytes, lineEnd } = this;
    let hasEscape = false;
    let index = from;
    for (; index < lineEnd && bytes[index] !== QUOTE; index++) {
      if (bytes[index] < SPACE) return MISS;
      if (bytes[index] !== BACKSLASH) continue;
      hasEscape = true;
      index++;
    }
    if (index >= lineEnd) return MISS;
    this.index = index + 1;
    try {
      return hasEscape ? JSON.parse(decodeUtf8(bytes, start - 1, index + 1)) : decodeUtf8(bytes, start, index);
    } catch {
      return MISS;
    }
  }

  private number(start: number): unknown {
    const { bytes, lineEnd } = this;
    let end = start + 1;
    while (end < lineEnd && IN_NUMBER[bytes[end]] === 1) end++;
    this.index = end;
    // JSON allows no leading zero, and wants a digit on both sides of a point.
    const first = bytes[start] === MINUS ? start + 1 : start;
    const isTidy =
      isDigit(bytes[first]) &&
      isDigit(bytes[end - 1]) &&
      (bytes[first] !== ZERO || end === first + 1 || bytes[first + 1] === POINT);
    const short = isTidy ? readShortNumeral(bytes, start, end, POINT) : Number.NaN;
    if (!Number.isNaN(short)) return short;
    const text = this.cut(start, end);
    const value = NUMBER.test(text) ? Number(text) : Number.NaN;
    // What becomes of a big integer is the caller's choice.
    return Math.abs(value) <= Number.MAX_SAFE_INTEGER && !(this.isExact && isRoundedOff(text)) ? value : MISS;
  }

  private literal(start: number): unknown {
    this.index = Math.min(this.lineEnd, start + (this.bytes[start] === 0x66 ? 5 : 4));
    const value = LITERALS.get(this.cut(start, this.index));
    return value === undefined ? MISS : value;
  }

  private cut(start: number, end: number): string {
    if (this.line === '') this.line = decodeAscii(this.bytes, this.lineStart, this.lineEnd);
    return this.line.slice(start - this.lineStart, end - this.lineStart);
  }
}
