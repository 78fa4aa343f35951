import { Refusal } from '../errors/fault.js';
import type { Block } from '../text/block.js';
import { BlockText } from '../text/block-text.js';
import {
  ARRAY_ADVICE,
  type BigIntegers,
  hasLongDigitRun,
  isArrayOfRecords,
  parseKeepingIntegers,
  refuseJson,
} from '../text/json/parse.js';
import { END, START, STRIDE } from '../text/record-table.js';
import { Operator } from './chain/operator.js';
import { repeat } from './chain/pending.js';
import type { Pending, Receiver } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';
import { textOf } from './text-operator.js';

const BLANK = Symbol('blank');

/** `ndjson()`: one JSON value a record. */
export class NdjsonOperator extends Operator {
  constructor(
    next: Receiver,
    scope: Scope,
    private readonly bigIntegers: BigIntegers,
  ) {
    super(next, scope);
  }

  override records(block: Block): Pending {
    const texts = new BlockText(block);
    const { data, table, isUtf8 } = block;
    const { isOneLine, bomLength } = block.range.format.layout;
    const keepsIntegers = this.bigIntegers !== 'number';
    return repeat(block.count, (row) => {
      let value: unknown;
      try {
        const isRisky =
          keepsIntegers && (!isUtf8 || hasLongDigitRun(data, table[row * STRIDE + START], table[row * STRIDE + END]));
        value = this.parse(texts.at(row), isRisky);
        if (isOneLine && block.offsetOf(row) === bomLength && isArrayOfRecords(value)) {
          throw new Refusal(
            'ERR_INVALID_JSON',
            `${ARRAY_ADVICE}, or use text().map(JSON.parse) to take it as one value.`,
          );
        }
      } catch (thrown) {
        return this.refuse(thrown, block, row);
      }
      return value === BLANK ? undefined : this.next.value(value, block, row);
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

  private parse(text: string, isRisky: boolean): unknown {
    if (!(text.charCodeAt(0) > 0x20) && text.trim() === '') return BLANK;
    try {
      return isRisky ? parseKeepingIntegers(text, this.bigIntegers) : JSON.parse(text);
    } catch (thrown) {
      throw refuseJson(text, thrown);
    }
  }
}
