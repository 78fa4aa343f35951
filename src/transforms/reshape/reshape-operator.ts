import type { Description } from '../../chain/description.js';
import { Operator } from '../../chain/operator.js';
import type { Pending, Receiver } from '../../chain/receiver.js';
import type { Scope } from '../../chain/scope.js';
import { Refusal } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import type { Field } from '../../fields/field.js';
import { isRow } from '../../json/edit-value.js';
import type { Spelling } from '../../json/spelled.js';
import type { RowNeeds } from '../../rows/rows.js';
import type { Block } from '../../text/blocks/block.js';

/** A built-in stage that makes one row of another, and leaves the digits of the cells that it does not change. */
export abstract class ReshapeOperator extends Operator {
  readonly keepsSpelling: Spelling = this.next.keepsSpelling ?? false;
  private planned: { from: readonly string[]; to: unknown } | undefined = undefined;

  constructor(
    next: Receiver,
    scope: Scope,
    protected readonly taken: Description,
  ) {
    super(next, scope);
  }

  /** Throws a `Refusal` for a row that it cannot take. It must not change the row. */
  protected abstract reshape(row: unknown): unknown;

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    let reshaped: unknown;
    try {
      reshaped = this.reshape(value);
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    return this.next.value(reshaped, block, row);
  }

  /** For a stage that works on spans only where it has one for every column. */
  protected needAllColumns(read: readonly Field[]): RowNeeds | undefined {
    const later = this.taken.isTabular ? this.next.rowNeeds?.() : undefined;
    return later && { fields: read.map(({ name }) => name), isWhole: true, spare: later.spare, mayStop: later.mayStop };
  }

  /** What is worked out from the names of the columns, once for as long as they stay the same. */
  protected planFor<Plan>(names: readonly string[], plan: () => Plan): Plan {
    if (this.planned?.from !== names) this.planned = { from: names, to: plan() };
    return this.planned.to as Plan;
  }
}

export function expectRow(stage: string, value: unknown): asserts value is Record<string, unknown> {
  if (isRow(value)) return;
  const remedy = Array.isArray(value) ? 'For CSV, name the columns with header: [names]' : 'Filter such values out';
  throw new Refusal(
    'ERR_INVALID_VALUE',
    `${stage} needs a row that is an object, but this is ${quoted(value instanceof Object && !Array.isArray(value) ? value.valueOf() : value)}. ${remedy}.`,
  );
}
