import type { Block } from '../text/blocks/block.js';
import { blame, Operator } from './operator.js';
import { isThenable } from './pending.js';
import type { Pending, Receiver } from './receiver.js';
import type { Scope } from './scope.js';

export type UserFunction = (value: unknown) => unknown;

/** Calls a user's function on each value, and stays synchronous until it returns a promise. */
export abstract class FunctionOperator extends Operator {
  protected abstract readonly culprit: string;

  constructor(
    next: Receiver,
    scope: Scope,
    readonly fn: UserFunction,
  ) {
    super(next, scope);
  }

  /** Passes on what the function's result calls for. */
  abstract accept(result: unknown, value: unknown, block: Block | undefined, row: number): Pending;

  reject(thrown: unknown, block: Block | undefined, row: number): Pending {
    return this.refuse(blame(this.culprit, thrown), block, row);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const { fn, scope } = this;
    if (scope.isHalted) throw scope.reason;
    let result: unknown;
    try {
      result = fn(value);
    } catch (thrown) {
      return this.reject(thrown, block, row);
    }
    return isThenable(result) ? this.settle(result, value, block, row) : this.accept(result, value, block, row);
  }

  private settle(promise: PromiseLike<unknown>, value: unknown, block: Block | undefined, row: number): Pending {
    return Promise.resolve(promise).then(
      (result) => this.accept(result, value, block, row),
      (thrown) => this.reject(thrown, block, row),
    );
  }
}
