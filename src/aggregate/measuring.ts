import type { Description } from '../chain/description.js';
import { passValues } from '../chain/pass-rows.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { Field } from '../fields/field.js';
import { NumberReader } from '../fields/number-reader.js';
import { isEmpty, readInstant } from '../fields/read-instant.js';
import type { FieldUse } from '../json/long-record.js';
import { MOST_CHOSEN } from '../kernel/memory-map.js';
import type { RowNeeds, Rows } from '../rows/rows.js';
import type { Block } from '../text/blocks/block.js';
import { Aggregate } from './aggregate.js';
import { GroupingOperator } from './grouping.js';
import type { Groups } from './groups.js';
import { type NumericMeasure, Sketch, Totals, Variety } from './measures.js';

export const INTERVALS = { minute: 60_000, hour: 3_600_000, day: 86_400_000 };
const MEASURES = { totals: Totals, sketch: Sketch, variety: Variety };

/** What `summarize()` groups by, and keeps of each group. */
export interface Recipe {
  keys: { field: string; every?: keyof typeof INTERVALS }[];
  measures: { field: string; keeps: keyof typeof MEASURES }[];
}

export function createAggregate({ keys, measures }: Recipe): Aggregate {
  return new Aggregate(
    keys.length,
    measures.map(({ keeps }) => new MEASURES[keeps]()),
  );
}

// All operators of a thread can share these, since nothing waits between filling and reading them.
const ids = new Int32Array(MOST_CHOSEN);
const valueIds = new Int32Array(MOST_CHOSEN);
const zeros = new Float64Array(MOST_CHOSEN);
const columns: Float64Array[] = [];

/** Adds rows to their groups. Every field of a row is read before any is added, so a bad row counts nowhere. */
export class MeasuringOperator extends GroupingOperator {
  readonly keepsSpelling = 'exact';
  readonly uses: FieldUse;
  /** The fields of the keys come first, and then those of the measures. */
  private readonly fields: Field[];
  /** The reader of each field that is a number or a time. It gives NaN for an empty value. */
  private readonly readers: (NumberReader | TimeReader | undefined)[];
  private readonly width: number;
  private readonly needs: RowNeeds;

  constructor(next: Receiver, scope: Scope, taken: Description, recipe: Recipe) {
    super(next, scope, () => createAggregate(recipe));
    const { keys, measures } = recipe;
    this.width = keys.length;
    this.fields = [...keys, ...measures].map(({ field }) => new Field(field, taken, scope));
    this.needs = { fields: this.fields.map(({ name }) => name), isWhole: false };
    this.uses = { read: this.needs.fields, copied: [] };
    this.readers = [
      ...keys.map(({ every }, index) => every && new TimeReader(this.fields[index], INTERVALS[every])),
      ...measures.map(({ keeps }, index) =>
        keeps === 'variety' ? undefined : new NumberReader('summarize()', this.fields[keys.length + index]),
      ),
    ];
    while (columns.length < this.fields.length) columns.push(new Float64Array(MOST_CHOSEN));
  }

  rowNeeds(): RowNeeds {
    return this.needs;
  }

  rows(rows: Rows): Pending {
    const { groups, summaries, measures } = this.result;
    const { count } = rows;
    const spans = this.fields.map((field) => field.spanIn(rows));
    if (spans.includes(-1) || !this.readColumns(rows, spans)) return passValues(rows, this);
    groups.findAll(count, ids, (keys, index, found) => {
      if (this.readers[index]) findTimes(keys, columns[index], count, found);
      else keys.findAll(rows, spans[index], found);
    });
    summaries.reserve(groups.size);
    summaries.addAll(ids, zeros, count, this.takePositions(count));
    for (const [index, measure] of measures.entries()) {
      if (measure instanceof Variety) {
        measure.values.findAll(rows, spans[this.width + index], valueIds);
        for (let row = 0; row < count; row++) measure.seen.idOf(ids[row], valueIds[row]);
      } else (measure as NumericMeasure).addAll(ids, columns[this.width + index], count, groups.size);
    }
    return undefined;
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const { groups, summaries, measures } = this.result;
    let values: unknown[];
    let id: number;
    try {
      values = this.fields.map((field, index) => this.readValue(field.read(value), index));
      id = groups.idOf(values);
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
    summaries.reserve(groups.size);
    summaries.add(id, 0, this.takePositions(1));
    for (const [index, measure] of measures.entries()) {
      const measured = values[this.width + index] as number | undefined;
      if (measure instanceof Variety) measure.seen.idOf(id, measured as number);
      else if (measured !== undefined) (measure as NumericMeasure).add(id, measured, groups.size);
    }
    return undefined;
  }

  /** A key, a number, or the number that a `Variety` has for the value. */
  private readValue(value: unknown, index: number): unknown {
    const reader = this.readers[index];
    if (reader) return reader.read(value);
    return index < this.width ? value : (this.result.measures[index - this.width] as Variety).values.idOfValue(value);
  }

  private readColumns(rows: Rows, spans: number[]): boolean {
    return this.readers.every((reader, index) => {
      const numbers = reader?.readAll(rows, spans[index]);
      if (numbers) columns[index].set(numbers.subarray(0, rows.count));
      return !reader || numbers !== undefined;
    });
  }
}

/** Reads a time as the start of its interval. */
class TimeReader {
  constructor(
    private readonly field: Field,
    private readonly interval: number,
  ) {}

  read(value: unknown): Date | null {
    return isEmpty(value) ? null : new Date(this.startOf(value));
  }

  /** As `NumberReader.readAll`, in milliseconds. */
  readAll(rows: Rows, span: number): Float64Array | undefined {
    const { numerals } = rows.kernel;
    try {
      for (let index = 0, last: unknown; index < rows.count; index++) {
        const value = rows.cellAt(rows.chosen[index], span);
        if (isEmpty(value)) numerals[index] = Number.NaN;
        else numerals[index] = value === last ? numerals[index - 1] : this.startOf(value);
        last = value;
      }
      return numerals;
    } catch {
      return undefined;
    }
  }

  private startOf(value: unknown): number {
    return Math.floor(readInstant(value, this.field, 'summarize()') / this.interval) * this.interval;
  }
}

function findTimes(keys: Groups, times: Float64Array, count: number, found: Int32Array): void {
  for (let index = 0; index < count; index++) {
    if (index > 0 && times[index] === times[index - 1]) found[index] = found[index - 1];
    else found[index] = keys.idOfValue(Number.isNaN(times[index]) ? null : new Date(times[index]));
  }
}
