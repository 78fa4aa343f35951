import type { Fault } from '../errors/fault.js';
import type { Block, Range } from '../text/blocks/block.js';
import type { RowNeeds, Rows } from '../text/rows/rows.js';

/** Nothing where the work is done already, so that synchronous stages cost no promise. */
export type Pending = Promise<void> | undefined;

/** A point in an input. All that came from before it has been passed on. */
export interface Mark {
  range: Range;
  offset: number;
  linesIntoRange: number;
  /** Set on the mark that closes a range. */
  isLast?: boolean;
  /** Set where a scanner asked for the run to end here. */
  stops?: boolean;
}

/**
 * One link of a chain of stages. Calls arrive in order, and a caller waits for a pending call before it makes the next:
 * that is the backpressure. An exception ends the chain's work.
 */
export interface Receiver {
  /** Set by a writer, and by built-in stages that lead to one: `value` wants numbers and keys as they were spelled. */
  readonly keepsSpelling?: boolean;
  /** What it and the stages after it would read of `Rows`. Where this gives nothing, `rows` is not called. */
  rowNeeds?(): RowNeeds | undefined;
  rows?(rows: Rows): Pending;
  /** Set by a receiver that writes bytes as they are, with no need for records. */
  readonly bytes?: (chunk: Buffer) => Pending;
  records(block: Block): Pending;
  /** `block` and `row` are the record that the value came from, where it has one. */
  value(value: unknown, block: Block | undefined, row: number): Pending;
  fault(fault: Fault, range: Range | undefined): Pending;
  mark(mark: Mark): Pending;
  end(): Pending;
}

export function markAfter(block: Block, row: number): Mark {
  return { range: block.range, offset: block.offsetAfter(row), linesIntoRange: block.linesThrough(row) };
}

export function markBefore(block: Block, row: number): Mark {
  return { range: block.range, offset: block.offsetOf(row), linesIntoRange: block.linesBefore(row) };
}
