import { isDate } from 'node:util/types';
import { expectField, type FieldName, type Role, type StageDefinition, seesWholeStream } from '../chain/definition.js';
import type { Description } from '../chain/description.js';
import { Operator, toFault } from '../chain/operator.js';
import { passValues } from '../chain/pass-rows.js';
import { after, repeat } from '../chain/pending.js';
import { alsoReading, type Pending, type Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { parseDate } from '../csv/dates.js';
import { expectFlags, expectLimit } from '../errors/expect.js';
import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import { Field } from '../fields/field.js';
import { NumberReader } from '../fields/number-reader.js';
import { readInstant } from '../fields/read-instant.js';
import type { FieldUse } from '../json/long-record.js';
import type { RowNeeds, Rows } from '../rows/rows.js';
import type { Block } from '../text/blocks/block.js';

/** Options of `top()`. */
export interface TopOptions {
  /** Keeps the smallest values, smallest first. */
  ascending?: boolean;
}

export interface TopStage {
  kind: 'top';
  count: number;
  field: FieldName;
  options: TopOptions;
  role?: Role;
}

const FEW_ROWS = 10_000;
const STARTS_WITH_DAY = /^\d{4}-\d\d-\d\d/;

export const top: StageDefinition<TopStage> = {
  name: 'top()',
  splits: true,
  check({ count, field, options }) {
    expectLimit('The first argument of top()', count ?? null, 0);
    expectField('The second argument of top()', field);
    expectFlags('top()', options, ['ascending']);
  },
  traits: ({ count, field, role }) => ({
    runs: role === 'range' ? 'anywhere' : 'inOrder',
    takes: 'rows',
    yields: 'mixed',
    state: role === 'range' ? 'range' : 'stream',
    reads: [field],
    keepsFew: count <= FEW_ROWS,
    whyNotResumable: seesWholeStream('top()'),
  }),
  connect: (stage, next, scope, taken) => new TopOperator(next, scope, taken, stage),
};

/** `top()`: gathers the rows that beat the worst of the best so far, and sorts them whenever there are twice too many. */
class TopOperator extends Operator {
  readonly keepsSpelling = this.next.keepsSpelling;
  readonly uses: FieldUse | undefined;
  private readonly field: Field;
  private readonly numbers: NumberReader;
  private readonly count: number;
  private readonly isAscending: boolean;
  private readonly best: { score: number | bigint; value: unknown }[] = [];
  private readonly isOfRange: boolean;
  private toBeat: number | bigint;
  /** That of the first value. */
  private kind: 'number' | 'time' | undefined = undefined;

  constructor(next: Receiver, scope: Scope, taken: Description, { count, field, options, role }: TopStage) {
    super(next, scope);
    this.uses = alsoReading([field], next);
    this.field = new Field(field, taken, scope);
    this.numbers = new NumberReader('top()', this.field);
    this.count = count;
    this.isOfRange = role === 'range';
    this.isAscending = options.ascending ?? false;
    this.toBeat = count === 0 ? Number.POSITIVE_INFINITY : Number.NEGATIVE_INFINITY;
  }

  rowNeeds(): RowNeeds {
    return { fields: [this.field.name], isWhole: false };
  }

  rows(rows: Rows): Pending {
    const span = this.field.spanIn(rows);
    const numbers = span < 0 || this.kind === 'time' ? undefined : this.numbers.readAll(rows, span);
    if (!numbers) return passValues(rows, this);
    const first = this.kind ? -1 : numbers.subarray(0, rows.count).findIndex((number) => !Number.isNaN(number));
    const rowAt = (index: number): unknown => rows.valueAt(rows.chosen[index], this.keepsSpelling ?? false);
    const passed = this.isOfRange ? first : -1;
    if (first >= 0) this.kind = 'number';
    for (let index = passed + 1; index < rows.count; index++) {
      const score = this.isAscending ? -numbers[index] : numbers[index];
      if (score > this.toBeat) this.keep(score, rowAt(index));
    }
    return passed < 0 ? undefined : this.next.value(rowAt(passed), rows.block, rows.chosen[passed]);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const given = this.field.read(value);
    const isTime = typeof given === 'string' ? isTimeText(given, this.field) : isDate(given);
    let number: number | bigint | undefined;
    try {
      number = isTime ? readInstant(given, this.field, 'top()') : this.numbers.read(given);
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    if (number === undefined) return undefined;
    const kind = isTime ? 'time' : 'number';
    if (this.kind === undefined) {
      this.kind = kind;
      // Only the merge knows the kind of earlier ranges, so it gets each range's first value at once, with its place.
      if (this.isOfRange) return this.next.value(value, block, row);
    } else if (kind !== this.kind) return this.refuseMixture(kind, block, row);
    const score = this.isAscending ? -number : number;
    if (score > this.toBeat) this.keep(score, value);
    return undefined;
  }

  override end(): Pending {
    const { best, next } = this;
    this.trim();
    return after(
      repeat(best.length, (index) => next.value(best[index].value, undefined, 0)),
      () => next.end(),
    );
  }

  /** It cannot be skipped: which kind is the bad one is not for the order of the rows to decide. */
  private refuseMixture(kind: string, block: Block | undefined, row: number): Pending {
    const reason = `top() cannot rank numbers with times, but ${quoted(this.field.name)} is a ${kind} here and a ${this.kind} in earlier rows. Make them one kind in columns or map().`;
    return this.fault(
      { ...toFault(new Refusal('ERR_INVALID_VALUE', reason), block, row), isFatal: true },
      block?.range,
    );
  }

  private keep(score: number | bigint, value: unknown): void {
    if (this.best.push({ score, value }) < this.count * 2) return;
    this.trim();
    this.toBeat = this.best[this.count - 1].score;
  }

  /** The sort is stable, so ties stay in the order in which they came. */
  private trim(): void {
    this.best.sort((a, b) => Number(a.score < b.score) - Number(a.score > b.score));
    this.best.length = Math.min(this.best.length, this.count);
  }
}

/** Whatever a `date` column would take, unless it is a number too. An ISO date that is invalid is refused as a time. */
function isTimeText(text: string, { column }: Field): boolean {
  if (!Number.isNaN(Number(text))) return false;
  return STARTS_WITH_DAY.test(text) || parseDate(text.trim(), column.notation.dateFormat) !== undefined;
}
