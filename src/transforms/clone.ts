import type { StageDefinition } from '../chain/definition.js';
import { FunctionOperator, type UserFunction } from '../chain/function-operator.js';
import type { Pending } from '../chain/receiver.js';
import type { Block } from '../text/blocks/block.js';

export interface CloneStage {
  kind: 'clone';
  copy: UserFunction;
}

export const clone: StageDefinition<CloneStage> = {
  name: 'The parallel job',
  traits: () => ({ runs: 'perRange' }),
  connect: ({ copy }, next, scope) => new CloneOperator(next, scope, copy),
};

export function cloneStage(copy: UserFunction): CloneStage {
  return { kind: 'clone', copy };
}

/** Copies a job's values on the calling thread, as sending them from a worker would. Records and bytes need no copy. */
class CloneOperator extends FunctionOperator {
  protected readonly culprit = 'The parallel job';
  readonly bytes = this.next.bytes;

  override records(block: Block): Pending {
    return this.next.records(block);
  }

  accept(copy: unknown, _value: unknown, block: Block | undefined, row: number): Pending {
    return this.next.value(copy, block, row);
  }
}
