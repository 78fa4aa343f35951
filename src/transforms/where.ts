import { noObstacle, type StageDefinition, sameColumns } from '../chain/definition.js';
import { Field } from '../chain/field.js';
import { Operator } from '../chain/operator.js';
import { passRows, passValues } from '../chain/pass-rows.js';
import { alsoReading, type Pending, type Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { expectObject } from '../errors/expect.js';
import { quoted } from '../errors/printable.js';
import type { Block } from '../text/blocks/block.js';
import type { FieldUse } from '../text/json/long-record.js';
import { Choices } from '../text/rows/choices.js';
import { NO_NEEDS, type RowNeeds, type Rows } from '../text/rows/rows.js';
import { Comparer, checkChoices, checkComparison, isComparison } from './comparison.js';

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
    for (const [field, wanted] of Object.entries(conditions)) {
      if (isComparison(wanted)) checkComparison(`${quoted(field)} in where()`, wanted);
      else checkChoices(`${quoted(field)} in where()`, wanted);
    }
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

/** `where()`: the rows whose fields all meet their conditions. */
class WhereOperator extends Operator {
  readonly keepsSpelling = this.next.keepsSpelling;
  readonly uses: FieldUse | undefined;
  private readonly conditions: { field: Field; test: Choices | Comparer }[];
  private readonly invert: boolean;
  /** Kept, since each block asks. */
  private needs: { later: RowNeeds; own: RowNeeds } | undefined;

  constructor(next: Receiver, scope: Scope, conditions: Record<string, unknown>, options: WhereOptions = {}) {
    super(next, scope);
    this.uses = alsoReading(Object.keys(conditions), next);
    const { invert = false, ignoreCase = false } = options;
    this.invert = invert;
    this.conditions = Object.entries(conditions).map(([name, wanted]) => ({
      field: new Field(name, scope.settings, scope.tallies),
      test: isComparison(wanted)
        ? new Comparer(wanted, name, ignoreCase, scope.settings)
        : Choices.of(wanted, ignoreCase, scope.settings),
    }));
  }

  rowNeeds(): RowNeeds {
    const later = this.next.rowNeeds?.() ?? NO_NEEDS;
    if (this.needs?.later !== later) {
      const fields = [...this.conditions.map(({ field }) => field.name), ...later.fields];
      this.needs = { later, own: { ...later, fields } };
    }
    return this.needs.own;
  }

  rows(rows: Rows): Pending {
    const spans = this.conditions.map(({ field }) => field.spanIn(rows));
    if (spans.includes(-1)) return passValues(rows, this);
    for (const [index, { test }] of this.conditions.entries())
      if (rows.count > 0 && !test.narrow(rows, spans[index], this.invert)) return passValues(rows, this);
    return passRows(rows, this.next);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    let keeps = true;
    try {
      for (const { field, test } of this.conditions) {
        if (keeps) keeps = test.has(field.read(value)) !== this.invert;
        // A field is looked for until some row has had it, so that a warning of its absence is true.
        else if (!field.wasFound) field.read(value);
      }
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    return keeps ? this.next.value(value, block, row) : undefined;
  }
}
