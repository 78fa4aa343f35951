import { decodeUtf8 } from '../bytes/buffers.js';
import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import { JsonChecker, WrongByte } from './check-value.js';
import { JsonText, orderedRow } from './spelled.js';
import { stringifyJson } from './stringify.js';
import { COMMA, OPEN_ARRAY, OPEN_OBJECT, opensContainer } from './value-scanner.js';

/** All that some stages do with a value: the fields that they look at, and those that they only write out. */
export interface FieldUse {
  read: readonly string[];
  copied: readonly string[] | 'all';
}

/** Below this, all of a value fits in the heap easily, and `JSON.parse` is faster. */
export const LONG_RECORD_BYTES = 1024 * 1024;
/** How much is built at a time, on its way to a writer. */
const PIECE_BYTES = 32 * 1024;
/** Each level that is taken apart costs a pass over its bytes. */
const DEEPEST_SPLIT = 16;

/** Is given a member's key or index, where the member starts, and where its value starts and ends. */
type MemberVisitor = (key: string | number, from: number, start: number, end: number) => void;

/** A JSON array or object whose whole value could fill the heap, so that only the parts that are used are built. */
export class LongRecord {
  private readonly checker: JsonChecker;
  private readonly start: number;

  /** `parse` makes the value of a part. */
  constructor(
    private readonly bytes: Buffer,
    allowsNaN: boolean,
    private readonly parse: (json: string) => unknown,
  ) {
    this.checker = new JsonChecker(bytes, allowsNaN);
    this.start = this.checker.passSpaces(0);
  }

  get isContainer(): boolean {
    return opensContainer(this.bytes[this.start]);
  }

  /** As `isArrayOfRecords` says of a value. The record must be JSON. */
  get isArrayOfRecords(): boolean {
    const { bytes, start } = this;
    if (bytes[start] !== OPEN_ARRAY) return false;
    const kinds = new Set<number>();
    this.visitMembers(start, (_key, from) => kinds.add(bytes[from]));
    return kinds.size === 1 && kinds.has(OPEN_OBJECT);
  }

  /** A value that the stages of `use` cannot tell from the whole one. Throws a `Refusal` unless all of the record is JSON. */
  build({ read, copied }: FieldUse, unit: string): unknown {
    const { bytes, checker, start } = this;
    try {
      const end = checker.passSpaces(checker.passValue(start));
      if (end < bytes.length) throw new WrongByte(end);
    } catch (thrown) {
      if (!(thrown instanceof WrongByte)) throw thrown;
      const rest = bytes.toString('utf8', thrown.index, thrown.index + 20);
      const flaw = rest ? `has ${quoted(rest)} at its byte ${thrown.index}` : 'ends too early';
      const remedy = /^(NaN|-?Infinity)/.test(rest)
        ? 'To read NaN and Infinity, set allowNaN'
        : `Correct it, or pass over bad ${unit}s with onError: 'skip'`;
      throw new Refusal('ERR_INVALID_JSON', `The ${unit} is not JSON: it ${flaw}. ${remedy}.`, thrown);
    }
    // A row that is an array is written whole, whichever columns are named.
    return this.pick(start, { read, copied: bytes[start] === OPEN_ARRAY && copied.length > 0 ? 'all' : copied });
  }

  /** An array that is not written whole becomes an object, of its length and the elements that are used. */
  private pick(container: number, { read, copied }: FieldUse): unknown {
    const members = new Map<string, unknown>();
    const count = this.visitMembers(container, (given, _from, start, end) => {
      const key = String(given);
      const isCopied = copied === 'all' || copied.includes(key);
      const isRead = read.includes(key);
      const inner: FieldUse = { read: within(key, read), copied: isCopied ? 'all' : within(key, copied) };
      const leadsOn = inner.read.length > 0 || (copied !== 'all' && within(key, copied).length > 0);
      if (!isRead && !isCopied && !leadsOn) return;
      if (isRead || !opensContainer(this.bytes[start]))
        members.set(key, this.parse(decodeUtf8(this.bytes, start, end)));
      else members.set(key, leadsOn ? this.pick(start, inner) : new JsonText(this.rewrite(start, end, 0)));
    });
    if (this.bytes[container] !== OPEN_ARRAY)
      return copied === 'all' ? orderedRow([...members]) : Object.fromEntries(members);
    return copied === 'all' ? [...members.values()] : { ...Object.fromEntries(members), length: count };
  }

  /** What a writer would make of the value, built a few members at a time. */
  private rewrite(container: number, containerEnd: number, depth: number): string {
    const { bytes } = this;
    const whole = (): string => stringifyJson(this.parse(decodeUtf8(bytes, container, containerEnd)));
    if (containerEnd - container <= PIECE_BYTES || !opensContainer(bytes[container]) || depth === DEEPEST_SPLIT)
      return whole();
    const [open, close] = bytes[container] === OPEN_ARRAY ? '[]' : '{}';
    const pieces: string[] = [];
    const keys = new Set<string>();
    let [runStart, runEnd] = [0, 0];
    const endRun = (): void => {
      if (runEnd > 0)
        pieces.push(stringifyJson(this.parse(open + decodeUtf8(bytes, runStart, runEnd) + close)).slice(1, -1));
      runEnd = 0;
    };
    const count = this.visitMembers(container, (key, from, start, end) => {
      if (typeof key === 'string') keys.add(key);
      if (end - runStart > PIECE_BYTES) endRun();
      if (end - start > PIECE_BYTES) {
        pieces.push((typeof key === 'string' ? `${JSON.stringify(key)}:` : '') + this.rewrite(start, end, depth + 1));
        return;
      }
      if (runEnd === 0) runStart = from;
      runEnd = end;
    });
    endRun();
    // Of a repeated key, only the last value stays, in the place of the first.
    return keys.size > 0 && keys.size < count ? whole() : open + pieces.join(',') + close;
  }

  /** Returns how many there are. */
  private visitMembers(container: number, visit: MemberVisitor): number {
    const { bytes, checker } = this;
    let from = checker.passSpaces(container + 1);
    if (']}'.includes(String.fromCharCode(bytes[from]))) return 0;
    for (let count = 0; ; count++) {
      const keyEnd = bytes[container] === OPEN_ARRAY ? -1 : checker.passValue(from);
      const start = keyEnd < 0 ? from : checker.passColon(keyEnd);
      const end = checker.passValue(start);
      visit(keyEnd < 0 ? count : JSON.parse(decodeUtf8(bytes, from, keyEnd)), from, start, end);
      const next = checker.passSpaces(end);
      if (bytes[next] !== COMMA) return count + 1;
      from = checker.passSpaces(next + 1);
    }
  }
}

/** The rest of each name that goes on past the key. */
function within(key: string, names: readonly string[]): string[] {
  return names
    .filter((name) => name[key.length] === '.' && name.startsWith(key))
    .map((name) => name.slice(key.length + 1));
}
