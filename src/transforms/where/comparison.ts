import { isDate, isRegExp } from 'node:util/types';
import { cellText } from '../../csv/write-cell.js';
import { expectOptions, invalidOption } from '../../errors/expect.js';
import { Refusal } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import type { Field } from '../../fields/field.js';
import { NumberReader } from '../../fields/number-reader.js';
import { isEmpty, readInstant } from '../../fields/read-instant.js';
import { unspell } from '../../json/spelled.js';
import { HIT, MISS } from '../../kernel/cell-codes.js';
import { MOST_CHOSEN, NEEDLE_BYTES } from '../../kernel/memory-map.js';
import { KIND_BITS, TEXT } from '../../kernel/spans.js';
import { Choices } from '../../rows/choices.js';
import type { Rows } from '../../rows/rows.js';
import type { Block } from '../../text/blocks/block.js';
import { findsAny } from '../../text/blocks/finds-any.js';
import { Prefilter } from '../../text/blocks/prefilter.js';

/** What `where()` compares a field with. */
export type Comparable = string | number | bigint | boolean | Date | null;

type Bound = number | bigint | string | Date;

/** Conditions on one field, which must all hold. An empty or absent value passes none but `not`. */
export interface Comparison {
  /** A number compares numbers, a string code units, and a Date instants. */
  gt?: Bound;
  gte?: Bound;
  lt?: Bound;
  lte?: Bound;
  not?: Comparable | readonly Comparable[];
  /** This text, or any of several. */
  contains?: string | readonly string[];
  matches?: RegExp;
}

type Ordered = number | bigint | string;

export const RELATIONS = {
  gt: (value: Ordered, bound: Ordered) => value > bound,
  gte: (value: Ordered, bound: Ordered) => value >= bound,
  lt: (value: Ordered, bound: Ordered) => value < bound,
  lte: (value: Ordered, bound: Ordered) => value <= bound,
};
type Relation = keyof typeof RELATIONS;

const passes = new Uint8Array(MOST_CHOSEN);

export function isComparison(wanted: unknown): wanted is Comparison {
  return Object.prototype.toString.call(wanted) === '[object Object]';
}

export function checkChoices(name: string, wanted: unknown): void {
  for (const choice of Array.isArray(wanted) ? wanted : [wanted]) {
    if (choice === null || isDate(choice) || ['string', 'number', 'bigint', 'boolean'].includes(typeof choice))
      continue;
    const expected =
      'a string, number, bigint, boolean, Date or null, a list of them, or a comparison such as { gt: 0 } (for anything else, use filter())';
    throw invalidOption(name, choice, expected);
  }
}

export function checkComparison(name: string, comparison: Comparison): void {
  const { not, contains, matches } = comparison;
  if (Object.values(comparison).every((given) => given === undefined)) checkChoices(name, [comparison]);
  expectOptions(name, comparison, [...Object.keys(RELATIONS), 'not', 'contains', 'matches']);
  for (const [relation, bound] of boundsOf(comparison)) {
    const isNumeric = typeof bound === 'number' || typeof bound === 'bigint' || isDate(bound);
    if (isNumeric ? Number.isNaN(Number(bound)) : typeof bound !== 'string')
      throw invalidOption(`${relation} of ${name}`, bound, 'a number, bigint, string or Date');
  }
  if (not !== undefined) checkChoices(`not of ${name}`, not);
  if (contains !== undefined && [contains].flat().some((needle) => typeof needle !== 'string'))
    throw invalidOption(`contains of ${name}`, contains, 'a string or a list of them');
  if (matches !== undefined && !isRegExp(matches)) throw invalidOption(`matches of ${name}`, matches, 'a RegExp');
}

/** Tries a `Comparison` on the values of one field. */
export class Comparer {
  private readonly numbers: NumberReader;
  private readonly excluded: Choices | undefined;
  private readonly tests: ((value: unknown) => boolean)[];
  /** The least and the most that pass, where bounds that are doubles are all that there is. */
  private readonly interval: [number, number] | undefined;
  /** What `contains` looks for, where a row whose bytes lack it fails with no other test. */
  private readonly needles: Buffer[] | undefined;
  /** Where bounds of ASCII text are all that there is. Beside those, bytes are in the order of code units. */
  private readonly textBounds: [holds: (typeof RELATIONS)[Relation], bound: Buffer][] | undefined;
  private readonly prefilter: Prefilter | undefined;
  private searched: { block: Block; candidates: Uint8Array | undefined } | undefined;

  constructor(
    comparison: Comparison,
    private readonly field: Field,
    ignoresCase: boolean,
  ) {
    const { not, contains, matches } = comparison;
    const bounds = boundsOf(comparison);
    this.numbers = new NumberReader('where()', field);
    this.excluded = not === undefined ? undefined : Choices.of(not, ignoresCase, field.column);
    this.tests = bounds.map(([relation, bound]) => this.compare(RELATIONS[relation], bound));
    if (contains !== undefined) {
      const needles = [contains].flat();
      this.tests.push((value) => needles.some((needle) => cellText(value).includes(needle)));
      if (bounds.length === 0 && needles.every(isSearchable))
        this.needles = needles.map((needle) => Buffer.from(needle));
    }
    if (matches) {
      const patterns = [new RegExp(matches.source, matches.flags.replace('g', ''))];
      this.tests.push((value) => findsAny(patterns, cellText(value)));
      // A bound refuses some values, and so has to see them all.
      if (bounds.length === 0) this.prefilter = Prefilter.of(patterns);
    }
    const texts = bounds.filter(([, bound]) => typeof bound === 'string' && Buffer.byteLength(bound) === bound.length);
    if (!this.excluded && this.tests.length === texts.length)
      this.textBounds = texts.map(([relation, bound]) => [RELATIONS[relation], Buffer.from(bound as string)]);
    const isInterval =
      !this.excluded && this.tests.length === bounds.filter(([, bound]) => Number.isFinite(bound)).length;
    this.interval = isInterval ? toInterval(bounds as [Relation, number][]) : undefined;
  }

  /** Throws a `Refusal` for a value that cannot be compared with a bound. */
  has(given: unknown): boolean {
    const value = typeof given === 'object' ? unspell(given) : given;
    if (this.excluded?.has(value)) return false;
    return this.tests.every((test) => !isEmpty(value) && test(value));
  }

  /** As `Choices.narrow`. Returns false, with nothing changed, where some row has to go to `has`. */
  narrow(rows: Rows, span: number, invert: boolean): boolean {
    if (this.tests.length === 0) return (this.excluded as Choices).narrow(rows, span, !invert);
    const { chosen, count } = rows;
    const numbers = this.interval && this.numbers.readAll(rows, span);
    if (numbers) markWithin(numbers, count, ...(this.interval as [number, number]));
    else if (!this.markEach(rows, span)) return false;
    const flip = Number(invert);
    let kept = 0;
    for (let index = 0; index < count; index++) {
      chosen[kept] = chosen[index];
      kept += passes[index] ^ flip;
    }
    rows.count = kept;
    return true;
  }

  private markEach(rows: Rows, span: number): boolean {
    const candidates = this.findCandidates(rows.block);
    const found = this.needles && rows.kernel.searchCells(rows, span, this.needles);
    const isOnlyTest = this.tests.length === 1 && !this.excluded;
    try {
      for (let index = 0; index < rows.count; index++) {
        if (found && (found[index] === MISS || (found[index] === HIT && isOnlyTest))) {
          passes[index] = Number(found[index] === HIT);
          continue;
        }
        const row = rows.chosen[index];
        if (this.textBounds && rows.kindAt(row, span) === TEXT) {
          passes[index] = Number(this.isWithinTextBounds(rows, rows.entryOf(row) + span));
          continue;
        }
        // Any other kind of value may have a text that differs from its bytes.
        const isRuledOut = candidates?.[row] === 0 && rows.kindAt(row, span) === TEXT;
        passes[index] = Number(!isRuledOut && this.has(rows.cellAt(row, span)));
      }
      return true;
    } catch {
      return false;
    }
  }

  private isWithinTextBounds({ data, entries }: Rows, at: number): boolean {
    const start = entries[at];
    const length = (entries[at + 1] >> KIND_BITS) - start;
    for (const [holds, bound] of this.textBounds ?? []) {
      const shared = Math.min(length, bound.length);
      let same = 0;
      while (same < shared && data[start + same] === bound[same]) same++;
      if (!holds(same < shared ? data[start + same] - bound[same] : length - bound.length, 0)) return false;
    }
    return length > 0;
  }

  /** Marks the rows whose bytes hold what the RegExp requires. Rows are in hand, so this cannot wait for the parser. */
  private findCandidates(block: Block): Uint8Array | undefined {
    if (this.prefilter && this.searched?.block !== block) {
      void this.prefilter.load(block);
      this.searched = { block, candidates: this.prefilter.searchFor(block)?.markHits(block) };
    }
    return this.searched?.candidates;
  }

  private compare(holds: (value: Ordered, bound: Ordered) => boolean, bound: Bound): (value: unknown) => boolean {
    const { field, numbers } = this;
    if (isDate(bound)) return (value) => holds(readInstant(value, field, 'where()'), bound.getTime());
    if (typeof bound !== 'string') return (value) => holds(numbers.read(value) ?? Number.NaN, bound);
    return (value) => {
      if (typeof value === 'string') return holds(value, bound);
      throw new Refusal(
        'ERR_INVALID_VALUE',
        `where() compares ${quoted(field.name)} with the string ${quoted(bound)}, but it is ${cellText(value).slice(0, 40)}. Give a bound of its type, such as a number or a Date.`,
      );
    };
  }
}

export function boundsOf(comparison: Comparison): [Relation, Bound][] {
  return (Object.keys(RELATIONS) as Relation[]).flatMap((relation) => {
    const bound = comparison[relation];
    return bound === undefined ? [] : [[relation, bound]];
  });
}

function isSearchable(needle: string): boolean {
  return needle !== '' && needle.isWellFormed() && Buffer.byteLength(needle) <= NEEDLE_BYTES;
}

function toInterval(bounds: [Relation, number][]): [number, number] {
  const { gt, gte = -Infinity, lt, lte = Infinity }: Partial<Record<Relation, number>> = Object.fromEntries(bounds);
  return [
    Math.max(gte, gt === undefined ? gte : nextAbove(gt)),
    Math.min(lte, lt === undefined ? lte : -nextAbove(-lt)),
  ];
}

function nextAbove(value: number): number {
  if (value === 0) return Number.MIN_VALUE;
  const double = Float64Array.of(value);
  new BigInt64Array(double.buffer)[0] += value > 0 ? 1n : -1n;
  return double[0];
}

function markWithin(numbers: Float64Array, count: number, least: number, most: number): void {
  for (let index = 0; index < count; index++) passes[index] = +(numbers[index] >= least) & +(numbers[index] <= most);
}
