import { expectField, type FieldName, type StageDefinition } from '../chain/definition.js';
import { type Description, indexIn } from '../chain/description.js';
import { passRows, passValues } from '../chain/pass-rows.js';
import { alsoReading, type Pending, type Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { Field } from '../fields/field.js';
import { withPath } from '../json/edit-value.js';
import { shapeOfColumns } from '../rows/reshape.js';
import type { RowNeeds, Rows } from '../rows/rows.js';
import { ReshapeOperator } from './reshape/reshape-operator.js';

export interface OmitStage {
  kind: 'omit';
  fields: readonly FieldName[];
}

export const omit: StageDefinition<OmitStage> = {
  name: 'omit()',
  check({ fields }) {
    for (const field of fields) expectField('A field of omit()', field);
  },
  traits: ({ fields }) => ({ takes: 'rows', gives: 'made', reads: fields, keepsBytes: true }),
  describe: ({ fields }, taken) => ({
    ...taken,
    columns: taken.columns && findKept(taken.columns, fields, taken).map((place) => taken.columns?.[place] as string),
  }),
  connect: ({ fields }, next, scope, taken) => new OmitOperator(next, scope, taken, fields),
};

class OmitOperator extends ReshapeOperator {
  readonly uses: Receiver['uses'];
  private readonly fields: Field[];

  constructor(
    next: Receiver,
    scope: Scope,
    taken: Description,
    private readonly names: readonly FieldName[],
  ) {
    super(next, scope, taken);
    // The last elements of an array go first, so that the others keep their indexes.
    const lastFirst = [...new Set(names.map(String))].sort(
      (a, b) => b.length - a.length || Number(a < b) - Number(a > b),
    );
    this.fields = lastFirst.map((name) => new Field(name, taken, scope));
    this.uses = alsoReading(names, next);
  }

  rowNeeds(): RowNeeds | undefined {
    return this.needAllColumns(this.fields);
  }

  rows(rows: Rows): Pending {
    const { names, spans } = rows.columns ?? {};
    if (!names || !spans || this.fields.some((field) => field.spanIn(rows) < 0)) return passValues(rows, this);
    const { places, kept } = this.planFor(names, () => {
      const found = findKept(names, this.names, this.taken);
      return { places: found, kept: found.map((place) => names[place]) };
    });
    if (kept.length === 0) return passValues(rows, this);
    rows.reshaped = shapeOfColumns(
      rows,
      kept,
      places.map((place) => spans[place]),
      this.taken.ignoresCase,
    );
    return passRows(rows, this.next);
  }

  protected reshape(given: unknown): unknown {
    let row = given;
    for (const field of this.fields) {
      // A row may lack what another field has taken out already, which is no sign of a wrong name.
      const keys = field.locate(given) && field.locate(row);
      if (keys) row = withPath(row, keys, undefined, this.keepsSpelling);
    }
    return row;
  }
}

/** The places of the columns that stay. */
function findKept(columns: readonly string[], omitted: readonly FieldName[], taken: Description): number[] {
  const gone = new Set(omitted.map((name) => indexIn(taken, columns, String(name))));
  return [...columns.keys()].filter((place) => !gone.has(place));
}
