import { isDate } from 'node:util/types';
import type { Block } from '../text/block.js';
import { CsvCursor } from '../text/csv/cursor.js';
import { Operator } from './chain/operator.js';
import type { Pending, Receiver } from './chain/receiver.js';
import type { Scope, Settings } from './chain/scope.js';
import { Field } from './field.js';

/** `where()`: the rows whose fields all equal the given values. */
export class WhereOperator extends Operator {
  readonly takesCursors = true;
  private readonly conditions: Condition[];

  constructor(next: Receiver, scope: Scope, conditions: Record<string, unknown>) {
    super(next, scope);
    this.conditions = Object.entries(conditions).map(([name, wanted]) => new Condition(name, wanted, scope.settings));
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const { conditions, next } = this;
    try {
      for (let index = 0; index < conditions.length; index++) if (!conditions[index].holds(value)) return undefined;
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    return next.value(value instanceof CsvCursor && !next.takesCursors ? value.toRow() : value, block, row);
  }
}

class Condition {
  private readonly field: Field;
  private readonly choices: unknown[];
  private readonly spellings: Buffer[];
  private readonly isCsv: boolean;

  constructor(name: string, wanted: unknown, settings: Settings) {
    this.field = new Field(name, settings);
    this.choices = Array.isArray(wanted) ? wanted : [wanted];
    this.spellings = this.choices.map((choice) => Buffer.from(String(choice)));
    this.isCsv = settings.csvDecimal !== undefined;
  }

  holds(row: unknown): boolean {
    if (row instanceof CsvCursor) {
      const index = this.field.indexIn(row);
      const cell = row.has(index) ? row.rawText(index) : undefined;
      if (cell) return this.isSpelled(row.data, cell.start, cell.end);
    }
    const actual = this.field.read(row);
    const { choices } = this;
    for (let index = 0; index < choices.length; index++) if (this.equals(actual, choices[index])) return true;
    return false;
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
    if (typeof actual === 'string') return this.isCsv && actual === String(wanted);
    if (typeof actual === 'object' && isDate(actual)) return isDate(wanted) && actual.getTime() === wanted.getTime();
    return (
      isInteger(actual) && isInteger(wanted) && typeof actual !== typeof wanted && BigInt(actual) === BigInt(wanted)
    );
  }
}

function isInteger(value: unknown): value is number | bigint {
  return typeof value === 'bigint' || Number.isInteger(value);
}
