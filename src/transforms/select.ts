import type { Block } from '../text/block.js';
import { Operator } from './chain/operator.js';
import type { Pending, Receiver } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';
import { Field, type FieldName } from './field.js';

/** `select()`: objects of the chosen fields, keyed as the caller spelled them. */
export class SelectOperator extends Operator {
  readonly takesCursors = true;
  private readonly fields: Field[];
  /** With every key in place, even `__proto__` is a plain field. */
  private readonly template: Record<string, unknown>;

  constructor(next: Receiver, scope: Scope, names: readonly FieldName[]) {
    super(next, scope);
    this.fields = names.map((name) => new Field(name, scope.settings, scope.tallies));
    this.template = Object.fromEntries(names.map((name) => [name, null]));
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const selected = { ...this.template };
    try {
      for (const field of this.fields) selected[field.name] = field.read(value) ?? null;
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    return this.next.value(selected, block, row);
  }
}
