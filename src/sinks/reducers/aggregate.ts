import { Aggregate } from '../../aggregate/aggregate.js';
import { GroupingOperator } from '../../aggregate/grouping.js';
import type { FieldName, ReducerDefinition } from '../../chain/definition.js';
import type { Description } from '../../chain/description.js';
import { toFault } from '../../chain/operator.js';
import { passValues } from '../../chain/pass-rows.js';
import { repeat } from '../../chain/pending.js';
import type { Pending, Receiver } from '../../chain/receiver.js';
import type { Scope } from '../../chain/scope.js';
import type { Fault } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import { Field } from '../../fields/field.js';
import {
  callKeyFunction,
  expectRoomForKeys,
  type Key,
  type KeySource,
  keyFields,
  toExactKey,
  toKey,
} from '../../fields/key.js';
import { NumberReader } from '../../fields/number-reader.js';
import type { FieldUse } from '../../json/long-record.js';
import type { Spelling } from '../../json/spelled.js';
import { MOST_CHOSEN } from '../../kernel/memory-map.js';
import type { RowNeeds, Rows } from '../../rows/rows.js';
import type { Block } from '../../text/blocks/block.js';

/** `stats()`; and without a field, `countBy()`. */
export interface Aggregation {
  kind: 'aggregate';
  field: FieldName | undefined;
  by: KeySource | undefined;
  /** Set by the command, which prints its keys, and so needs no double for a number. */
  hasExactKeys?: boolean;
}

export const aggregate: ReducerDefinition<Aggregation> = {
  traits({ field, by }) {
    const reads = [...keyFields(field), ...keyFields(by)];
    const name = field === undefined ? 'countBy()' : 'stats()';
    return {
      isPortable: typeof by !== 'function',
      gives: 'aggregate',
      allowsLeases: false,
      needsRows: reads.length > 0 ? name : undefined,
      reads,
    };
  },
  connect: (aggregation, next, scope, taken) => new AggregateOperator(next, scope, taken, aggregation),
};

/** With more bad rows than this, the rows go one by one, so that the thread can pause between them. */
const MOST_FAULTS = 256;

// Shared, since nothing waits between filling and reading them.
const numbers = new Float64Array(MOST_CHOSEN);
const ids = new Int32Array(MOST_CHOSEN);

/** The lean form of `summarize()`: one key, and one field, whose empty values leave their rows out. */
class AggregateOperator extends GroupingOperator {
  readonly keepsSpelling: Spelling;
  readonly uses: FieldUse | undefined;
  private readonly field: Field | undefined;
  private readonly numbers: NumberReader | undefined;
  private readonly by: Field | ((row: unknown) => unknown) | undefined;
  private readonly needs: RowNeeds | undefined;
  private readonly keyOf: (value: unknown) => Key;
  private hasRounded = false;

  constructor(next: Receiver, scope: Scope, taken: Description, { field, by, hasExactKeys }: Aggregation) {
    super(next, scope, () => new Aggregate(by === undefined ? 0 : 1));
    this.field = field === undefined ? undefined : new Field(field, taken, scope);
    this.numbers = this.field && new NumberReader('stats()', this.field);
    this.by = by === undefined || typeof by === 'function' ? by : new Field(by, taken, scope);
    if (typeof by !== 'function')
      this.needs = { fields: [this.field, this.by].flatMap((given) => given?.name ?? []), isWhole: false };
    this.uses = this.needs && { read: this.needs.fields, copied: [] };
    this.keepsSpelling = this.by instanceof Field && 'exact';
    this.keyOf = hasExactKeys ? toExactKey : (value) => this.toRoundedKey(value);
  }

  rowNeeds(): RowNeeds | undefined {
    return this.needs;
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
    else if (this.numbers?.readShort(rows, span)) numbers.set(numerals.subarray(0, rows.count));
    else if (!this.readOddNumbers(rows, span, bigints, faults)) return passValues(rows, this);
    if (keySpan === undefined) ids.fill(0, 0, rows.count);
    else if (rows.count > 0) groups.columns[0].findAll(rows, keySpan, ids, this.keyOf);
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
      const number = field ? this.numbers?.read(field.read(value)) : 0;
      if (number === undefined) return undefined;
      const id = by
        ? groups.columns[0].idOf(this.keyOf(typeof by === 'function' ? callKeyFunction(by, value) : by.read(value)))
        : 0;
      expectRoomForKeys(groups.size);
      summaries.reserve(groups.size);
      if (typeof number === 'bigint') summaries.addBigint(id, number, this.takePositions(1));
      else summaries.add(id, number, this.takePositions(1));
      return undefined;
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
  }

  private toRoundedKey(value: unknown): Key {
    const key = toKey(value);
    if (this.hasRounded || typeof key !== 'number' || typeof toExactKey(value) === 'number') return key;
    this.hasRounded = true;
    const { name } = this.by as Field;
    const message = `Some numbers in ${quoted(name)} do not fit a double, so the keys of the Map are rounded, and different numbers may share one. To keep them apart, use summarize() and write its rows.`;
    this.scope.warnings.add({ topic: `rounded keys of ${name}`, message });
    return key;
  }

  /**
   * Leaves chosen the rows that have a value, and puts it into `numbers`, or into `bigints` with NaN in its place.
   * Returns false, with the rows as they were, if too many are bad.
   */
  private readOddNumbers(rows: Rows, span: number, bigints: Map<number, bigint>, faults: Fault[]): boolean {
    const { chosen, count } = rows;
    const { numerals } = rows.kernel;
    let kept = 0;
    for (let index = 0; index < count; index++) {
      const number = Number.isNaN(numerals[index])
        ? this.readOddNumber(rows, chosen[index], span, faults)
        : numerals[index];
      if (faults.length > MOST_FAULTS) return false;
      if (number === undefined) continue;
      if (typeof number === 'bigint') bigints.set(kept, number);
      numbers[kept] = typeof number === 'bigint' ? Number.NaN : number;
      ids[kept++] = chosen[index];
    }
    chosen.set(ids.subarray(0, kept));
    rows.count = kept;
    return true;
  }

  private readOddNumber(rows: Rows, row: number, span: number, faults: Fault[]): number | bigint | undefined {
    try {
      return this.numbers?.read(rows.cellAt(row, span));
    } catch (thrown) {
      faults.push(toFault(thrown, rows.block, row));
      return undefined;
    }
  }
}
