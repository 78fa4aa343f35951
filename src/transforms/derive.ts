import { isAsyncFunction } from 'node:util/types';
import { expectField, type FieldName, type StageDefinition } from '../chain/definition.js';
import { type Description, PLAIN_COLUMN, withSetColumns } from '../chain/description.js';
import type { UserFunction } from '../chain/function-operator.js';
import { blame } from '../chain/operator.js';
import { ignore, isThenable } from '../chain/pending.js';
import { alsoReading, type Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { RowBuilder } from '../csv/row-builder.js';
import { expectFunction, expectObject, expectOptions, invalidOption } from '../errors/expect.js';
import { quoted } from '../errors/printable.js';
import { Field } from '../fields/field.js';
import { copyRow, withMembers } from '../json/edit-value.js';
import type { RowNeeds, Rows, Shape } from '../rows/rows.js';
import { expectRow } from './reshape/reshape-operator.js';
import { SetOperator } from './reshape/set-operator.js';

export interface DeriveStage {
  kind: 'derive';
  functions: Record<string, UserFunction>;
  options: { fields?: readonly FieldName[] };
}

export const derive: StageDefinition<DeriveStage> = {
  name: 'derive()',
  check({ functions, options }) {
    expectObject('The first argument of derive()', functions);
    for (const [name, fn] of Object.entries(functions)) {
      expectFunction(`The column ${quoted(name)} of derive()`, fn);
      if (isAsyncFunction(fn)) throw refusePromise(name);
    }
    expectOptions('derive()', options, ['fields']);
    const { fields = [] } = options;
    if (!Array.isArray(fields)) throw invalidOption('fields of derive()', fields, 'a list of fields');
    for (const field of fields) expectField('A field of derive()', field);
  },
  // Its functions see only copies, so for the stages around it, it is as good as built in.
  traits: ({ options: { fields } }) => ({
    runs: 'inOrder',
    takes: 'rows',
    gives: 'made',
    reads: fields ?? [],
    keepsBytes: fields !== undefined,
  }),
  describe: ({ functions }, taken) =>
    withSetColumns(
      taken,
      Object.keys(functions).map((name) => [name, PLAIN_COLUMN]),
    ),
  connect: (stage, next, scope, taken) => new DeriveOperator(next, scope, taken, stage),
};

class DeriveOperator extends SetOperator {
  readonly uses: Receiver['uses'];
  protected readonly names: string[];
  protected readonly fields: Field[];
  private readonly functions: UserFunction[];
  /** Absent where the functions see the whole row. */
  private readonly builder: RowBuilder | undefined;
  private readonly cells: unknown[] = [];

  constructor(next: Receiver, scope: Scope, taken: Description, { functions, options }: DeriveStage) {
    super(next, scope, taken);
    const chosen = options.fields && [...new Set(options.fields.map(String))];
    this.names = Object.keys(functions);
    this.functions = Object.values(functions);
    this.fields = chosen?.map((name) => new Field(name, taken, scope)) ?? [];
    this.builder = chosen && new RowBuilder(chosen);
    this.uses = chosen && alsoReading(chosen, next);
  }

  override rowNeeds(): RowNeeds | undefined {
    const needs = super.rowNeeds();
    return needs?.mayStop ? undefined : needs;
  }

  protected nameAmong(_columns: readonly string[], name: string): string {
    return name;
  }

  protected setCells(rows: Rows, row: number, sources: number[], targets: number[], taken: Shape): void {
    const { builder, cells } = this;
    // A row that is made afresh from bytes is a copy already, unless an earlier stage has put values into it.
    let isShared = !builder && this.taken.names.length > 0;
    for (let index = 0; index < sources.length; index++) {
      const cell = rows.cellAt(row, sources[index]) ?? null;
      cells[index] = cell;
      isShared ||= typeof cell === 'object' && cell !== null;
    }
    for (let index = 0; index < targets.length; index++) {
      const given = builder ? builder.build(cells, false) : (taken.valueAt(row, false) as object);
      rows.setCell(row, targets[index], this.call(index, isShared ? copyRow(given) : given));
    }
  }

  protected reshape(row: unknown): unknown {
    this.scope.throwIfHalted();
    expectRow('derive()', row);
    const given =
      this.builder?.build(
        this.fields.map((field) => field.read(row) ?? null),
        false,
      ) ?? row;
    const made = this.functions.map((_, index) => this.call(index, copyRow(given)));
    return withMembers(row, this.names, made, this.keepsSpelling);
  }

  private call(index: number, row: object): unknown {
    const fn = this.functions[index];
    let value: unknown;
    try {
      value = fn(row);
    } catch (thrown) {
      throw blame(`The function of ${quoted(this.names[index])} in derive()`, thrown);
    }
    if (!isThenable(value)) return value ?? null;
    value.then(ignore, ignore);
    throw refusePromise(this.names[index]);
  }
}

function refusePromise(name: string): TypeError {
  return new TypeError(`derive() cannot wait for the function of ${quoted(name)}, which gives a promise. Use map().`);
}
