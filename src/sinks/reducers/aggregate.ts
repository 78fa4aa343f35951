import type { FieldName, ReducerDefinition } from '../../chain/definition.js';
import { Field } from '../../chain/field.js';
import { Operator, toFault } from '../../chain/operator.js';
import { passValues } from '../../chain/pass-rows.js';
import { after, repeat } from '../../chain/pending.js';
import type { Pending, Receiver } from '../../chain/receiver.js';
import type { Scope } from '../../chain/scope.js';
import { type Fault, Refusal } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import type { Block } from '../../text/blocks/block.js';
import { type DecimalMark, parseNumeral } from '../../text/bytes/numerals.js';
import { MOST_CHOSEN } from '../../text/kernel/memory-map.js';
import type { RowNeeds, Rows } from '../../text/rows/rows.js';
import { Aggregate } from '../aggregate/aggregate.js';
import { callKeyFunction, expectRoomForKeys, type KeySource, keyFields, toKey } from '../aggregate/key.js';
import { Chunk } from '../formats/chunk.js';

/** `stats()`; and without a field, `countBy()`. Without `by`, the one group has the key `null`. */
export interface Aggregation {
  kind: 'aggregate';
  field: FieldName | undefined;
  by: KeySource | undefined;
}

export const aggregate: ReducerDefinition<Aggregation> = {
  traits({ field, by }) {
    const reads = [...keyFields(field), ...keyFields(by)];
    const name = field === undefined ? 'countBy()' : 'stats()';
    return {
      isPortable: typeof by !== 'function',
      gives: 'aggregate',
      borrows: false,
      needsRows: reads.length > 0 ? name : undefined,
      reads,
    };
  },
  connect: (aggregation, next, scope) => new AggregateOperator(next, scope, aggregation),
};

// Shared, since nothing waits between filling and reading them.
const numbers = new Float64Array(MOST_CHOSEN);
const ids = new Int32Array(MOST_CHOSEN);
const LONG_INTEGER = /^\s*[+-]?\d{16,308}\s*$/;
/** Past so many, each thread would hold a large share of all groups, so its own are passed on and begun afresh. */
const MOST_KEPT_GROUPS = 200_000;
/** More than the rows of any range. */
const RANGE_POSITIONS = 2 ** 32;

/** Adds to its thread's `Aggregate`; where there is none, to one of its own, whose packet it passes on at the end. */
class AggregateOperator extends Operator {
  private readonly result: Aggregate;
  private rowCount = 0;
  private readonly field: Field | undefined;
  private readonly by: Field | ((row: unknown) => unknown) | undefined;
  private readonly decimal: DecimalMark;

  constructor(next: Receiver, scope: Scope, { field, by }: Aggregation) {
    super(next, scope);
    const { settings, tallies, threadState } = scope;
    this.result = (threadState?.accumulation as Aggregate | undefined) ?? new Aggregate();
    if (threadState) threadState.accumulation = this.result;
    this.field = field === undefined ? undefined : new Field(field, settings, tallies);
    this.by = by === undefined || typeof by === 'function' ? by : new Field(by, settings, tallies);
    this.decimal = settings.csvDecimal ?? '.';
    if (by === undefined) this.result.summaries.reserve(this.result.groups.idOf(null) + 1);
  }

  rowNeeds(): RowNeeds | undefined {
    const { field, by } = this;
    return typeof by === 'function'
      ? undefined
      : { fields: [field, by].flatMap((given) => given?.name ?? []), isWhole: false };
  }

  rows(rows: Rows): Pending {
    const { groups, summaries } = this.result;
    const span = this.field?.spanIn(rows);
    const keySpan = (this.by as Field | undefined)?.spanIn(rows);
    if (span === -1 || keySpan === -1) return passValues(rows, this);
    const { numerals } = rows.kernel;
    const faults: Fault[] = [];
    const bigints = new Map<number, bigint>();
    if (span === undefined) numbers.fill(0, 0, rows.count);
    else if (rows.kernel.readNumerals(rows, span, this.decimal.charCodeAt(0)) === 0)
      numbers.set(numerals.subarray(0, rows.count));
    else this.readOddNumbers(rows, span, bigints, faults);
    if (keySpan === undefined) ids.fill(0, 0, rows.count);
    else if (rows.count > 0) groups.findAll(rows, keySpan, ids);
    expectRoomForKeys(groups.size);
    summaries.reserve(groups.size);
    const position = this.takePositions(rows.count);
    summaries.addAll(ids, numbers, rows.count, position);
    for (const [index, bigint] of bigints) summaries.addBigint(ids[index], bigint, position + index);
    return repeat(faults.length, (index) => this.fault(faults[index], rows.block.range));
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const { field, by } = this;
    const { groups, summaries } = this.result;
    try {
      const number = field ? this.toNumber(field.read(value)) : 0;
      if (number === undefined) return undefined;
      const id = by ? groups.idOf(toKey(typeof by === 'function' ? callKeyFunction(by, value) : by.read(value))) : 0;
      expectRoomForKeys(groups.size);
      summaries.reserve(groups.size);
      if (typeof number === 'bigint') summaries.addBigint(id, number, this.takePositions(1));
      else summaries.add(id, number, this.takePositions(1));
      return undefined;
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
  }

  override end(): Pending {
    const { threadState } = this.scope;
    const { result } = this;
    const isDue = !threadState || result.groups.size > MOST_KEPT_GROUPS;
    if (!isDue) return this.next.end();
    // The calling thread's table becomes the total, so it is neither copied nor begun afresh.
    const part = threadState?.isCaller ? result : new Chunk(null, result.take(), true);
    return after(this.next.value(part, undefined, 0), () => this.next.end());
  }

  private takePositions(count: number): number {
    this.rowCount += count;
    return this.scope.rangeIndex * RANGE_POSITIONS + this.rowCount - count;
  }

  /** Leaves chosen the rows that have a value, which goes into `numbers`; or with NaN there, into `bigints`. */
  private readOddNumbers(rows: Rows, span: number, bigints: Map<number, bigint>, faults: Fault[]): void {
    const { chosen, count } = rows;
    const { numerals } = rows.kernel;
    let kept = 0;
    for (let index = 0; index < count; index++) {
      const number = Number.isNaN(numerals[index])
        ? this.readOddNumber(rows, chosen[index], span, faults)
        : numerals[index];
      if (number === undefined) continue;
      if (typeof number === 'bigint') bigints.set(kept, number);
      numbers[kept] = typeof number === 'bigint' ? Number.NaN : number;
      chosen[kept++] = chosen[index];
    }
    rows.count = kept;
  }

  private readOddNumber(rows: Rows, row: number, span: number, faults: Fault[]): number | bigint | undefined {
    try {
      return this.toNumber(rows.cellAt(row, span));
    } catch (thrown) {
      faults.push(toFault(thrown, rows.block, row));
      return undefined;
    }
  }

  /** `undefined` for a value that is left out. */
  private toNumber(value: unknown): number | bigint | undefined {
    const { name } = this.field as Field;
    if (value === undefined || value === null) return undefined;
    if (typeof value === 'string' && LONG_INTEGER.test(value)) return BigInt(value);
    if (typeof value === 'string')
      return value.trim() === ''
        ? undefined
        : parseNumeral(value.trim(), name, this.decimal, this.scope.settings.csvThousands);
    if (Number.isFinite(typeof value === 'bigint' ? Number(value) : value)) return value as number | bigint;
    throw new Refusal(
      'ERR_INVALID_VALUE',
      `stats() needs finite numbers, but ${quoted(name)} is ${quoted(value)}. Filter such rows out.`,
    );
  }
}
