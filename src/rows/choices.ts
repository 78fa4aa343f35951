import { isDate } from 'node:util/types';
import { Numeral } from '../json/spelled.js';
import { MOST_CHOSEN } from '../kernel/memory-map.js';
import { KIND_BITS, OTHER_KEY, TEXT } from '../kernel/spans.js';
import { KeyTable, viewOf } from './key-table.js';
import type { Rows } from './rows.js';

/** How the values that are compared were read. */
export interface CellReading {
  /** Whether a string is compared with `String(choice)`. */
  comparesAsText: boolean;
  /** Whether `null` then means an empty cell, and not the word. */
  hasNulls: boolean;
}

/** A long list costs more to hash than a range does to search, and every range of a run is given the same one. */
const lists = new WeakMap<object, Map<string, Choices>>();

const ids = new Int32Array(MOST_CHOSEN);

/** The values that a field may equal, for a look-up that takes no longer for many of them. */
export class Choices {
  private readonly values = new Set<unknown>();
  private readonly instants = new Set<number>();
  private readonly texts = new KeyTable();

  static of(wanted: unknown, ignoresCase: boolean, reading: CellReading): Choices {
    if (!Array.isArray(wanted)) return new Choices([wanted], ignoresCase, reading);
    const known = lists.get(wanted) ?? new Map<string, Choices>();
    const way = `${ignoresCase} ${reading.comparesAsText} ${reading.hasNulls}`;
    if (!known.has(way)) lists.set(wanted, known.set(way, new Choices(wanted, ignoresCase, reading)));
    return known.get(way) as Choices;
  }

  private constructor(
    given: readonly unknown[],
    private readonly ignoresCase: boolean,
    { comparesAsText, hasNulls }: CellReading,
  ) {
    const { values } = this;
    for (const choice of given) {
      if (typeof choice === 'string' || (comparesAsText && !(choice === null && hasNulls)))
        this.addText(String(choice));
      if (isDate(choice)) this.instants.add(choice.getTime());
      else if (typeof choice !== 'string') values.add(choice);
      if (Number.isInteger(choice)) values.add(BigInt(choice as number));
      else if (typeof choice === 'bigint' && isExactDouble(choice)) values.add(Number(choice));
    }
    values.delete(Number.NaN);
    this.instants.delete(Number.NaN);
  }

  has(value: unknown): boolean {
    if (typeof value !== 'object' || value === null)
      return this.values.has(this.ignoresCase && typeof value === 'string' ? value.toLowerCase() : value);
    return value instanceof Numeral
      ? this.values.has(value.valueOf())
      : isDate(value) && this.instants.has(value.getTime());
  }

  /** Leaves chosen the rows whose span is one of the values, or with `invert` is none. */
  narrow(rows: Rows, span: number, invert: boolean): true {
    const { chosen, count } = rows;
    const unwanted = invert ? 0 : 1;
    if (this.ignoresCase) ids.fill(OTHER_KEY);
    else this.texts.findAll(rows, span, ids);
    let kept = 0;
    for (let index = 0; index < count; index++) {
      const row = chosen[index];
      const isAbsent = ids[index] === OTHER_KEY ? Number(!this.hasCell(rows, row, span)) : ids[index] >>> 31;
      chosen[kept] = row;
      kept += isAbsent ^ unwanted;
    }
    rows.count = kept;
    return true;
  }

  private hasCell(rows: Rows, row: number, span: number): boolean {
    if (this.ignoresCase || rows.kindAt(row, span) !== TEXT) return this.has(rows.cellAt(row, span));
    const at = rows.entryOf(row) + span;
    return this.texts.find(rows.view, rows.entries[at], rows.entries[at + 1] >> KIND_BITS, 0, false) >= 0;
  }

  private addText(text: string): void {
    this.values.add(this.ignoresCase ? text.toLowerCase() : text);
    if (!text.isWellFormed()) return;
    const bytes = Buffer.from(text);
    this.texts.find(viewOf(bytes), 0, bytes.length, 0, true);
  }
}

function isExactDouble(value: bigint): boolean {
  return Number.isFinite(Number(value)) && BigInt(Number(value)) === value;
}
