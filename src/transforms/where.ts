import type { StageDefinition } from '../chain/definition.js';
import type { Description } from '../chain/description.js';
import { Operator } from '../chain/operator.js';
import { passRows, passValues } from '../chain/pass-rows.js';
import { alsoReading, type Pending, type Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { expectObject } from '../errors/expect.js';
import { quoted } from '../errors/printable.js';
import { Field } from '../fields/field.js';
import type { FieldUse } from '../json/long-record.js';
import { Choices } from '../rows/choices.js';
import { NO_NEEDS, type RowNeeds, type Rows } from '../rows/rows.js';
import type { Block } from '../text/blocks/block.js';
import { Comparer, checkChoices, checkComparison, isComparison } from './where/comparison.js';
import { TypeDoubts } from './where/type-doubts.js';

/** What the command's filters add to `where()`. */
export interface WhereOptions {
  /** Keeps the rows for which no condition holds. */
  invert?: boolean;
  ignoreCase?: boolean;
  /** Whether a string may have been meant as a number. */
  isUntyped?: boolean;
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
  traits: ({ conditions }) => ({ keepsBytes: true, takes: 'rows', reads: Object.keys(conditions) }),
  connect: (stage, next, scope, taken) => new WhereOperator(next, scope, taken, stage),
};

/** `where()`: the rows whose fields all meet their conditions. */
class WhereOperator extends Operator {
  readonly keepsSpelling = this.next.keepsSpelling;
  readonly uses: FieldUse | undefined;
  private readonly conditions: { field: Field; test: Choices | Comparer; doubts: TypeDoubts | undefined }[];
  private readonly invert: boolean;
  /** Kept, since each block asks. */
  private needs: { later: RowNeeds; own: RowNeeds } | undefined;

  constructor(next: Receiver, scope: Scope, taken: Description, { conditions, options = {} }: WhereStage) {
    super(next, scope);
    this.uses = alsoReading(Object.keys(conditions), next);
    const { invert = false, ignoreCase = false, isUntyped = false } = options;
    this.invert = invert;
    this.conditions = Object.entries(conditions).map(([name, wanted]) => {
      const field = new Field(name, taken, scope);
      const test = isComparison(wanted)
        ? new Comparer(wanted, field, ignoreCase)
        : Choices.of(wanted, ignoreCase, field.column);
      return { field, test, doubts: TypeDoubts.of(wanted, field, isUntyped) };
    });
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
    for (const [index, { test, doubts }] of this.conditions.entries()) {
      doubts?.checkRows(rows, spans[index]);
      if (rows.count > 0 && !test.narrow(rows, spans[index], this.invert)) return passValues(rows, this);
    }
    return passRows(rows, this.next);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    let keeps = true;
    try {
      for (const { field, test, doubts } of this.conditions) {
        // A field is looked for until some row has had it, so that a warning of its absence is true.
        const cell: unknown = keeps || !field.wasFound ? field.read(value) : undefined;
        if (keeps) doubts?.check(cell);
        keeps &&= test.has(cell) !== this.invert;
      }
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    return keeps ? this.next.value(value, block, row) : undefined;
  }
}
