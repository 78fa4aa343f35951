import type { Fault } from '../errors/fault.js';
import type { FieldUse } from '../json/long-record.js';
import type { Spelling } from '../json/spelled.js';
import type { RowNeeds, Rows } from '../rows/rows.js';
import type { Block, Range } from '../text/blocks/block.js';

/** This is `undefined` if the work is done already, so that synchronous stages cost no promise. */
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
  /** Set where values from after it have been passed on too, so that output cannot be cut back to it. */
  isOvertaken?: boolean;
}

/**
 * One link of a chain of stages. Calls arrive in order, and a caller waits for a pending call before it makes the next:
 * that is the backpressure. An exception ends the chain's work.
 */
export interface Receiver {
  /**
   * How much of their spelling the values must keep. Writers and stages that make keys set it, and built-in stages
   * repeat that of the next.
   */
  readonly keepsSpelling?: Spelling;
  /** Set where it and the stages after it use only some fields of a value, so that a parser may leave out the rest. */
  readonly uses?: FieldUse;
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

/** The `uses` of a stage that reads these fields and passes its values on. */
export function alsoReading(names: readonly (string | number)[], { uses }: Receiver): FieldUse | undefined {
  return uses && { ...uses, read: [...names.map(String), ...uses.read] };
}

export function markAfter(block: Block, row: number): Mark {
  return { range: block.range, offset: block.offsetAfter(row), linesIntoRange: block.linesThrough(row) };
}

export function markBefore(block: Block, row: number): Mark {
  return { range: block.range, offset: block.offsetOf(row), linesIntoRange: block.linesBefore(row) };
}
