import type { StageDefinition } from '../chain/definition.js';
import { columnOf, type Description, indexIn, withSetColumns } from '../chain/description.js';
import { passRows, passValues } from '../chain/pass-rows.js';
import { alsoReading, type Pending, type Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { findRepeated } from '../csv/column-names.js';
import { expectObject, invalidOption } from '../errors/expect.js';
import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import { Field } from '../fields/field.js';
import { makeRow } from '../json/edit-value.js';
import { shapeOfColumns } from '../rows/reshape.js';
import type { RowNeeds, Rows } from '../rows/rows.js';
import { expectRow, ReshapeOperator } from './reshape/reshape-operator.js';

export interface RenameStage {
  kind: 'rename';
  names: Record<string, string>;
}

export const rename: StageDefinition<RenameStage> = {
  name: 'rename()',
  check({ names }) {
    expectObject('The argument of rename()', names);
    for (const [old, name] of Object.entries(names))
      if (typeof name !== 'string') throw invalidOption(`The new name of ${quoted(old)}`, name, 'a string');
    expectNoTwins(Object.values(names));
  },
  traits: ({ names }) => ({ takes: 'rows', gives: 'made', reads: Object.keys(names), keepsBytes: true }),
  describe({ names }, taken) {
    const columns = taken.columns && renameAll(taken.columns, names, taken);
    if (columns) expectNoTwins(columns);
    const moved = Object.entries(names).map(([old, name]) => [name, columnOf(taken, old)] as const);
    return { ...withSetColumns(taken, moved), columns };
  },
  connect: ({ names }, next, scope, taken) => new RenameOperator(next, scope, taken, names),
};

class RenameOperator extends ReshapeOperator {
  readonly uses: Receiver['uses'];
  private readonly fields: Field[];
  private readonly newNames: string[];

  constructor(
    next: Receiver,
    scope: Scope,
    taken: Description,
    private readonly names: Record<string, string>,
  ) {
    super(next, scope, taken);
    this.fields = Object.keys(names).map((name) => new Field(name, taken, scope));
    this.newNames = Object.values(names);
    this.uses = alsoReading([...Object.keys(names), ...this.newNames], next);
  }

  rowNeeds(): RowNeeds | undefined {
    return this.needAllColumns(this.fields);
  }

  rows(rows: Rows): Pending {
    const { names, spans } = rows.columns ?? {};
    if (!names || !spans || this.fields.some((field) => field.spanIn(rows) < 0)) return passValues(rows, this);
    const renamed = this.planFor(names, () => renameAll(names, this.names, this.taken));
    rows.reshaped = shapeOfColumns(rows, renamed, spans, this.taken.ignoresCase);
    return passRows(rows, this.next);
  }

  protected reshape(row: unknown): unknown {
    expectRow('rename()', row);
    const given = Object.keys(row);
    const keys = [...given];
    for (const [index, field] of this.fields.entries()) {
      const path = field.locate(row);
      if (path && path.length > 1)
        throw new Refusal(
          'ERR_UNKNOWN_FIELD',
          `rename() names columns, but ${quoted(field.name)} lies inside one. Put flatten() before it.`,
        );
      if (path) keys[given.indexOf(path[0])] = this.newNames[index];
    }
    const twin = this.newNames.find((name) => keys.indexOf(name) !== keys.lastIndexOf(name));
    if (twin !== undefined) throw new Refusal('ERR_INVALID_VALUE', describeTaken(twin));
    return makeRow(keys, Object.values(row), this.keepsSpelling);
  }
}

function renameAll(columns: readonly string[], names: Record<string, string>, taken: Description): string[] {
  const renamed = [...columns];
  for (const [old, name] of Object.entries(names)) {
    const place = indexIn(taken, columns, old);
    if (place >= 0) renamed[place] = name;
  }
  return renamed;
}

function expectNoTwins(names: readonly string[]): void {
  const twin = findRepeated(names);
  if (twin !== undefined) throw new TypeError(describeTaken(twin));
}

function describeTaken(name: string): string {
  return `rename() would give two columns the name ${quoted(name)}, which is taken. Choose another, or rename or omit the other column first.`;
}
