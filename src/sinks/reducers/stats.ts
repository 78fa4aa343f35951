import { Refusal } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import type { Block } from '../../text/block.js';
import { CsvCursor } from '../../text/csv/cursor.js';
import { type DecimalMark, parseNumeral, readShortNumeral } from '../../text/numerals.js';
import type { FieldName, ReducerDefinition } from '../../transforms/chain/definition.js';
import { Field } from '../../transforms/chain/field.js';
import { Operator } from '../../transforms/chain/operator.js';
import { after } from '../../transforms/chain/pending.js';
import type { Pending, Receiver } from '../../transforms/chain/receiver.js';
import type { Scope } from '../../transforms/chain/scope.js';
import { Groups } from '../aggregate/groups.js';
import { type Key, type KeySource, keyFields } from '../aggregate/key.js';
import { Summary, type SummaryState } from '../aggregate/summary.js';

/** Without `by`, the one summary stands under `null`. */
export type PartialStats = [Key, SummaryState][];

export const stats: ReducerDefinition<{ kind: 'stats'; field: FieldName; by?: KeySource }> = {
  traits: ({ field, by }) => ({
    isPortable: typeof by !== 'function',
    gives: 'aggregate',
    borrows: false,
    needsRows: 'stats()',
    reads: [field, ...keyFields(by)],
  }),
  connect: ({ field, by }, next, scope) => new StatsOperator(next, scope, field, by),
};

/** Summarises a numeric field, and passes on `PartialStats` at the end. */
class StatsOperator extends Operator {
  readonly takesCursors: boolean;
  private readonly field: Field;
  private readonly decimal: DecimalMark;
  private readonly decimalByte: number;
  private readonly groups: Groups<Summary> | undefined;
  private readonly total = new Summary();

  constructor(next: Receiver, scope: Scope, field: FieldName, by: KeySource | undefined) {
    super(next, scope);
    this.field = new Field(field, scope.settings);
    this.decimal = scope.settings.csvDecimal ?? '.';
    this.decimalByte = this.decimal.charCodeAt(0);
    this.groups = by === undefined ? undefined : new Groups(by, scope, () => new Summary());
    this.takesCursors = this.groups?.takesCursors ?? true;
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    try {
      let number: number | bigint = value instanceof CsvCursor ? this.readFromBytes(value) : Number.NaN;
      if (Number.isNaN(number)) number = this.toNumber(this.field.read(value));
      if (Number.isNaN(number)) return undefined;
      const summary = this.groups ? this.groups.of(value) : this.total;
      if (typeof number === 'bigint') summary.addBigint(number);
      // Adding zero turns -0 into 0, which would otherwise be the minimum or not by its place.
      else summary.add(number + 0);
      return undefined;
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
  }

  override end(): Pending {
    const summaries = this.groups?.byKey ?? new Map([[null, this.total]]);
    const partial: PartialStats = Array.from(summaries, ([key, summary]) => [key, summary.state]);
    return after(this.next.value(partial, undefined, 0), () => this.next.end());
  }

  private readFromBytes(cursor: CsvCursor): number {
    const cell = this.field.rawText(cursor);
    return cell ? readShortNumeral(cursor.data, cell.start, cell.end, this.decimalByte) : Number.NaN;
  }

  /** NaN for a value that is left out. */
  private toNumber(value: unknown): number | bigint {
    if (value === undefined || value === null) return Number.NaN;
    if (typeof value === 'string')
      return value.trim() === '' ? Number.NaN : parseNumeral(value.trim(), this.field.name, this.decimal);
    if (Number.isFinite(typeof value === 'bigint' ? Number(value) : value)) return value as number | bigint;
    const reason = `stats() needs finite numbers, but ${quoted(this.field.name)} is ${quoted(value)}. Filter such rows out.`;
    throw new Refusal('ERR_INVALID_VALUE', reason);
  }
}
