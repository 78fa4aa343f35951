import { free, grownLength } from '../bytes/buffers.js';
import { asDoubles } from '../bytes/packet.js';
import { forEachPaced } from '../chain/pending.js';

/** The result of `stats()`. With no values, `min`, `max` and `mean` are NaN. */
export interface Stats {
  count: number;
  /** The exact sum, rounded once, so that it depends neither on order nor on the cuts. */
  sum: number;
  min: number;
  max: number;
  mean: number;
}

/** Above this, a running sum could overflow in one order and not in another. */
const HUGE = 2 ** 960;
/** Every finite double is a whole multiple of 2^-1074. */
const SMALLEST_EXPONENT = -1074;
const bits = new DataView(new ArrayBuffer(8));

const COUNT = 0;
const MIN = 1;
const MAX = 2;
const HIGH = 3;
const LOW = 4;
const FIRST = 5;
const SUMMARY = 6;
/** About as many as stay in the processor's cache. */
const CACHED_NUMBERS = 32 * 1024;

/** Count, extremes and sum of finite numbers, for each group. A sum is exactly `high + low + spill × 2^-1074`. */
export class Summaries {
  private numbers: Float64Array = new Float64Array(0);
  /** How many groups have been reserved. */
  size = 0;
  private readonly spills = new Map<number, bigint>();

  /** To be called before a group is added to. */
  reserve(groups: number): void {
    if (groups * SUMMARY > this.numbers.length) {
      const grown = new Float64Array(Math.max(groups * SUMMARY, grownLength(this.numbers)));
      grown.set(this.numbers);
      free(this.numbers);
      this.numbers = grown;
    }
    // Only the groups in use are initialized, since memory that has not been written to takes no room.
    for (const { numbers } = this; this.size < groups; this.size++) {
      const at = this.size * SUMMARY;
      numbers[at + COUNT] = numbers[at + HIGH] = numbers[at + LOW] = 0;
      numbers[at + MIN] = numbers[at + FIRST] = Number.POSITIVE_INFINITY;
      numbers[at + MAX] = Number.NEGATIVE_INFINITY;
    }
  }

  /** Frees the memory, so no call may follow this. */
  free(): void {
    free(this.numbers);
  }

  clear(): void {
    this.size = 0;
    this.spills.clear();
  }

  /** `position` is where the value's row stands among all rows. */
  add(group: number, value: number, position: number): void {
    this.widen(group * SUMMARY, 1, value, value, position);
    this.accumulate(group, value);
  }

  /** The same for consecutive rows, passing over NaN. It is one loop, since a call would put each double on the heap. */
  addAll(groups: Int32Array, values: Float64Array, count: number, firstPosition: number): void {
    const { numbers } = this;
    if (numbers.length > CACHED_NUMBERS) touch(numbers, groups, count);
    for (let index = 0; index < count; index++) {
      const value = values[index] + 0;
      const at = Math.imul(groups[index], SUMMARY);
      const oldHigh = numbers[at + HIGH];
      const oldLow = numbers[at + LOW];
      const high = oldHigh + value;
      const error = roundingError(oldHigh, value, high);
      const low = oldLow + error;
      if (Math.abs(value) <= HUGE && roundingError(oldLow, error, low) === 0) {
        numbers[at + COUNT]++;
        numbers[at + HIGH] = high;
        numbers[at + LOW] = low;
        if (value < numbers[at + MIN]) numbers[at + MIN] = value;
        if (value > numbers[at + MAX]) numbers[at + MAX] = value;
        if (firstPosition + index < numbers[at + FIRST]) numbers[at + FIRST] = firstPosition + index;
      } else if (!Number.isNaN(value)) this.add(groups[index], value, firstPosition + index);
    }
  }

  firstPositionOf(group: number): number {
    return this.numbers[group * SUMMARY + FIRST];
  }

  /** Only the extremes are rounded: what a double leaves out goes into the sum too. */
  addBigint(group: number, value: bigint, position: number): void {
    this.add(group, Number(value), position);
    for (let rest = value - BigInt(Number(value)); rest !== 0n; rest -= BigInt(Number(rest)))
      this.accumulate(group, Number(rest));
  }

  /** The parts that `merge` takes. */
  toParts(groups: number): (ArrayBufferView | string)[] {
    this.reserve(groups);
    const spills = Array.from(this.spills, ([group, spill]) => [group, String(spill)]);
    return [this.numbers.subarray(0, groups * SUMMARY), JSON.stringify(spills)];
  }

  /**
   * Adds what `toParts` packed, and removes those parts from the list. `groups` gives each packed group's number here,
   * and `size` is the number of groups here.
   */
  async merge(parts: Buffer[], groups: Int32Array, size: number): Promise<void> {
    const [bytes, spills] = parts.splice(0, 2);
    this.reserve(size);
    const other = asDoubles(bytes);
    await forEachPaced(groups.length, (index) => {
      const at = index * SUMMARY;
      if (other[at + COUNT] === 0) return;
      this.widen(groups[index] * SUMMARY, other[at + COUNT], other[at + MIN], other[at + MAX], other[at + FIRST]);
      this.accumulate(groups[index], other[at + HIGH]);
      this.accumulate(groups[index], other[at + LOW]);
    });
    for (const [index, spill] of JSON.parse(spills.toString())) this.spill(groups[index], BigInt(spill));
  }

  toStats(group: number): Stats {
    const { numbers } = this;
    const at = group * SUMMARY;
    const count = numbers[at + COUNT];
    if (!count) return { count: 0, sum: 0, min: Number.NaN, max: Number.NaN, mean: Number.NaN };
    const high = numbers[at + HIGH];
    const low = numbers[at + LOW];
    const spill = this.spills.get(group);
    const sum = spill ? fromUnits(spill + toUnits(high) + toUnits(low)) : high + low + 0;
    // As a small integer, a count takes no memory of its own.
    return {
      count: count < 2 ** 31 ? count | 0 : count,
      sum,
      min: numbers[at + MIN],
      max: numbers[at + MAX],
      mean: sum / count,
    };
  }

  private widen(at: number, count: number, min: number, max: number, position: number): void {
    const { numbers } = this;
    numbers[at + COUNT] += count;
    if (position < numbers[at + FIRST]) numbers[at + FIRST] = position;
    // Adding zero turns -0 into 0, which would otherwise be the minimum or not by its place.
    if (min < numbers[at + MIN]) numbers[at + MIN] = min + 0;
    if (max > numbers[at + MAX]) numbers[at + MAX] = max + 0;
  }

  /** Two error-free additions; what even `low` cannot hold is rare, and goes to the bigint. */
  private accumulate(group: number, value: number): void {
    if (value > HUGE || value < -HUGE) {
      this.spill(group, toUnits(value));
      return;
    }
    const { numbers } = this;
    const at = group * SUMMARY;
    const oldHigh = numbers[at + HIGH];
    const oldLow = numbers[at + LOW];
    const high = oldHigh + value;
    const error = roundingError(oldHigh, value, high);
    const low = oldLow + error;
    const lost = roundingError(oldLow, error, low);
    numbers[at + HIGH] = high;
    numbers[at + LOW] = low;
    if (lost !== 0) this.spill(group, toUnits(lost));
  }

  private spill(group: number, units: bigint): void {
    this.spills.set(group, (this.spills.get(group) ?? 0n) + units);
  }
}

/** Brings the groups into the cache, in a loop that lets the processor wait for many at once. */
function touch(numbers: Float64Array, groups: Int32Array, count: number): void {
  for (let index = 0; index < count; index++) {
    const at = Math.imul(groups[index], SUMMARY);
    numbers[at + COUNT] += 0;
    numbers[at + FIRST] += 0;
  }
}

/** What the rounded sum of two doubles leaves out (Knuth's two-sum). */
function roundingError(a: number, b: number, sum: number): number {
  const taken = sum - a;
  return a - (sum - taken) + (b - taken);
}

function toUnits(value: number): bigint {
  bits.setFloat64(0, Math.abs(value));
  const pattern = bits.getBigUint64(0);
  const exponent = pattern >> 52n;
  const fraction = BigInt.asUintN(52, pattern);
  const units = exponent === 0n ? fraction : (fraction | (1n << 52n)) << (exponent - 1n);
  return value < 0 ? -units : units;
}

function fromUnits(units: bigint): number {
  if (units < 0n) return -fromUnits(-units);
  const shift = Math.max(0, units.toString(2).length - 64);
  const top = units >> BigInt(shift);
  // One low bit stands for all that was shifted out, so that Number() rounds as it would the whole.
  const rounded = Number(top << BigInt(shift) === units ? top : top | 1n);
  return rounded * 2 ** (shift + SMALLEST_EXPONENT);
}
