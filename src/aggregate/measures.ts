import { forEachPaced } from '../chain/pending.js';
import { MOST_CHOSEN } from '../kernel/memory-map.js';
import type { KeyTable } from '../rows/key-table.js';
import { Groups } from './groups.js';
import { Pairs } from './pairs.js';
import { sortIds } from './sort-ids.js';
import { type Stats, Summaries } from './summary.js';

type FigureReader = (group: number, figure: string) => number | null;

/** What is kept of one field for each group. */
export interface Measure {
  /** The tables that hold its memory, which the `Aggregate` clears and frees. */
  readonly tables: (KeyTable | Summaries)[];
  toParts(groups: number): (ArrayBufferView | string)[];
  /** Adds what `toParts` packed, and removes those parts from the list. `ids` gives each packed group's number here. */
  merge(parts: Buffer[], ids: Int32Array, groups: number): Promise<void>;
  /** Gives one figure of a group, such as `'p95'`, once no more rows come. */
  createReader(groups: number): Promise<FigureReader>;
}

export interface NumericMeasure extends Measure {
  /** Adds a value to the group of each row, and passes over any NaN. */
  addAll(ids: Int32Array, values: Float64Array, count: number, groups: number): void;
  add(id: number, value: number | bigint, groups: number): void;
}

/** The sum, the mean and the extremes. */
export class Totals implements NumericMeasure {
  private readonly summaries = new Summaries();
  readonly tables = [this.summaries];

  addAll(ids: Int32Array, values: Float64Array, count: number, groups: number): void {
    this.summaries.reserve(groups);
    this.summaries.addAll(ids, values, count, 0);
  }

  add(id: number, value: number | bigint, groups: number): void {
    this.summaries.reserve(groups);
    if (typeof value === 'bigint') this.summaries.addBigint(id, value, 0);
    else this.summaries.add(id, value, 0);
  }

  toParts(groups: number): (ArrayBufferView | string)[] {
    return this.summaries.toParts(groups);
  }

  merge(parts: Buffer[], ids: Int32Array, groups: number): Promise<void> {
    return this.summaries.merge(parts, ids, groups);
  }

  async createReader(groups: number): Promise<FigureReader> {
    this.summaries.reserve(groups);
    return (group, figure) => {
      const value = this.summaries.toStats(group)[figure as keyof Stats];
      return Number.isNaN(value) ? null : value;
    };
  }
}

/** The ends of a bucket are in this ratio, so its middle is within 1% of all that it holds. */
const BUCKETS_PER_LOG = 1 / Math.log(1.0199);
/** Adding this keeps the bucket of even the smallest double positive, so that a bucket's sign is the value's. */
const BUCKET_OFFSET = 40_000;
/** This exceeds the span of the buckets, so that one number sorts by group and then by bucket. */
const BUCKETS_PER_GROUP = 2 ** 18;
const bucketIds = new Int32Array(MOST_CHOSEN);

/** Percentiles, from counts in buckets of equal relative width, which merge exactly (DDSketch: Masson, Rim and Lee, 2019). */
export class Sketch implements NumericMeasure {
  /** Numbers each pair of a group and a bucket. */
  private readonly buckets = new Pairs();
  private readonly summaries = new Summaries();
  readonly tables = [this.buckets.table, this.summaries];

  addAll(ids: Int32Array, values: Float64Array, count: number): void {
    for (let index = 0; index < count; index++) bucketIds[index] = this.bucketOf(ids[index], values[index]);
    this.summaries.reserve(this.buckets.size);
    this.summaries.addAll(bucketIds, values, count, 0);
  }

  add(id: number, value: number | bigint): void {
    const bucket = this.bucketOf(id, Number(value));
    this.summaries.reserve(this.buckets.size);
    this.summaries.add(bucket, Number(value), 0);
  }

  toParts(): (ArrayBufferView | string)[] {
    return [this.buckets.list(), ...this.summaries.toParts(this.buckets.size)];
  }

  async merge(parts: Buffer[], ids: Int32Array): Promise<void> {
    const buckets = await this.buckets.merge(parts.shift() as Buffer, ids);
    await this.summaries.merge(parts, buckets, this.buckets.size);
  }

  async createReader(groups: number): Promise<FigureReader> {
    const pairs = this.buckets.list();
    const sorted = await sortIds(this.buckets.size, (id) => pairs[id * 2] * BUCKETS_PER_GROUP + pairs[id * 2 + 1]);
    const starts = new Int32Array(groups + 1);
    await forEachPaced(sorted.length, (id) => starts[pairs[id * 2] + 1]++);
    for (let group = 0; group < groups; group++) starts[group + 1] += starts[group];
    return (group, figure) => {
      const buckets = Array.from(sorted.subarray(starts[group], starts[group + 1]), (id) => this.summaries.toStats(id));
      const total = buckets.reduce((sum, { count }) => sum + count, 0);
      let rank = Math.max(1, Math.ceil((Number(figure.slice(1)) * total) / 100));
      for (const { count, min, max } of buckets) {
        if (rank <= count) return rank === 1 ? min : pickWithin(min, max, rank === count);
        rank -= count;
      }
      return null;
    };
  }

  /** NaN gets the bucket of zero, and is not counted there since `Summaries` passes over it. */
  private bucketOf(group: number, value: number): number {
    const magnitude = Math.ceil(Math.log(Math.abs(value)) * BUCKETS_PER_LOG) + BUCKET_OFFSET;
    return this.buckets.idOf(group, (Math.sign(value) * magnitude) | 0);
  }
}

function pickWithin(min: number, max: number, isLast: boolean): number {
  return isLast ? max : min + (max - min) / 2;
}

/** How many different values there are, apart from the empty ones. */
export class Variety implements Measure {
  readonly values = new Groups();
  /** Numbers each pair of a group and a value. */
  readonly seen = new Pairs();
  readonly tables = [this.values.table, this.seen.table];

  toParts(): ArrayBufferView[] {
    return [...this.values.toParts(), this.seen.list()];
  }

  async merge(parts: Buffer[], ids: Int32Array): Promise<void> {
    const values = await this.values.merge(parts);
    await this.seen.merge(parts.shift() as Buffer, ids, values);
  }

  async createReader(groups: number): Promise<FigureReader> {
    const [none, empty] = [this.values.idOf(null), this.values.idOf('')];
    const counts = new Int32Array(groups);
    const pairs = this.seen.list();
    for (let at = 0; at < pairs.length; at += 2)
      if (pairs[at + 1] !== none && pairs[at + 1] !== empty) counts[pairs[at]]++;
    return (group) => counts[group];
  }
}
