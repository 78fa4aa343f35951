import { isDate } from 'node:util/types';
import { noObstacle, type StageDefinition, sameColumns } from '../chain/definition.js';
import { Field } from '../chain/field.js';
import { Operator } from '../chain/operator.js';
import { passRows, passValues } from '../chain/pass-rows.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { expectObject, invalidOption } from '../errors/expect.js';
import { quoted } from '../errors/printable.js';
import type { Block } from '../text/blocks/block.js';
import { Choices } from '../text/rows/choices.js';
import type { RowNeeds, Rows } from '../text/rows/rows.js';

/** What the command's filters add to `where()`. */
export interface WhereOptions {
  /** Keeps the rows for which no condition holds. */
  invert?: boolean;
  ignoreCase?: boolean;
}

export interface WhereStage {
  kind: 'where';
  conditions: Record<string, unknown>;
  options?: WhereOptions;
}

export const where: StageDefinition<WhereStage> = {
  name: 'where()',
  check({ conditions }) {
    expectObject('The argument of where() (for a function, use filter())', conditions);
    for (const [field, wanted] of Object.entries(conditions)) checkCondition(field, wanted);
  },
  traits: ({ conditions }) => ({
    runs: 'anywhere',
    takes: 'rows',
    gives: 'same',
    yields: 'atMostOne',
    state: 'none',
    work: 'builtIn',
    expands: false,
    borrows: false,
    reads: Object.keys(conditions),
    columns: sameColumns,
    limit: Number.POSITIVE_INFINITY,
    obstacleToResuming: noObstacle,
  }),
  connect: ({ conditions, options }, next, scope) => new WhereOperator(next, scope, conditions, options),
};

/** `where()`: the rows whose fields all equal the given values. */
class WhereOperator extends Operator {
  readonly keepsSpelling = this.next.keepsSpelling;
  private readonly conditions: { field: Field; choices: Choices }[];
  private readonly invert: boolean;

  constructor(next: Receiver, scope: Scope, conditions: Record<string, unknown>, options: WhereOptions = {}) {
    super(next, scope);
    this.invert = options.invert ?? false;
    this.conditions = Object.entries(conditions).map(([name, wanted]) => ({
      field: new Field(name, scope.settings, scope.tallies),
      choices: Choices.of(wanted, options.ignoreCase ?? false, scope.settings),
    }));
  }

  rowNeeds(): RowNeeds {
    const later = this.next.rowNeeds?.() ?? { fields: [], isWhole: false };
    return { ...later, fields: [...this.conditions.map(({ field }) => field.name), ...later.fields] };
  }

  rows(rows: Rows): Pending {
    const spans = this.conditions.map(({ field }) => field.spanIn(rows));
    if (spans.includes(-1)) return passValues(rows, this);
    for (const [index, { choices }] of this.conditions.entries())
      if (rows.count > 0) choices.narrow(rows, spans[index], this.invert);
    return passRows(rows, this.next);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    let keeps = true;
    for (const { field, choices } of this.conditions) {
      // A field is looked for until some row has had it, so that a warning of its absence is true.
      if ((keeps || !field.wasFound) && choices.has(field.read(value)) === this.invert) keeps = false;
    }
    return keeps ? this.next.value(value, block, row) : undefined;
  }
}

function checkCondition(field: string, wanted: unknown): void {
  for (const choice of Array.isArray(wanted) ? wanted : [wanted]) {
    if (choice === null || isDate(choice) || ['string', 'number', 'bigint', 'boolean'].includes(typeof choice))
      continue;
    const expected =
      'a string, number, bigint, boolean, Date or null, or a list of them (for anything else, use filter())';
    throw invalidOption(`${quoted(field)} in where()`, choice, expected);
  }
}
