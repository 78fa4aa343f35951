import { invalidOption } from '../errors/expect.js';
import type { Block } from '../text/block.js';
import { expectField, type FieldName, noObstacle, type StageDefinition } from './chain/definition.js';
import { Field } from './chain/field.js';
import { Operator } from './chain/operator.js';
import type { Pending, Receiver } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';

export interface SelectStage {
  kind: 'select';
  fields: readonly FieldName[];
}

export const select: StageDefinition<SelectStage> = {
  name: 'select()',
  check({ fields }) {
    if (!Array.isArray(fields) || fields.length === 0)
      throw invalidOption('The argument of select()', fields, 'a list of fields');
    for (const field of fields) expectField('A field of select()', field);
  },
  traits: ({ fields }) => ({
    runs: 'anywhere',
    takes: 'rows',
    gives: 'made',
    yields: 'atMostOne',
    state: 'none',
    work: 'builtIn',
    expands: false,
    borrows: false,
    reads: fields,
    columns: () => [...new Set(fields.map(String))],
    limit: Number.POSITIVE_INFINITY,
    obstacleToResuming: noObstacle,
  }),
  connect: ({ fields }, next, scope) => new SelectOperator(next, scope, fields),
};

/** `select()`: objects of the chosen fields, keyed as the caller spelled them. */
class SelectOperator extends Operator {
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
