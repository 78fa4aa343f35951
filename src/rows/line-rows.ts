import { ABSENT, UNSURE, WHOLE } from '../kernel/spans.js';
import { Rows } from './rows.js';

/** Rows of one line each, which the kernel checks, or leaves to a plain parser. */
export abstract class LineRows extends Rows {
  readonly syntax = undefined;

  /**
   * Chooses the rows from `first` on, up to one that the kernel or `isDoubted` leaves to the plain parser. Returns the
   * row after them, which is `first` where that is such a one.
   */
  fill(first: number, isDoubted?: (row: number) => boolean): number {
    if (first >= this.endRow) {
      this.firstRow = first;
      this.endRow = first + this.scan();
    }
    const { entries, stride, chosen, endRow } = this;
    let count = 0;
    let row = first;
    for (let entry = this.entryOf(row); row < endRow; row++, entry += stride) {
      const whole = entries[entry + WHOLE + 1];
      if (whole === UNSURE || isDoubted?.(row)) break;
      if (whole !== ABSENT) chosen[count++] = row;
    }
    this.count = count;
    this.reshaped = undefined;
    this.values.length = 0;
    return row;
  }

  /** Fills the entries of some rows from `firstRow` on, and returns how many. */
  protected abstract scan(): number;
}
