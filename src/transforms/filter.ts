import { checkFunction, type FunctionOptions, withConcurrency } from '../chain/concurrent.js';
import type { StageDefinition } from '../chain/definition.js';
import { Detacher } from '../chain/detacher.js';
import { FunctionOperator, type UserFunction } from '../chain/function-operator.js';
import type { Pending } from '../chain/receiver.js';
import type { Block } from '../text/blocks/block.js';

export interface FilterStage {
  kind: 'filter';
  fn: UserFunction;
  options: FunctionOptions;
}

export const filter: StageDefinition<FilterStage> = {
  name: 'filter()',
  check: ({ fn, options }) => checkFunction('filter()', fn, options),
  traits: () => ({ runs: 'inOrder', work: 'user' }),
  connect: ({ fn, options }, next, scope) => withConcurrency(new FilterOperator(next, scope, fn), scope, options),
};

class FilterOperator extends FunctionOperator {
  protected readonly culprit = 'filter()';
  private readonly detacher = new Detacher();

  accept(result: unknown, value: unknown, block: Block | undefined, row: number): Pending {
    return result ? this.next.value(this.detacher.keep(value, block), block, row) : this.detacher.drop();
  }
}
