import { checkFunction, type FunctionOptions, withConcurrency } from '../chain/concurrent.js';
import type { StageDefinition } from '../chain/definition.js';
import { FunctionOperator, type UserFunction } from '../chain/function-operator.js';
import type { Pending } from '../chain/receiver.js';
import type { Block } from '../text/blocks/block.js';

export interface MapStage {
  kind: 'map';
  fn: UserFunction;
  options: FunctionOptions;
}

export const map: StageDefinition<MapStage> = {
  name: 'map()',
  check: ({ fn, options }) => checkFunction('map()', fn, options),
  traits: () => ({ runs: 'inOrder', gives: 'made', work: 'user' }),
  connect: ({ fn, options }, next, scope) => withConcurrency(new MapOperator(next, scope, fn), scope, options),
};

class MapOperator extends FunctionOperator {
  protected readonly culprit = 'map()';

  accept(result: unknown, _value: unknown, block: Block | undefined, row: number): Pending {
    return this.next.value(result, block, row);
  }
}
