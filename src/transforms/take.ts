import { expectLimit } from '../errors/expect.js';
import type { Block } from '../text/block.js';
import { type StageDefinition, sameColumns } from './chain/definition.js';
import { Operator } from './chain/operator.js';
import { markAfter, type Pending, type Receiver } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';

export interface TakeStage {
  kind: 'take';
  count: number;
}

export const take: StageDefinition<TakeStage> = {
  name: 'take()',
  check: ({ count }) => expectLimit('The argument of take()', count ?? null, 0),
  traits: ({ count }) => ({
    runs: 'inOrder',
    takes: 'anything',
    gives: 'same',
    yields: 'atMostOne',
    state: 'stream',
    work: 'builtIn',
    expands: false,
    borrows: false,
    reads: [],
    columns: sameColumns,
    limit: count,
    obstacleToResuming: ({ losesRecords }) =>
      losesRecords ? { what: 'take() beside flatMap(), through() or fold()', remedy: 'Use toLine.' } : undefined,
  }),
  connect: ({ count }, next, scope) => new TakeOperator(next, scope, count),
};

/** `take()`: after its last value it finishes the stages below it, and stops the run. */
class TakeOperator extends Operator {
  constructor(
    next: Receiver,
    scope: Scope,
    private remaining: number,
  ) {
    super(next, scope);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    if (this.remaining === 0) return this.finish(undefined, undefined, 0);
    const pending = this.next.value(value, block, row);
    return --this.remaining > 0 ? pending : this.finish(pending, block, row);
  }

  private async finish(last: Pending, block: Block | undefined, row: number): Promise<void> {
    const mark = block && markAfter(block, row);
    await last;
    if (mark && !this.scope.settings.fansOut) await this.next.mark(mark);
    await this.next.end();
    this.scope.stop(mark);
  }
}
