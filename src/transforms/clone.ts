import type { Block } from '../text/block.js';
import type { Pending } from './chain/receiver.js';
import { FunctionOperator } from './functions.js';

/** Copies a job's values where no trip between threads does. Records and bytes would come through one unchanged. */
export class CloneOperator extends FunctionOperator {
  protected readonly culprit = 'The parallel job';
  readonly bytes = this.next.bytes;

  override records(block: Block): Pending {
    return this.next.records(block);
  }

  accept(copy: unknown, _value: unknown, block: Block | undefined, row: number): Pending {
    return this.next.value(copy, block, row);
  }
}
