import type { Block } from '../blocks/block.js';
import { POINT } from '../bytes/ascii.js';
import { decodeAscii, decodeUtf8 } from '../bytes/buffers.js';
import { readShortNumeral } from '../bytes/numerals.js';
import { type BigIntegers, parseJson, readExactly, readNumber } from '../json/parse.js';
import type { Spelling } from '../json/spelled.js';
import type { RowKernel } from '../kernel/row-kernel.js';
import {
  ABSENT,
  BOOLEAN,
  ESCAPED_TEXT,
  KIND_BITS,
  KIND_MASK,
  NULL,
  NUMBER,
  TEXT,
  UNSURE,
  WHOLE,
} from '../kernel/spans.js';
import type { JsonFields } from './json-fields.js';
import { LineRows } from './line-rows.js';

/** Lines of JSON that the kernel has checked. */
export class JsonRows extends LineRows {
  protected readonly ownColumns = undefined;

  constructor(
    block: Block,
    private readonly fields: JsonFields,
    chosen: Int32Array,
    kernel: RowKernel,
    private readonly bigIntegers: BigIntegers,
    protected readonly parse: (row: number, keepsSpelling: Spelling) => unknown,
  ) {
    super(block, fields.stride, chosen, kernel);
  }

  cellAt(row: number, span: number, keepsSpelling: Spelling = false): unknown {
    const { data, entries, bigIntegers } = this;
    const start = entries[this.entryOf(row) + span];
    const word = entries[this.entryOf(row) + span + 1];
    const end = word >> KIND_BITS;
    const kind = word & KIND_MASK;
    if (kind <= NULL) return kind === NULL ? null : undefined;
    if (kind === TEXT) return decodeUtf8(data, start, end);
    if (kind === ESCAPED_TEXT) return JSON.parse(decodeUtf8(data, start - 1, end + 1));
    if (kind === BOOLEAN) return end - start === 'true'.length;
    if (keepsSpelling === true || kind !== NUMBER)
      return parseJson(decodeUtf8(data, start, end), bigIntegers, keepsSpelling);
    const short = readShortNumeral(data, start, end, POINT);
    if (!Number.isNaN(short)) return short;
    return (keepsSpelling ? readExactly : readNumber)(decodeAscii(data, start, end), bigIntegers);
  }

  spanOfKey(name: string): number {
    return this.fields.keySpans.get(name) ?? -1;
  }

  protected ownSpanOf(name: string): number {
    return this.fields.dotted.get(name)?.pathSpan ?? this.spanOfKey(name);
  }

  protected scan(): number {
    const { kernel, fields, stride } = this;
    let count: number;
    do count = kernel.scanJson(this, fields);
    while (fields.learnRoutes(kernel));
    const { entries } = this;
    const end = count * stride;
    const copy = (entry: number, from: number, to: number): void => {
      entries[entry + to] = entries[entry + from];
      entries[entry + to + 1] = entries[entry + from + 1];
    };
    for (const { keySpan, pathSpan, routeSpan, routeCount } of fields.dotted.values()) {
      for (let entry = 0; entry < end; entry += stride)
        if (entries[entry + keySpan + 1] !== ABSENT) copy(entry, keySpan, pathSpan);
      for (let entry = 0; routeCount > 0 && entry < end; entry += stride) {
        if (entries[entry + pathSpan + 1] !== ABSENT || entries[entry + routeSpan + 1] === ABSENT) continue;
        // Routes share a span, which does not tell whether the row has taken more than one.
        if (routeCount > 1) entries[entry + WHOLE + 1] = UNSURE;
        else copy(entry, routeSpan, pathSpan);
      }
    }
    return count;
  }
}
