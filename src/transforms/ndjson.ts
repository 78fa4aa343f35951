import { expectOneOf, expectOptions } from '../errors/expect.js';
import { Refusal } from '../errors/fault.js';
import type { Block } from '../text/block.js';
import { BlockText, holdsValidUtf8 } from '../text/block-text.js';
import { KnownShapes } from '../text/json/known-shapes.js';
import {
  ARRAY_ADVICE,
  type BigIntegers,
  hasLongDigitRun,
  isArrayOfRecords,
  parseKeepingIntegers,
  refuseJson,
} from '../text/json/parse.js';
import { MISS, ValueReader } from '../text/json/value-reader.js';
import { END, START, STRIDE } from '../text/record-table.js';
import { noObstacle, type StageDefinition, unknownColumns } from './chain/definition.js';
import { Operator } from './chain/operator.js';
import { repeat } from './chain/pending.js';
import type { Pending, Receiver } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';
import { textOf } from './text.js';

/** Options of `ndjson()`. */
export interface NdjsonOptions {
  /** What an integer beyond 2^53 becomes. Default: `'bigint'`. */
  bigIntegers?: BigIntegers;
}

export interface NdjsonStage {
  kind: 'ndjson';
  options: NdjsonOptions;
}

export const ndjson: StageDefinition<NdjsonStage> = {
  name: 'ndjson()',
  check({ options }) {
    expectOptions('ndjson()', options, ['bigIntegers']);
    expectOneOf('bigIntegers', options.bigIntegers, ['bigint', 'string', 'number']);
  },
  traits: () => ({
    runs: 'anywhere',
    takes: 'anything',
    gives: 'parsed',
    yields: 'atMostOne',
    state: 'none',
    work: 'builtIn',
    expands: true,
    borrows: true,
    reads: [],
    columns: unknownColumns,
    limit: Number.POSITIVE_INFINITY,
    obstacleToResuming: noObstacle,
  }),
  connect: ({ options }, next, scope) => new NdjsonOperator(next, scope, options.bigIntegers ?? 'bigint'),
};

const BLANK = Symbol('blank');
/** One for each thread, since ranges are too short to earn back a parser each. */
const shapes = new KnownShapes();

/** `ndjson()`: one JSON value a record. */
class NdjsonOperator extends Operator {
  constructor(
    next: Receiver,
    scope: Scope,
    private readonly bigIntegers: BigIntegers,
  ) {
    super(next, scope);
  }

  override records(block: Block): Pending {
    const texts = new BlockText(block);
    const { table } = block;
    const reader = holdsValidUtf8(block) ? new ValueReader(block.data) : undefined;
    return repeat(block.count, (row) => {
      const value = reader ? shapes.parse(reader, table[row * STRIDE + START], table[row * STRIDE + END]) : MISS;
      return value === MISS ? this.parseRecord(texts, block, row) : this.next.value(value, block, row);
    });
  }

  override value(line: unknown, block: Block | undefined, row: number): Pending {
    let value: unknown;
    try {
      value = this.parse(textOf(line, block, this.scope.settings.replacesInvalid, 'ndjson()'), true);
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    return value === BLANK ? undefined : this.next.value(value, block, row);
  }

  private parseRecord(texts: BlockText, block: Block, row: number): Pending {
    const { data, table, isUtf8 } = block;
    const { isOneLine, bomLength } = block.range.format.layout;
    let value: unknown;
    try {
      const text = texts.at(row);
      value = this.parse(
        text,
        !isUtf8 || hasLongDigitRun(data, table[row * STRIDE + START], table[row * STRIDE + END]),
      );
      if (value === BLANK) return undefined;
      shapes.noteMiss(text);
      if (isOneLine && block.offsetOf(row) === bomLength && isArrayOfRecords(value)) {
        throw new Refusal(
          'ERR_INVALID_JSON',
          `${ARRAY_ADVICE}, or use text().map(JSON.parse) to take it as one value.`,
        );
      }
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    return this.next.value(value, block, row);
  }

  private parse(text: string, isRisky: boolean): unknown {
    if (!(text.charCodeAt(0) > 0x20) && text.trim() === '') return BLANK;
    try {
      return isRisky ? parseKeepingIntegers(text, this.bigIntegers) : JSON.parse(text);
    } catch (thrown) {
      throw refuseJson(text, thrown);
    }
  }
}
