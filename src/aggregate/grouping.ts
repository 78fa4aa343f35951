import { Operator } from '../chain/operator.js';
import { after } from '../chain/pending.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { Chunk } from '../fields/chunk.js';
import { Aggregate } from './aggregate.js';

/** Past so many, each thread would hold a large share of all groups, so its own are passed on and begun afresh. */
const MOST_KEPT_GROUPS = 200_000;
/** More than the rows of any range. */
const RANGE_POSITIONS = 2 ** 32;

/** Adds to its thread's `Aggregate`; where there is none, to one of its own, which it passes on at the end. */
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

  /** Where the first of the next rows stands among all rows. */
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

  /** The calling thread's own table comes as it is, perhaps more than once. A large one becomes the total. */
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
