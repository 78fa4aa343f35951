import { expectField, type FieldName, type StageDefinition } from '../chain/definition.js';
import { columnOf, type Description, withColumns } from '../chain/description.js';
import { Operator } from '../chain/operator.js';
import { passRows, passValues } from '../chain/pass-rows.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { RowBuilder } from '../csv/row-builder.js';
import { invalidOption } from '../errors/expect.js';
import { Field } from '../fields/field.js';
import type { FieldUse } from '../json/long-record.js';
import { NULL } from '../kernel/spans.js';
import { shapeOfColumns } from '../rows/reshape.js';
import type { RowNeeds, Rows } from '../rows/rows.js';
import { NO_NEEDS } from '../rows/rows.js';
import type { Block } from '../text/blocks/block.js';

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
  traits: ({ fields }) => ({ takes: 'rows', gives: 'made', reads: fields, keepsBytes: true }),
  describe: ({ fields }, taken) =>
    withColumns(
      taken,
      [...new Set(fields.map(String))].map((name) => [name, columnOf(taken, name)]),
    ),
  connect: ({ fields }, next, scope, taken) => new SelectOperator(next, scope, taken, fields),
};

/** `select()`: objects of the chosen fields, keyed as the caller wrote them. */
class SelectOperator extends Operator {
  readonly keepsSpelling = this.next.keepsSpelling;
  readonly uses: FieldUse;
  private readonly names: string[];
  private readonly fields: Field[];
  private readonly builder: RowBuilder;

  constructor(next: Receiver, scope: Scope, taken: Description, given: readonly FieldName[]) {
    super(next, scope);
    this.names = [...new Set(given.map(String))];
    this.fields = this.names.map((name) => new Field(name, taken, scope));
    const isOnlyWritten = next.uses?.read.length === 0 && next.uses.copied === 'all';
    this.uses = isOnlyWritten ? { read: [], copied: this.names } : { read: this.names, copied: [] };
    this.builder = new RowBuilder(this.names);
  }

  rowNeeds(): RowNeeds {
    const { spare, mayStop } = this.next.rowNeeds?.() ?? NO_NEEDS;
    return { fields: this.names, isWhole: false, spare, mayStop };
  }

  rows(rows: Rows): Pending {
    const { entries, chosen, count, stride, firstRow } = rows;
    const spans = this.fields.map((field) => field.spanIn(rows));
    if (spans.includes(-1)) return passValues(rows, this);
    for (const span of spans) {
      for (let index = 0; index < count; index++) entries[(chosen[index] - firstRow) * stride + span + 1] ||= NULL;
    }
    rows.reshaped = shapeOfColumns(rows, this.names, spans, false);
    return passRows(rows, this.next);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const values = this.fields.map((field) => field.read(value) ?? null);
    return this.next.value(this.builder.build(values, this.keepsSpelling ?? false), block, row);
  }
}
