import { isDate } from 'node:util/types';
import { expectObject, invalidOption } from '../errors/expect.js';
import { quoted } from '../errors/printable.js';
import type { Block } from '../text/block.js';
import { CsvCursor } from '../text/csv/cursor.js';
import { noObstacle, type StageDefinition, sameColumns } from './chain/definition.js';
import { Field } from './chain/field.js';
import { Operator } from './chain/operator.js';
import type { Pending, Receiver } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';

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
  readonly takesCursors = true;
  private readonly conditions: Condition[];
  private readonly invert: boolean;

  constructor(next: Receiver, scope: Scope, conditions: Record<string, unknown>, options: WhereOptions = {}) {
    super(next, scope);
    this.invert = options.invert ?? false;
    this.conditions = Object.entries(conditions).map(
      ([name, wanted]) => new Condition(name, wanted, options.ignoreCase ?? false, scope),
    );
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const { conditions, next, invert } = this;
    let keeps = true;
    try {
      for (let index = 0; index < conditions.length; index++) {
        // A field is looked for until some row has had it, so that a warning of its absence is true.
        if ((keeps || !conditions[index].field.wasFound) && conditions[index].holds(value) === invert) keeps = false;
      }
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    if (!keeps) return undefined;
    return next.value(value instanceof CsvCursor && !next.takesCursors ? value.toRow() : value, block, row);
  }
}

class Condition {
  readonly field: Field;
  private readonly choices: unknown[];
  private readonly spellings: Buffer[];
  private readonly isCsv: boolean;
  private readonly spellsNull: boolean;

  constructor(
    name: string,
    wanted: unknown,
    private readonly ignoresCase: boolean,
    { settings, tallies }: Scope,
  ) {
    this.field = new Field(name, settings, tallies);
    this.choices = (Array.isArray(wanted) ? wanted : [wanted]).map((choice) => this.fold(choice));
    this.isCsv = settings.csvDecimal !== undefined;
    this.spellsNull = !settings.hasTypedCells;
    this.spellings = this.choices
      .filter((choice) => choice !== null || this.spellsNull)
      .map((choice) => Buffer.from(String(choice)));
  }

  holds(row: unknown): boolean {
    const cell = row instanceof CsvCursor && !this.ignoresCase ? this.field.rawText(row) : undefined;
    if (cell) return this.isSpelled((row as CsvCursor).data, cell.start, cell.end);
    const actual = this.fold(this.field.read(row));
    const { choices } = this;
    for (let index = 0; index < choices.length; index++) if (this.equals(actual, choices[index])) return true;
    return false;
  }

  private fold(value: unknown): unknown {
    return this.ignoresCase && typeof value === 'string' ? value.toLowerCase() : value;
  }

  private isSpelled(bytes: Buffer, start: number, end: number): boolean {
    for (let choice = 0; choice < this.spellings.length; choice++) {
      const spelling = this.spellings[choice];
      if (spelling.length !== end - start) continue;
      let index = 0;
      while (index < spelling.length && spelling[index] === bytes[start + index]) index++;
      if (index === spelling.length) return true;
    }
    return false;
  }

  private equals(actual: unknown, wanted: unknown): boolean {
    if (actual === wanted) return true;
    if (typeof actual === 'string')
      return this.isCsv && (wanted !== null || this.spellsNull) && actual === String(wanted);
    if (typeof actual === 'object' && isDate(actual)) return isDate(wanted) && actual.getTime() === wanted.getTime();
    return (
      isInteger(actual) && isInteger(wanted) && typeof actual !== typeof wanted && BigInt(actual) === BigInt(wanted)
    );
  }
}

function isInteger(value: unknown): value is number | bigint {
  return typeof value === 'bigint' || Number.isInteger(value);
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
