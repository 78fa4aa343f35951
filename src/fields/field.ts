import type { FieldName } from '../chain/definition.js';
import { type Column, columnOf, type Description } from '../chain/description.js';
import type { Scope } from '../chain/scope.js';
import { findColumn } from '../csv/column-names.js';
import { quoted } from '../errors/printable.js';
import { listFirstSteps, type PathStep } from '../json/dotted-path.js';
import { ABSENT } from '../kernel/spans.js';
import type { Rows } from '../rows/rows.js';

type Concern = 'absence' | 'notation' | 'comparison';

export function topicOf(concern: Concern, name: string): string {
  return `${concern} of ${name}`;
}

/** Reads one named field from rows of any kind. */
export class Field {
  readonly name: string;
  readonly column: Column;
  private readonly path: string[];
  private readonly firstSteps: readonly PathStep[];
  private readonly ignoresCase: boolean;
  private readonly missing: null | undefined;
  private keyInOtherCase: string | undefined = undefined;
  private wasMissed = false;
  /** Whether some row has had the field. The run warns of one that none has. */
  wasFound = false;

  constructor(
    name: FieldName,
    taken: Description,
    private readonly scope: Scope,
  ) {
    this.name = String(name);
    this.column = columnOf(taken, this.name);
    this.path = this.name.split('.');
    this.firstSteps = listFirstSteps(this.name).slice(1);
    this.ignoresCase = taken.ignoresCase;
    this.missing = taken.fillsMissing ? null : undefined;
  }

  /** Where the field's span is in these rows; -1 where only `read` can give it. */
  spanIn(rows: Rows): number {
    const span = rows.spanOf(this.name);
    for (let index = 0; span >= 0 && !this.wasFound && index < rows.count; index++) {
      this.note(rows.kindAt(rows.chosen[index], span) !== ABSENT);
    }
    return span;
  }

  /** `undefined` where the row has no such field. */
  read(row: unknown): unknown {
    const value = this.lookUp(row);
    if (!this.wasFound) this.note(value !== undefined);
    return value === undefined ? this.missing : value;
  }

  /** The keys that lead to the field in a row, for a stage that changes it; `undefined` where the row lacks it. */
  locate(row: unknown): string[] | undefined {
    const keys = this.findKeys(row);
    if (!this.wasFound) this.note(keys !== undefined);
    return keys;
  }

  private findKeys(row: unknown): string[] | undefined {
    if (property(row, this.name) !== undefined) return [this.name];
    if (this.ignoresCase && this.readInAnyCase(row) !== undefined) return [this.keyInOtherCase as string];
    if (this.path.length === 1) return undefined;
    const isPlainPath = this.path.reduce(property, row) !== undefined;
    const keys = isPlainPath ? this.path : route(row, this.firstSteps);
    // The length of an array can be read, but is no member.
    return keys &&
      Object.prototype.propertyIsEnumerable.call(keys.slice(0, -1).reduce(property, row), keys[keys.length - 1])
      ? keys
      : undefined;
  }

  /** The run tells of each concern once for a field, in the words of the first range that has it. */
  warn(concern: Concern, message: string): void {
    this.scope.warnings.add({ topic: topicOf(concern, this.name), message, rank: this.scope.rangeIndex });
  }

  private note(isFound: boolean): void {
    if (isFound) this.scope.warnings.settle(topicOf('absence', this.name));
    else if (!this.wasMissed)
      this.warn(
        'absence',
        `The field ${quoted(this.name)} was in none of the rows that were searched for it. Check its spelling.`,
      );
    this.wasFound = isFound;
    this.wasMissed = true;
  }

  private lookUp(row: unknown): unknown {
    const direct = property(row, this.name);
    if (direct !== undefined) return direct;
    const inOtherCase = this.ignoresCase ? this.readInAnyCase(row) : undefined;
    if (inOtherCase !== undefined || this.path.length === 1) return inOtherCase;
    const nested = this.path.reduce(property, row);
    return nested !== undefined || this.path.length === 2 ? nested : route(row, this.firstSteps)?.reduce(property, row);
  }

  private readInAnyCase(row: unknown): unknown {
    if (typeof row !== 'object' || row === null) return undefined;
    if (this.keyInOtherCase === undefined || !Object.hasOwn(row, this.keyInOtherCase)) {
      const keys = Object.keys(row);
      this.keyInOtherCase = keys[findColumn(keys, this.name)];
    }
    return this.keyInOtherCase === undefined ? undefined : property(row, this.keyInOtherCase);
  }
}

/** The first of the ways through keys that hold dots at which the row has a value. */
function route(container: unknown, steps: readonly PathStep[]): string[] | undefined {
  if (typeof container !== 'object' || container === null) return undefined;
  for (const { key, next } of steps) {
    const member = property(container, key);
    if (member === undefined) continue;
    const rest = next.length === 0 ? [] : route(member, next);
    if (rest) return [key, ...rest];
  }
  return undefined;
}

/** What every object inherits, such as `constructor`, is no field of it. */
export function property(row: unknown, key: string): unknown {
  if (typeof row !== 'object' || row === null) return undefined;
  const value = (row as Record<string, unknown>)[key];
  const isInherited = (typeof value === 'function' || key === '__proto__') && !Object.hasOwn(row, key);
  return isInherited ? undefined : value;
}
