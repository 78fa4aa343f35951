import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import {
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  COMMA,
  OPEN_ARRAY,
  opensContainer,
  QUOTE,
  startsValue,
} from './value-scanner.js';

/** What a byte starts: a value to deliver, one to pass over, a key, or nothing that goes beyond the byte. */
export type Token = 'element' | 'other' | 'key' | 'mark';

interface Container {
  isArray: boolean;
  /** The part of the path that lies inside it; `undefined` in the array that is wanted. */
  path: string | undefined;
  count: number;
}

const SHOWN_KEYS = 12;

/** Follows the JSON around the elements: the containers that lead to them, and the punctuation of those. */
export class Outline {
  private readonly open: Container[] = [];
  private expected: 'first' | 'key' | 'colon' | 'value' | 'comma' = 'value';
  private key = '';
  /** Whether top-level arrays are opened, which the first value decides. */
  private opensArrays: boolean | undefined;
  private isFound = false;
  /** Whether the path has led to something other than an array. */
  private isOtherValue = false;
  private readonly passedPaths = new Set<string>();

  constructor(private readonly at: string | undefined) {}

  /** How many commas stand between the current element and one that follows it in the same way; -1 if that varies. */
  get commas(): number {
    if (this.open.length > 0) return 1;
    return this.opensArrays ? -1 : 0;
  }

  get isOpen(): boolean {
    return this.open.length > 0;
  }

  /** Takes the next byte that is neither a space nor within a token. Throws a `Refusal` if it cannot stand there. */
  step(byte: number): Token {
    const container = this.open[this.open.length - 1];
    if (!container) return this.startDocument(byte);
    const { expected } = this;
    const closer = container.isArray ? CLOSE_ARRAY : CLOSE_OBJECT;
    if (byte === closer && (expected === 'first' || expected === 'comma')) return this.close();
    if (expected === 'comma') {
      if (byte !== COMMA) throw unexpected(byte, `a comma or ${String.fromCharCode(closer)}`);
      this.expected = container.isArray ? 'value' : 'key';
      return 'mark';
    }
    if (expected === 'colon') {
      if (byte !== COLON) throw unexpected(byte, 'a colon');
      this.expected = 'value';
      return 'mark';
    }
    if (container.isArray || expected === 'value') return this.startValue(byte, container);
    if (byte !== QUOTE) throw unexpected(byte, 'a key in double quotes');
    this.expected = 'colon';
    return 'key';
  }

  /** Takes the key that `step` has announced, with its quotes. */
  noteKey(text: string): void {
    try {
      this.key = JSON.parse(text);
    } catch (thrown) {
      throw new Refusal('ERR_INVALID_JSON', `The key ${quoted(text)} is not JSON. Correct it.`, thrown);
    }
  }

  private startDocument(byte: number): Token {
    if (!startsValue(byte)) throw unexpected(byte, 'a value');
    if (this.at === undefined) {
      this.opensArrays ??= byte === OPEN_ARRAY;
      return this.opensArrays && byte === OPEN_ARRAY ? this.enter(byte, undefined) : 'element';
    }
    if (!opensContainer(byte)) throw unexpected(byte, `an object that holds ${quoted(this.at)}`);
    this.isFound = false;
    this.isOtherValue = false;
    this.passedPaths.clear();
    return this.enter(byte, this.at);
  }

  private startValue(byte: number, container: Container): Token {
    if (!startsValue(byte)) throw unexpected(byte, 'a value');
    this.expected = 'comma';
    const { path } = container;
    if (path === undefined) return 'element';
    const key = container.isArray ? String(container.count++) : this.key;
    if (path === key && byte === OPEN_ARRAY) {
      this.isFound = true;
      return this.enter(byte, undefined);
    }
    if (path.startsWith(`${key}.`) && opensContainer(byte)) return this.enter(byte, path.slice(key.length + 1));
    if (path === key) this.isOtherValue = true;
    if (this.passedPaths.size < SHOWN_KEYS) this.passedPaths.add((this.at as string).slice(0, -path.length) + key);
    return 'other';
  }

  private enter(byte: number, path: string | undefined): Token {
    this.open.push({ isArray: byte === OPEN_ARRAY, path, count: 0 });
    this.expected = 'first';
    return 'mark';
  }

  private close(): Token {
    this.open.pop();
    this.expected = 'comma';
    if (this.isOpen || this.isFound || this.at === undefined) return 'mark';
    const paths = Array.from(this.passedPaths, (path) => quoted(path)).join(', ') || 'nothing';
    const other = this.isOtherValue ? ', but another kind of value' : '';
    throw new Refusal(
      'ERR_UNKNOWN_FIELD',
      `The JSON that ends here has no array at ${quoted(this.at)}${other}. It has ${paths}. Give the path of an array.`,
    );
  }
}

function unexpected(byte: number, wanted: string): Refusal {
  const found = byte < 0x80 ? quoted(String.fromCharCode(byte)) : 'other text';
  return new Refusal('ERR_INVALID_JSON', `The JSON has ${found} where ${wanted} should be. Correct the file.`);
}
