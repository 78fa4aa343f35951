import { Operator } from '../chain/operator.js';
import { after } from '../chain/pending.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { Chunk } from '../fields/chunk.js';
import { Aggregate } from './aggregate.js';

/** A thread with more groups than this passes them on and starts afresh, or each would hold most of all groups. */
const MOST_KEPT_GROUPS = 200_000;
/** No range has this many rows, so the positions of two ranges never overlap. */
const RANGE_POSITIONS = 2 ** 32;

/** Adds rows to its thread's `Aggregate`. On a cluster it has its own, which it passes on at the end of the range. */
export abstract class GroupingOperator extends Operator {
  protected readonly result: Aggregate;
  private rowCount = 0;

  constructor(next: Receiver, scope: Scope, create: () => Aggregate) {
    super(next, scope);
    const { threadState } = scope;
    this.result = (threadState?.accumulation as Aggregate | undefined) ?? create();
    if (threadState) threadState.accumulation = this.result;
  }

  override end(): Pending {
    const { threadState } = this.scope;
    const { result } = this;
    if (threadState && result.size <= MOST_KEPT_GROUPS) return this.next.end();
    const part = threadState?.isCaller ? result : new Chunk(null, result.take(), true);
    return after(this.next.value(part, undefined, 0), () => this.next.end());
  }

  /** Reserves positions for the next rows, and returns the first. Positions sort in file order. */
  protected takePositions(count: number): number {
    this.rowCount += count;
    return this.scope.rangeIndex * RANGE_POSITIONS + this.rowCount - count;
  }
}

/** Merges what each `GroupingOperator` passes on, and at the end hands the total to `finish`. */
export class TotalOperator extends Operator {
  constructor(
    next: Receiver,
    scope: Scope,
    private total: Aggregate,
    private readonly finish: (total: Aggregate) => Pending,
  ) {
    super(next, scope);
  }

  /**
   * The calling thread's table arrives unpacked, perhaps more than once. A large one becomes the total, to save a copy.
   */
  override value(given: unknown): Pending {
    const { total } = this;
    const part = given as Aggregate | Chunk;
    if (part === total) return undefined;
    if (!(part instanceof Aggregate)) return total.merge(part.bytes);
    if (part.size <= MOST_KEPT_GROUPS && part.size < total.size) return total.merge(part.take());
    this.total = part;
    return part.merge(total.take());
  }

  override end(): Pending {
    return after(this.finish(this.total), () => this.next.end());
  }
}
