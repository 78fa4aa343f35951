import { isDigit, MINUS, POINT, SPACE, ZERO } from '../bytes/ascii.js';
import { BACKSLASH, COLON, COMMA, isJsonSpace, OPEN_OBJECT, opensContainer, QUOTE } from './value-scanner.js';

const WORDS = ['true', 'false', 'null'].map((word) => Buffer.from(word));
const WORDS_WITH_NAN = [...WORDS, ...['NaN', 'Infinity', '-Infinity'].map((word) => Buffer.from(word))];
const [LETTER_E, LETTER_U, PLUS] = Buffer.from('eu+');
const ESCAPED = new Set(Buffer.from('"\\/bfnrt'));
const HEX = new Set(Buffer.from('0123456789abcdefABCDEF'));
/** How far a closing bracket is from its opening one, in ASCII. */
const TO_CLOSER = 2;

/** Checks JSON as `JSON.parse` does, but builds nothing. Each method gives the index after what it has passed. */
export class JsonChecker {
  private readonly words: Buffer[];
  /** The opening bracket of each open container. */
  private open = new Uint8Array(64);

  constructor(
    private readonly bytes: Buffer,
    allowsNaN: boolean,
  ) {
    this.words = allowsNaN ? WORDS_WITH_NAN : WORDS;
  }

  /** Throws a `WrongByte`. */
  passValue(start: number): number {
    const { bytes } = this;
    let depth = 0;
    let index = start;
    for (;;) {
      const byte = bytes[index];
      if (opensContainer(byte)) {
        index = this.passSpaces(index + 1);
        if (bytes[index] !== byte + TO_CLOSER) {
          if (depth === this.open.length) this.open = Buffer.concat([this.open], depth * 2);
          this.open[depth++] = byte;
          if (byte === OPEN_OBJECT) index = this.passColon(this.passString(index));
          continue;
        }
        index++;
      } else index = byte === QUOTE ? this.passString(index) : this.passBare(index);
      for (; depth > 0; depth--, index++) {
        index = this.passSpaces(index);
        if (bytes[index] !== this.open[depth - 1] + TO_CLOSER) break;
      }
      if (depth === 0) return index;
      index = this.passMark(index, COMMA);
      if (this.open[depth - 1] === OPEN_OBJECT) index = this.passColon(this.passString(index));
    }
  }

  passSpaces(start: number): number {
    let index = start;
    while (isJsonSpace(this.bytes[index])) index++;
    return index;
  }

  /** With the spaces on both sides. */
  passColon(start: number): number {
    return this.passMark(this.passSpaces(start), COLON);
  }

  private passMark(index: number, mark: number): number {
    if (this.bytes[index] !== mark) throw new WrongByte(index);
    return this.passSpaces(index + 1);
  }

  private passString(start: number): number {
    const { bytes } = this;
    if (bytes[start] !== QUOTE) throw new WrongByte(start);
    let index = start + 1;
    for (; bytes[index] !== QUOTE; index++) {
      if (index >= bytes.length || bytes[index] < SPACE) throw new WrongByte(index);
      if (bytes[index] !== BACKSLASH || ESCAPED.has(bytes[++index])) continue;
      if (bytes[index] !== LETTER_U) throw new WrongByte(index);
      for (const last = index + 4; index < last; ) if (!HEX.has(bytes[++index])) throw new WrongByte(index);
    }
    return index + 1;
  }

  private passBare(start: number): number {
    const { bytes } = this;
    let index = bytes[start] === MINUS ? start + 1 : start;
    if (!isDigit(bytes[index])) {
      const word = this.words.find((letters) => letters.every((letter, at) => bytes[start + at] === letter));
      if (!word) throw new WrongByte(start);
      return start + word.length;
    }
    index = bytes[index] === ZERO ? index + 1 : this.passDigits(index);
    if (bytes[index] === POINT) index = this.passDigits(index + 1);
    if ((bytes[index] | 0x20) !== LETTER_E) return index;
    return this.passDigits(bytes[index + 1] === PLUS || bytes[index + 1] === MINUS ? index + 2 : index + 1);
  }

  private passDigits(start: number): number {
    let index = start;
    while (isDigit(this.bytes[index])) index++;
    if (index === start) throw new WrongByte(index);
    return index;
  }
}

/** Where a text stops being JSON. */
export class WrongByte extends SyntaxError {
  constructor(readonly index: number) {
    super(`Unexpected text at byte ${index}`);
  }
}
