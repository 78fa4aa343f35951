import { toError } from '../errors/fault.js';
import type { Block } from '../text/block.js';
import { blameFatally } from './chain/operator.js';
import { after } from './chain/pending.js';
import type { Pending, Receiver } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';
import { FunctionOperator } from './functions.js';

export type Step = (accumulator: unknown, value: unknown) => unknown;

/** `fold()` and `reduce()`: one accumulator, passed on at the end. */
export class FoldOperator extends FunctionOperator {
  private readonly state: { accumulator: unknown };

  constructor(
    next: Receiver,
    scope: Scope,
    protected readonly culprit: string,
    initial: unknown,
    step: Step,
  ) {
    const state = { accumulator: initial };
    super(next, scope, (value) => step(state.accumulator, value));
    this.state = state;
  }

  accept(result: unknown, _value: unknown, _block: Block | undefined, _row: number): Pending {
    this.state.accumulator = result;
    return undefined;
  }

  override end(): Pending {
    return after(this.next.value(this.state.accumulator, undefined, 0), () => this.next.end());
  }
}

/** Ranges must not share an accumulator, so one that is given as a value is cloned for each. */
export function createFold(next: Receiver, scope: Scope, init: unknown, step: Step): Receiver {
  let initial: unknown;
  try {
    initial = typeof init === 'function' ? init() : structuredClone(init);
  } catch (thrown) {
    throw toError(blameFatally('The first argument of fold()', thrown), undefined);
  }
  return new FoldOperator(next, scope, 'fold()', initial, step);
}
