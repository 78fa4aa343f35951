import { expectField, type FieldName, type StageDefinition } from '../chain/definition.js';
import { Operator } from '../chain/operator.js';
import { repeat } from '../chain/pending.js';
import { alsoReading, type Pending, type Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import { Field, property } from '../fields/field.js';
import { isRow, withPath } from '../json/edit-value.js';
import { limitSpelling } from '../json/spelled.js';
import type { Block } from '../text/blocks/block.js';
import { expectRow } from './reshape/reshape-operator.js';

export interface ExplodeStage {
  kind: 'explode';
  field: FieldName;
}

export const explode: StageDefinition<ExplodeStage> = {
  name: 'explode()',
  check: ({ field }) => expectField('The argument of explode()', field),
  traits: ({ field }) => ({ takes: 'rows', gives: 'made', yields: 'many', reads: [field] }),
  describe: (_, taken) => taken,
  connect: ({ field }, next, scope, taken) => new ExplodeOperator(next, scope, new Field(field, taken, scope)),
};

class ExplodeOperator extends Operator {
  readonly keepsSpelling = this.next.keepsSpelling ?? false;
  readonly uses: Receiver['uses'];

  constructor(
    next: Receiver,
    scope: Scope,
    private readonly field: Field,
  ) {
    super(next, scope);
    this.uses = alsoReading([field.name], next);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const found = this.field.locate(value);
    const array = found?.reduce(property, value) ?? [];
    try {
      if (!found) expectRow('explode()', value);
      if (!Array.isArray(array)) throw this.refuseOther(array);
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    const keys = found ?? this.placeOfMissing(value);
    return repeat(Math.max(1, array.length), (index) => {
      this.scope.throwIfHalted();
      return this.next.value(withPath(value, keys, array[index] ?? null, this.keepsSpelling), block, row);
    });
  }

  /** Inside the object that the path leads to, if the row has that; otherwise under the whole name. */
  private placeOfMissing(row: unknown): string[] {
    const { name } = this.field;
    const path = name.split('.');
    return isRow(path.slice(0, -1).reduce(property, row)) ? path : [name];
  }

  private refuseOther(value: unknown): Refusal {
    return new Refusal(
      'ERR_INVALID_VALUE',
      `explode() needs an array, but ${quoted(this.field.name)} is ${quoted(limitSpelling(value, false))}. Make it one with derive().`,
    );
  }
}
