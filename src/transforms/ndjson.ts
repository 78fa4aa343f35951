import { isUtf8 } from 'node:buffer';
import { isDeepStrictEqual } from 'node:util';
import { END, START, STRIDE } from '../bytes/record-table.js';
import { expectRoomInString } from '../bytes/string-limit.js';
import type { StageDefinition } from '../chain/definition.js';
import { Operator } from '../chain/operator.js';
import { passLineRows } from '../chain/pass-rows.js';
import { repeat } from '../chain/pending.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { expectOneOf, expectOptions, expectType } from '../errors/expect.js';
import { Refusal } from '../errors/fault.js';
import { setStackLimit } from '../errors/without-stack.js';
import { noteFallBack } from '../host/debug.js';
import { KnownShapes } from '../json/known-shapes.js';
import { type FieldUse, LONG_RECORD_BYTES, LongRecord } from '../json/long-record.js';
import {
  ARRAY_ADVICE,
  type BigIntegers,
  hasLongDigitRun,
  isArrayOfRecords,
  nullNonFinite,
  parseJson,
  refuseJson,
} from '../json/parse.js';
import type { Spelling } from '../json/spelled.js';
import { MISS, ValueReader } from '../json/value-reader.js';
import { kernel } from '../kernel/load-kernel.js';
import { MOST_CHOSEN } from '../kernel/memory-map.js';
import { rowsAtOnce } from '../kernel/row-kernel.js';
import { JsonFields } from '../rows/json-fields.js';
import { JsonRows } from '../rows/json-rows.js';
import { LARGEST_SPANNED_BLOCK, type RowNeeds, type Rows } from '../rows/rows.js';
import type { Block } from '../text/blocks/block.js';
import { BlockText, holdsValidUtf8 } from '../text/blocks/block-text.js';
import { textOf } from './text.js';

/** Options of `ndjson()`. */
export interface NdjsonOptions {
  /** What an integer beyond 2^53 becomes. Default: `'bigint'`. */
  bigIntegers?: BigIntegers;
  /** Reads `NaN`, `Infinity` and `-Infinity`, as Python writes them. */
  allowNaN?: boolean;
}

export interface NdjsonStage {
  kind: 'ndjson';
  options: NdjsonOptions;
}

export const ndjson: StageDefinition<NdjsonStage> = {
  name: 'ndjson()',
  check({ options }) {
    expectOptions('ndjson()', options, ['bigIntegers', 'allowNaN']);
    expectType('allowNaN', options.allowNaN, 'boolean');
    expectOneOf('bigIntegers', options.bigIntegers, ['bigint', 'string', 'number']);
  },
  traits: () => ({ gives: 'parsed', expands: true, allowsLeases: true, keepsBytes: true }),
  connect: ({ options }, next, scope) =>
    new NdjsonOperator(next, scope, options.bigIntegers ?? 'bigint', options.allowNaN ?? false),
};

const BLANK = Symbol('blank');
/** A thread's ranges share the generated parsers, since one range is too short to repay compiling them. */
const shapes = new KnownShapes();

/** `ndjson()`: one JSON value a record. */
class NdjsonOperator extends Operator {
  private readonly spelling = this.next.keepsSpelling ?? false;
  private wanted: { needs: RowNeeds; fields: JsonFields } | undefined;
  private readonly chosen = new Int32Array(MOST_CHOSEN);

  constructor(
    next: Receiver,
    scope: Scope,
    private readonly bigIntegers: BigIntegers,
    private readonly allowsNaN: boolean,
  ) {
    super(next, scope);
  }

  override records(block: Block): Pending {
    const { count } = block;
    const isValid = holdsValidUtf8(block);
    const parse = this.createParser(block, isValid);
    const passValue = (row: number): Pending => {
      let value: unknown;
      try {
        value = parse(row, this.spelling);
      } catch (thrown) {
        return this.refuse(thrown, block, row);
      }
      return value === BLANK ? undefined : this.next.value(value, block, row);
    };
    if (!isValid) noteFallBack('some blocks are not valid UTF-8, so the plain parser takes their lines');
    const rowKernel = isValid && block.data.length < LARGEST_SPANNED_BLOCK ? kernel().rows : undefined;
    const needs = rowKernel && this.next.rowNeeds?.();
    if (!needs) return repeat(count, passValue);

    if (!this.wanted || !isDeepStrictEqual(this.wanted.needs, needs))
      this.wanted = { needs, fields: new JsonFields([...needs.fields, ...(needs.keys ?? [])], needs.spare) };
    if (rowsAtOnce(this.wanted.fields.stride) === 0) {
      noteFallBack('too many fields are read for the kernel, so the plain parser takes every line');
      return repeat(count, passValue);
    }
    const rows = new JsonRows(block, this.wanted.fields, this.chosen, rowKernel, this.bigIntegers, parse);
    return passLineRows(rows, this.next, passValue, this.findDoubts(rows));
  }

  override value(line: unknown, block: Block | undefined, row: number): Pending {
    let value: unknown;
    try {
      const text = textOf(line, block, this.scope.settings.replacesInvalid, 'ndjson()');
      const isLong = text.length > LONG_RECORD_BYTES && this.next.uses && text.isWellFormed();
      const long = isLong ? this.openLong(Buffer.from(text), this.spelling) : undefined;
      value = long ? long.build(this.next.uses as FieldUse, 'line') : this.parse(text, true, this.spelling);
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    return value === BLANK ? undefined : this.next.value(value, block, row);
  }

  /** Finds valid lines that still need the plain parser: a lone array, and integers that must be written as strings. */
  private findDoubts({ block, data, table }: Rows): ((row: number) => boolean) | undefined {
    const quotesIntegers = this.spelling === true && this.bigIntegers === 'string';
    if (!quotesIntegers && !isOnlyLine(block, 0)) return undefined;
    return (row) =>
      isOnlyLine(block, row) ||
      (quotesIntegers && hasLongDigitRun(data, table[row * STRIDE + START], table[row * STRIDE + END]));
  }

  /** The parser gives `BLANK` for a blank line, and throws a `Refusal` for a bad one. */
  private createParser(block: Block, isValid: boolean): (row: number, keepsSpelling: Spelling) => unknown {
    const { data, table } = block;
    const isElement = block.range.format.layout.json !== undefined;
    const texts = new BlockText(block);
    const reader = isValid ? new ValueReader(data, this.spelling === 'exact') : undefined;
    return (row, keepsSpelling) => {
      const start = table[row * STRIDE + START];
      const end = table[row * STRIDE + END];
      if (start === end) return BLANK;
      const known = reader && keepsSpelling !== true ? shapes.parse(reader, start, end) : MISS;
      if (known !== MISS) return known;
      const isLong = end - start > LONG_RECORD_BYTES && block.isUtf8;
      const long = isLong ? this.openLong(block.peek(row), keepsSpelling) : undefined;
      if (long) {
        const value = long.build(this.next.uses as FieldUse, isElement ? 'value' : 'line');
        if (isOnlyLine(block, row) && long.isArrayOfRecords) throw refuseLoneArray();
        return value;
      }
      const text = texts.at(row);
      const value = this.parse(text, !block.isUtf8 || hasLongDigitRun(data, start, end), keepsSpelling, isElement);
      if (value !== BLANK && keepsSpelling !== true) shapes.noteMiss(text);
      if (isOnlyLine(block, row) && isArrayOfRecords(value)) throw refuseLoneArray();
      return value;
    };
  }

  /** `undefined` where the record has to be parsed whole. */
  private openLong(bytes: Buffer, keepsSpelling: Spelling): LongRecord | undefined {
    expectRoomInString(bytes.length);
    if (!this.next.uses || !(this.scope.settings.replacesInvalid || isUtf8(bytes))) return undefined;
    const long = new LongRecord(bytes, this.allowsNaN, (json) => this.parse(json, true, keepsSpelling, true));
    return long.isContainer ? long : undefined;
  }

  private parse(text: string, isRisky: boolean, keepsSpelling: Spelling, isElement = false): unknown {
    if (!isElement && !(text.charCodeAt(0) > 0x20) && text.trim() === '') return BLANK;
    const strict = this.allowsNaN && /NaN|Infinity/.test(text) ? nullNonFinite(text) : text;
    // After one bad line there may be many, so their errors get no stack trace, which is slow to capture.
    const limit = this.hasRefused ? setStackLimit(0) : undefined;
    try {
      const isPlain = !keepsSpelling && !isRisky && strict === text;
      return isPlain ? JSON.parse(text) : parseJson(text, this.bigIntegers, keepsSpelling, strict);
    } catch (thrown) {
      throw refuseJson(text, thrown, isElement);
    } finally {
      if (limit !== undefined) setStackLimit(limit);
    }
  }
}

function refuseLoneArray(): Refusal {
  return new Refusal('ERR_INVALID_JSON', `${ARRAY_ADVICE}, or use text().map(JSON.parse) to take it as one value.`);
}

function isOnlyLine(block: Block, row: number): boolean {
  const { isOneLine, bomLength } = block.range.format.layout;
  return isOneLine === true && block.offsetOf(row) === bomLength;
}
