import { isDate } from 'node:util/types';
import type { StageDefinition } from '../chain/definition.js';
import { columnOf, type Description, indexIn, withSetColumns } from '../chain/description.js';
import { alsoReading, type Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { type ColumnType, convertCell, expectColumnType, PLAIN_NOTATION, typeNameOf } from '../csv/cell-types.js';
import { cellText } from '../csv/write-cell.js';
import { expectObject } from '../errors/expect.js';
import { Refusal } from '../errors/fault.js';
import { messageOf } from '../errors/printable.js';
import { Field, property } from '../fields/field.js';
import { NumberReader } from '../fields/number-reader.js';
import { withPath } from '../json/edit-value.js';
import { limitSpelling, type Spelling } from '../json/spelled.js';
import type { RowNeeds, Rows } from '../rows/rows.js';
import { SetOperator } from './reshape/set-operator.js';

export interface CastStage {
  kind: 'cast';
  types: Record<string, ColumnType>;
}

export const cast: StageDefinition<CastStage> = {
  name: 'cast()',
  check({ types }) {
    expectObject('The argument of cast()', types);
    for (const [name, type] of Object.entries(types)) expectColumnType(name, type);
  },
  traits: ({ types }) => ({
    runs: Object.values(types).some((type) => typeof type === 'function') ? 'inOrder' : 'anywhere',
    takes: 'rows',
    gives: 'made',
    reads: Object.keys(types),
    keepsBytes: true,
  }),
  describe({ types }, taken) {
    const typed = Object.entries(types).map(([given, type]) => {
      const column = columnOf(taken, given);
      const isNotationAssumed = column.isNotationAssumed || typeof type === 'function';
      // A value that was no text becomes the text that a writer would give it.
      const notation = type === 'string' && column.type && column.type !== 'string' ? PLAIN_NOTATION : column.notation;
      const name = taken.names[indexIn(taken, taken.names, given)] ?? given;
      return [name, { ...column, type: typeNameOf(type), notation, isNotationAssumed, hasNulls: true }] as const;
    });
    return { ...withSetColumns(taken, typed), columns: taken.columns };
  },
  connect: ({ types }, next, scope, taken) => new CastOperator(next, scope, taken, types),
};

class CastOperator extends SetOperator {
  override readonly keepsSpelling: Spelling;
  readonly uses: Receiver['uses'];
  protected readonly names: string[];
  protected readonly fields: Field[];
  private readonly types: ColumnType[];
  private readonly numbers: NumberReader[];

  constructor(next: Receiver, scope: Scope, taken: Description, types: Record<string, ColumnType>) {
    super(next, scope, taken);
    this.names = Object.keys(types);
    this.types = Object.values(types);
    this.fields = this.names.map((name) => new Field(name, taken, scope));
    this.numbers = this.fields.map((field) => new NumberReader('cast()', field));
    this.keepsSpelling = this.types.some(takesDigits) || (next.keepsSpelling ?? false);
    this.uses = alsoReading(this.names, next);
  }

  /** A name with a dot may lead into an object, which only a value can change. */
  override rowNeeds(): RowNeeds | undefined {
    const needs = this.taken.isTabular || !this.names.some((name) => name.includes('.')) ? super.rowNeeds() : undefined;
    return needs?.mayStop && this.types.some((type) => typeof type === 'function') ? undefined : needs;
  }

  protected nameAmong(columns: readonly string[], name: string): string {
    return columns[indexIn(this.taken, columns, name)];
  }

  protected setCells(rows: Rows, row: number, sources: number[], targets: number[]): void {
    for (let index = 0; index < sources.length; index++) {
      const cell = rows.cellAt(row, sources[index], takesDigits(this.types[index]));
      rows.setCell(row, targets[index], cell === undefined ? cell : this.convert(cell, index));
    }
  }

  protected reshape(given: unknown): unknown {
    const { keepsSpelling, next } = this;
    let row = given;
    for (const [index, field] of this.fields.entries()) {
      const keys = field.locate(row);
      if (keys) row = withPath(row, keys, this.convert(keys.reduce(property, row), index), keepsSpelling);
    }
    return keepsSpelling === true ? limitSpelling(row, next.keepsSpelling) : row;
  }

  /** A value that is no text is read from the text that a writer would give it. */
  private convert(value: unknown, index: number): unknown {
    const { name, column } = this.fields[index];
    const type = this.types[index];
    const wanted = typeNameOf(type);
    if (value === null || value === '') return null;
    if (typeof value !== 'string') {
      if (wanted === 'date' && isDate(value) && !Number.isNaN(value.getTime())) return value;
      const plain = typeof value === 'object' && !takesDigits(type) ? limitSpelling(value, false) : value;
      if (type === 'number' && Number.isFinite(plain)) return plain;
      return convertCell(textOf(plain), name, type, PLAIN_NOTATION) ?? null;
    }
    const converted = convertCell(value, name, type, column.notation) ?? null;
    // This is for its warning of a text that reads two ways.
    if (column.isNotationAssumed && (type === 'number' || type === 'integer')) this.numbers[index].read(value);
    return converted;
  }
}

/** As text, `1.10` is not `1.1`. */
function takesDigits(type: ColumnType): boolean {
  return type === 'string' || typeof type === 'function';
}

function textOf(value: unknown): string {
  try {
    return cellText(value);
  } catch (thrown) {
    throw new Refusal(
      'ERR_INVALID_VALUE',
      `cast() cannot read the value: ${messageOf(thrown)}. Map it to plain data.`,
      thrown,
    );
  }
}
