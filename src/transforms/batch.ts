import type { StageDefinition } from '../chain/definition.js';
import { Gatherer } from '../chain/gatherer.js';
import { after, repeat } from '../chain/pending.js';
import type { Mark, Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { expectLimit } from '../errors/expect.js';
import { type Fault, RUN_IS_ENDING } from '../errors/fault.js';
import type { Block, Range } from '../text/blocks/block.js';

export interface BatchStage {
  kind: 'batch';
  count: number;
  maxWaitMs?: number;
}

export const batch: StageDefinition<BatchStage> = {
  name: 'batch()',
  check: ({ count }) => expectLimit('The argument of batch()', count ?? null, 1),
  traits: () => ({
    runs: 'inOrder',
    gives: 'made',
    yields: 'mixed',
    state: 'stream',
  }),
  connect: ({ count, maxWaitMs = Number.POSITIVE_INFINITY }, next, scope) =>
    new BatchOperator(next, scope, count, maxWaitMs),
};

/**
 * `batch()`: arrays of values. A mark waits behind the values that came before it, and is overtaken if its batch has
 * later ones too.
 */
class BatchOperator extends Gatherer {
  readonly keepsSpelling = this.next.keepsSpelling;
  private values: unknown[] = [];
  private marks: Mark[] = [];
  private valuesBeforeLastMark = 0;

  constructor(
    next: Receiver,
    scope: Scope,
    private readonly size: number,
    maxWaitMs: number,
  ) {
    super(next, scope, maxWaitMs);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    this.noteGathered(block, row);
    return this.values.push(value) >= this.size ? this.flush() : undefined;
  }

  /** The short batch comes after word of the failure, so that `take()` does not end the run well on it. */
  override fault(fault: Fault, range: Range | undefined): Pending {
    const isCutShort = this.values.length > 0 && this.flushesBefore(fault);
    const told = isCutShort ? this.sequence.run(() => this.next.fault(RUN_IS_ENDING, range)) : undefined;
    return after(told, () => super.fault(fault, range));
  }

  override mark(mark: Mark): Pending {
    this.noteMark();
    if (this.values.length === 0) return this.sequence.run(() => this.next.mark(mark));
    if (this.marks.at(-1)?.range === mark.range) this.marks.pop();
    this.marks.push(mark);
    this.valuesBeforeLastMark = this.values.length;
    return undefined;
  }

  protected take(): () => Pending {
    const { values, marks, next } = this;
    this.values = [];
    this.marks = [];
    const overtaken = this.valuesBeforeLastMark < values.length ? marks.length : marks.length - 1;
    const passMarks = (): Pending =>
      repeat(marks.length, (index) =>
        next.mark(index < overtaken ? { ...marks[index], isOvertaken: true } : marks[index]),
      );
    return () => after(values.length > 0 ? next.value(values, undefined, 0) : undefined, passMarks);
  }
}
