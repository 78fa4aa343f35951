import { isAscii } from 'node:buffer';
import { isDate } from 'node:util/types';
import { isDigit, MINUS, ZERO } from '../bytes/ascii.js';
import { decodeAscii, decodeUtf8 } from '../bytes/buffers.js';
import { asIntegers } from '../bytes/packet.js';
import { forEachPaced } from '../chain/pending.js';
import { type Key, toKey } from '../fields/key.js';
import { identifyValue, readKeyText, toKeyText } from '../json/key-text.js';
import { Numeral } from '../json/spelled.js';
import { KIND_BITS, KIND_MASK, NUMBER, TEXT } from '../kernel/spans.js';
import { KeyTable, viewOf } from '../rows/key-table.js';
import type { Rows } from '../rows/rows.js';

// A tag says what a key's bytes are: the UTF-8 of a string, the text of a number, or a letter for the type and then the
// text of any other value.
const STRING = 0;
const NUMERAL = 1;
const OTHER = 2;
const LONGEST_PLAIN_INTEGER = 15;

let encoded: Buffer = Buffer.alloc(256);
let encodedView = viewOf(encoded);

/** Numbers the keys of groups in the order in which they first appear. Until the end, they are only bytes. */
export class Groups {
  readonly table = new KeyTable();
  /** Equal values have equal bytes, which may lose a number's digits. This holds the original text of such keys. */
  private readonly texts = new Map<number, string>();

  /** `isRead` says that `createReader` will be called. */
  constructor(private readonly isRead = false) {}

  get size(): number {
    return this.table.size;
  }

  idOf(key: Key): number {
    if (typeof key === 'number') return this.idOfText(String(key), NUMERAL);
    if (typeof key === 'string')
      return key.isWellFormed() ? this.idOfText(key, STRING) : this.idOfText(`j${JSON.stringify(key)}`, OTHER);
    return this.idOfText(typeof key === 'bigint' ? `n${key}` : `j${key}`, OTHER);
  }

  /** Unlike `toKey`, it tells a Date or an object from its text. Throws a `Refusal` for what cannot be a key. */
  idOfValue(value: unknown): number {
    if (typeof value !== 'object' || value === null) return this.idOf(toKey(value));
    if (value instanceof Uint8Array) return this.idOfBytes(viewOf(value), 0, value.length);
    if (isDate(value)) return this.idOfText(`d${value.getTime()}`, OTHER);
    const identity = value instanceof Numeral ? identifyValue(value) : (toKey(value) as string);
    const id = this.idOfText(`j${identity}`, OTHER);
    const text = this.isRead ? toKeyText(value, identity) : identity;
    if (text !== identity) this.noteText(id, text);
    return id;
  }

  idOfBytes(view: DataView, start: number, end: number): number {
    return this.table.find(view, start, end, STRING, true);
  }

  /** As `idOfValue`, from the letter j and then the JSON of an object. */
  idOfJson(view: DataView, start: number, end: number): number {
    return this.table.find(view, start, end, OTHER, true);
  }

  /** Puts the group of each chosen row into `ids`, as `idOfValue` gives it, or with `keyOf` as `idOf` does. */
  findAll(rows: Rows, span: number, ids: Int32Array, keyOf?: (value: unknown) => Key): void {
    const { table } = this;
    if (!table.findAll(rows, span, ids)) return;
    const { entries, chosen, count, view, data, stride } = rows;
    const base = span - rows.firstRow * stride;
    for (let index = 0; index < count; index++) {
      if (ids[index] >= 0) continue;
      const at = base + chosen[index] * stride;
      const start = entries[at];
      const end = entries[at + 1] >> KIND_BITS;
      const kind = entries[at + 1] & KIND_MASK;
      if (kind === TEXT) ids[index] = table.find(view, start, end, STRING, true);
      else if (kind === NUMBER && isPlainInteger(data, start, end))
        ids[index] = table.find(view, start, end, NUMERAL, true);
      else {
        const value = rows.cellAt(chosen[index], span, 'exact');
        ids[index] = keyOf ? this.idOf(keyOf(value)) : this.idOfValue(value);
      }
    }
  }

  /** Makes a function that gives a group's key, which may hold a `Numeral`. It is valid until a group is added. */
  createReader(): (id: number) => unknown {
    const { table } = this;
    const decode = isAscii(table.bytes.subarray(0, table.byteLength)) ? decodeAscii : decodeUtf8;
    return (id) => {
      const start = table.startOf(id);
      const text = decode(table.bytes, start, start + table.lengthOf(id));
      if (table.tagOf(id) !== OTHER) return table.tagOf(id) === STRING ? text : Number(text);
      if (text[0] === 'd') return new Date(Number(text.slice(1)));
      return text[0] === 'n' ? BigInt(text.slice(1)) : readKeyText(this.texts.get(id) ?? text.slice(1));
    };
  }

  /** The parts that `merge` takes. The table is to be cleared next. */
  toParts(): ArrayBufferView[] {
    const { table } = this;
    const headings = new Int32Array(table.size * 2);
    for (let id = 0; id < table.size; id++) {
      headings[id * 2] = table.lengthOf(id);
      headings[id * 2 + 1] = table.tagOf(id);
    }
    const texts = Buffer.from(JSON.stringify([...this.texts]));
    this.texts.clear();
    return [headings, table.bytes.subarray(0, table.byteLength), texts];
  }

  /** Takes the parts of other groups off the list, and returns the number that each of their keys has here. */
  async merge(parts: Buffer[]): Promise<Int32Array> {
    const [packedHeadings, bytes, texts] = parts.splice(0, 3);
    const headings = asIntegers(packedHeadings);
    const view = viewOf(bytes);
    const ids = new Int32Array(headings.length / 2);
    let start = 0;
    await forEachPaced(ids.length, (other) => {
      ids[other] = this.table.find(view, start, start + headings[other * 2], headings[other * 2 + 1], true);
      start += headings[other * 2];
    });
    for (const [other, text] of JSON.parse(texts.toString())) this.noteText(ids[other], text);
    return ids;
  }

  /** Keeps the spelling that sorts first, since the one that arrives first depends on the cuts. */
  private noteText(id: number, text: string): void {
    const known = this.texts.get(id);
    if (known === undefined || text < known) this.texts.set(id, text);
  }

  private idOfText(text: string, tag: number): number {
    if (text.length * 3 + 16 > encoded.length) {
      encoded = Buffer.alloc(text.length * 3 + 16);
      encodedView = viewOf(encoded);
    }
    let length = 0;
    // A call into Node costs more than this loop, for a short key.
    for (; length < text.length && length < 32 && text.charCodeAt(length) < 0x80; length++)
      encoded[length] = text.charCodeAt(length);
    return this.table.find(encodedView, 0, length === text.length ? length : encoded.write(text), tag, true);
  }
}

/** Whether `String()` would spell the numeral's value as it stands. */
function isPlainInteger(bytes: Buffer, start: number, end: number): boolean {
  if (end - start > LONGEST_PLAIN_INTEGER || (bytes[start] === MINUS && bytes[start + 1] === ZERO)) return false;
  for (let index = start + 1; index < end; index++) if (!isDigit(bytes[index])) return false;
  return true;
}
