/** The result of `stats()`. With no values, `min`, `max` and `mean` are NaN. */
export interface Stats {
  count: number;
  /** The exact sum, rounded once, so that it depends neither on order nor on the cuts. */
  sum: number;
  min: number;
  max: number;
  mean: number;
}

export type SummaryState = [count: number, min: number, max: number, high: number, low: number, spill: bigint];

/** Above this, a running sum could overflow in one order and not in another. */
const HUGE = 2 ** 960;
/** Every finite double is a whole multiple of 2^-1074. */
const SMALLEST_EXPONENT = -1074;
const bits = new DataView(new ArrayBuffer(8));

/** Count, extremes and sum of finite numbers. The sum is exactly `high + low + spill × 2^-1074`. */
export class Summary {
  private count = 0;
  private min = Number.POSITIVE_INFINITY;
  private max = Number.NEGATIVE_INFINITY;
  // Negative zero makes V8 store these as doubles from the start, and is the identity of addition.
  private high = -0;
  private low = -0;
  private spill = 0n;

  add(value: number): void {
    this.count++;
    if (value < this.min) this.min = value;
    if (value > this.max) this.max = value;
    this.accumulate(value);
  }

  /** Only the extremes are rounded: what a double leaves out goes into the sum too. */
  addBigint(value: bigint): void {
    this.add(Number(value));
    for (let rest = value - BigInt(Number(value)); rest !== 0n; rest -= BigInt(Number(rest)))
      this.accumulate(Number(rest));
  }

  get state(): SummaryState {
    return [this.count, this.min, this.max, this.high, this.low, this.spill];
  }

  merge([count, min, max, high, low, spill]: SummaryState): void {
    this.count += count;
    if (min < this.min) this.min = min;
    if (max > this.max) this.max = max;
    this.accumulate(high);
    this.accumulate(low);
    this.spill += spill;
  }

  toStats(): Stats {
    const { count, high, low, spill } = this;
    if (count === 0) return { count, sum: 0, min: Number.NaN, max: Number.NaN, mean: Number.NaN };
    const sum = spill === 0n ? high + low + 0 : fromUnits(spill + toUnits(high) + toUnits(low));
    return { count, sum, min: this.min, max: this.max, mean: sum / count };
  }

  /** Two error-free additions (Knuth's two-sum); what even `low` cannot hold is rare, and goes to the bigint. */
  private accumulate(value: number): void {
    if (value > HUGE || value < -HUGE) {
      this.spill += toUnits(value);
      return;
    }
    const high = this.high + value;
    const taken = high - this.high;
    const error = this.high - (high - taken) + (value - taken);
    const low = this.low + error;
    const lowTaken = low - this.low;
    const lost = this.low - (low - lowTaken) + (error - lowTaken);
    this.high = high;
    this.low = low;
    if (lost !== 0) this.spill += toUnits(lost);
  }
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
