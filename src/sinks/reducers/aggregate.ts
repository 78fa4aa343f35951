import { type Fault, Refusal } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import { POINT } from '../../text/ascii.js';
import type { Block } from '../../text/block.js';
import { MOST_CHOSEN } from '../../text/kernel/memory-map.js';
import { KIND_BITS, KIND_MASK, NUMBER, TEXT } from '../../text/kernel/spans.js';
import { type DecimalMark, parseNumeral, readShortNumeral } from '../../text/numerals.js';
import type { RowNeeds, Rows } from '../../text/rows/rows.js';
import type { FieldName, ReducerDefinition } from '../../transforms/chain/definition.js';
import { Field } from '../../transforms/chain/field.js';
import { Operator, toFault } from '../../transforms/chain/operator.js';
import { passValues } from '../../transforms/chain/pass-rows.js';
import { after, repeat } from '../../transforms/chain/pending.js';
import type { Pending, Receiver } from '../../transforms/chain/receiver.js';
import type { Scope } from '../../transforms/chain/scope.js';
import { Aggregate } from '../aggregate/aggregate.js';
import { callKeyFunction, expectRoomForKeys, type KeySource, keyFields, toKey } from '../aggregate/key.js';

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

/** Passes on the packet of an `Aggregate` at the end. */
class AggregateOperator extends Operator {
  private readonly result = new Aggregate();
  private readonly field: Field | undefined;
  private readonly by: Field | ((row: unknown) => unknown) | undefined;
  private readonly decimal: DecimalMark;

  constructor(next: Receiver, scope: Scope, { field, by }: Aggregation) {
    super(next, scope);
    const { settings, tallies } = scope;
    this.field = field === undefined ? undefined : new Field(field, settings);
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
    const { bigints, faults } = this.readNumbers(rows, span);
    if (keySpan === undefined) ids.fill(0, 0, rows.count);
    else groups.findAll(rows, keySpan, ids);
    summaries.reserve(groups.size);
    for (let index = 0; index < rows.count; index++) {
      if (!Number.isNaN(numbers[index])) summaries.add(ids[index], numbers[index]);
      else summaries.addBigint(ids[index], bigints.pop() as bigint);
    }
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
      if (typeof number === 'bigint') summaries.addBigint(id, number);
      else summaries.add(id, number);
      return undefined;
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
  }

  override end(): Pending {
    return after(this.next.value(this.result.toPacket(), undefined, 0), () => this.next.end());
  }

  /** Leaves chosen the rows that have a value, which goes into `numbers`; or as NaN there, into `bigints`, the first last. */
  private readNumbers(rows: Rows, span: number | undefined): { bigints: bigint[]; faults: Fault[] } {
    const { entries, chosen, count, data, stride } = rows;
    const bigints: bigint[] = [];
    const faults: Fault[] = [];
    if (span === undefined) {
      numbers.fill(0, 0, count);
      return { bigints, faults };
    }
    const base = span - rows.firstRow * stride;
    const mark = this.decimal.charCodeAt(0);
    let kept = 0;
    for (let index = 0; index < count; index++) {
      const row = chosen[index];
      const word = entries[base + row * stride + 1];
      const kind = word & KIND_MASK;
      let number = Number.NaN;
      if (kind === TEXT || kind === NUMBER)
        number = readShortNumeral(data, entries[base + row * stride], word >> KIND_BITS, kind === TEXT ? mark : POINT);
      if (Number.isNaN(number)) {
        const other = this.readOddNumber(rows, row, span, faults);
        if (other === undefined) continue;
        if (typeof other === 'bigint') bigints.push(other);
        else number = other;
      }
      numbers[kept] = number;
      chosen[kept++] = row;
    }
    rows.count = kept;
    return { bigints: bigints.reverse(), faults };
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
    if (typeof value === 'string')
      return value.trim() === '' ? undefined : parseNumeral(value.trim(), name, this.decimal);
    if (Number.isFinite(typeof value === 'bigint' ? Number(value) : value)) return value as number | bigint;
    throw new Refusal(
      'ERR_INVALID_VALUE',
      `stats() needs finite numbers, but ${quoted(name)} is ${quoted(value)}. Filter such rows out.`,
    );
  }
}
