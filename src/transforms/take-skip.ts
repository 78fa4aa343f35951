import type { Block } from '../text/block.js';
import { Operator } from './chain/operator.js';
import { markAfter, type Pending, type Receiver } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';

/** `take()`: after its last value it finishes the stages below it, and stops the run. */
export class TakeOperator extends Operator {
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

/** `skip()`. */
export class SkipOperator extends Operator {
  constructor(
    next: Receiver,
    scope: Scope,
    private remaining: number,
  ) {
    super(next, scope);
  }

  override records(block: Block): Pending {
    if (this.remaining === 0) return this.next.records(block);
    if (this.remaining < block.count) return super.records(block);
    this.remaining -= block.count;
    return undefined;
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    if (this.remaining === 0) return this.next.value(value, block, row);
    this.remaining--;
    return undefined;
  }
}
