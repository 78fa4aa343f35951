import type { Block } from '../blocks/block.js';
import { POINT } from '../bytes/ascii.js';
import { decodeAscii, decodeUtf8 } from '../bytes/buffers.js';
import { readShortNumeral } from '../bytes/numerals.js';
import { type BigIntegers, parseKeepingIntegers, parseKeepingSpelling, readNumber } from '../json/parse.js';
import { type JsonPaths, type RowKernel, strideFor } from '../kernel/row-kernel.js';
import {
  ABSENT,
  BOOLEAN,
  ESCAPED_TEXT,
  FIRST_FIELD,
  KIND_BITS,
  KIND_MASK,
  NULL,
  NUMBER,
  TEXT,
} from '../kernel/spans.js';
import { LineRows } from './line-rows.js';

/** The paths that the kernel is to find for some fields, and where their spans then are. */
export class JsonFields implements JsonPaths {
  readonly id: string;
  readonly paths: string[][] = [];
  readonly stride: number;
  readonly keySpans = new Map<string, number>();
  /** For a name with dots, which means its path only where the row has no such key. */
  readonly pathSpans = new Map<string, number>();

  constructor(names: readonly string[]) {
    const add = (path: string[]): number => FIRST_FIELD + (this.paths.push(path) - 1) * 2;
    // Half a character has no bytes to be found by.
    for (const name of new Set(names.filter((given) => given.isWellFormed()))) {
      this.keySpans.set(name, add([name]));
      if (name.includes('.')) this.pathSpans.set(name, add(name.split('.')));
    }
    this.id = JSON.stringify(this.paths);
    this.stride = strideFor(this.paths.length);
  }
}

/** Lines of JSON that the kernel has checked. */
export class JsonRows extends LineRows {
  protected readonly ownColumns = undefined;

  constructor(
    block: Block,
    private readonly fields: JsonFields,
    chosen: Int32Array,
    kernel: RowKernel,
    private readonly bigIntegers: BigIntegers,
    protected readonly parse: (row: number, keepsSpelling: boolean) => unknown,
  ) {
    super(block, fields.stride, chosen, kernel);
  }

  cellAt(row: number, span: number, keepsSpelling = false): unknown {
    const { data, entries, bigIntegers } = this;
    const start = entries[this.entryOf(row) + span];
    const word = entries[this.entryOf(row) + span + 1];
    const end = word >> KIND_BITS;
    const kind = word & KIND_MASK;
    if (kind <= NULL) return kind === NULL ? null : undefined;
    if (kind === TEXT) return decodeUtf8(data, start, end);
    if (kind === ESCAPED_TEXT) return JSON.parse(decodeUtf8(data, start - 1, end + 1));
    if (kind === BOOLEAN) return end - start === 'true'.length;
    if (keepsSpelling) return parseKeepingSpelling(decodeUtf8(data, start, end), bigIntegers);
    if (kind !== NUMBER) return parseKeepingIntegers(decodeUtf8(data, start, end), bigIntegers);
    const short = readShortNumeral(data, start, end, POINT);
    return Number.isNaN(short) ? readNumber(decodeAscii(data, start, end), bigIntegers) : short;
  }

  spanOfKey(name: string): number {
    return this.fields.keySpans.get(name) ?? -1;
  }

  protected ownSpanOf(name: string): number {
    return this.fields.pathSpans.get(name) ?? this.spanOfKey(name);
  }

  protected scan(): number {
    const count = this.kernel.scanJson(this, this.fields);
    const { entries, stride, fields } = this;
    const end = count * stride;
    for (const [name, path] of fields.pathSpans) {
      for (let key = this.spanOfKey(name), entry = 0; entry < end; entry += stride) {
        if (entries[entry + key + 1] === ABSENT) continue;
        entries[entry + path] = entries[entry + key];
        entries[entry + path + 1] = entries[entry + key + 1];
      }
    }
    return count;
  }
}
