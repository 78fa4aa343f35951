import type { StageDefinition } from '../chain/definition.js';
import { Operator } from '../chain/operator.js';
import { passRows } from '../chain/pass-rows.js';
import { markAfter, type Pending, type Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { expectLimit } from '../errors/expect.js';
import { type Fault, RUN_IS_ENDING } from '../errors/fault.js';
import type { RowNeeds, Rows } from '../rows/rows.js';
import type { Block, Range } from '../text/blocks/block.js';

export interface TakeStage {
  kind: 'take';
  count: number;
}

export const take: StageDefinition<TakeStage> = {
  name: 'take()',
  check: ({ count }) => expectLimit('The argument of take()', count ?? null, 0),
  traits: ({ count }) => ({
    runs: 'inOrder',
    state: 'stream',
    keepsBytes: true,
    limit: count,
    whyNotResumable: ({ losesRecords }) =>
      losesRecords
        ? { what: 'take() beside flatMap(), explode(), through() or fold()', remedy: 'Use toLine.' }
        : undefined,
  }),
  connect: ({ count }, next, scope) => new TakeOperator(next, scope, count),
};

/** `take()`: after its last value it finishes the stages below it, and stops the run. */
class TakeOperator extends Operator {
  readonly keepsSpelling = this.next.keepsSpelling;
  readonly uses = this.next.uses;
  private isRunFailing = false;

  constructor(
    next: Receiver,
    scope: Scope,
    private remaining: number,
  ) {
    super(next, scope);
  }

  rowNeeds(): RowNeeds | undefined {
    const later = this.next.rowNeeds?.();
    return later && { ...later, mayStop: true };
  }

  rows(rows: Rows): Pending {
    if (this.remaining === 0) return this.finish(undefined, undefined, 0);
    rows.count = Math.min(rows.count, this.remaining);
    this.remaining -= rows.count;
    const last = rows.chosen[rows.count - 1];
    const pending = passRows(rows, this.next);
    return this.remaining > 0 ? pending : this.finish(pending, rows.block, last);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    if (this.remaining === 0) return this.finish(undefined, undefined, 0);
    const pending = this.next.value(value, block, row);
    return --this.remaining > 0 ? pending : this.finish(pending, block, row);
  }

  override fault(fault: Fault, range: Range | undefined): Pending {
    this.isRunFailing ||= fault === RUN_IS_ENDING;
    return super.fault(fault, range);
  }

  private async finish(last: Pending, block: Block | undefined, row: number): Promise<void> {
    const mark = block && markAfter(block, row);
    await last;
    if (this.isRunFailing) return;
    if (mark && !this.scope.settings.fansOut) await this.next.mark(mark);
    await this.next.end();
    this.scope.stop(mark);
  }
}
