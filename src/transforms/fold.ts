import { deserialize, serialize } from 'node:v8';
import { mixesRecords, type StageDefinition } from '../chain/definition.js';
import { FunctionOperator } from '../chain/function-operator.js';
import { blameFatally } from '../chain/operator.js';
import { after } from '../chain/pending.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { expectFunction } from '../errors/expect.js';
import { toError } from '../errors/fault.js';
import type { Block } from '../text/blocks/block.js';

export type FoldStep = (accumulator: unknown, value: unknown) => unknown;

export interface FoldStage {
  kind: 'fold';
  init: unknown;
  step: FoldStep;
}

export const fold: StageDefinition<FoldStage> = {
  name: 'fold()',
  check({ init, step }) {
    expectAccumulator(init);
    expectFunction('The second argument of fold()', step);
  },
  traits: () => ({
    runs: 'perRange',
    gives: 'made',
    yields: 'mixed',
    state: 'range',
    work: 'user',
    whyNotResumable: mixesRecords('fold()'),
  }),
  connect: ({ init, step }, next, scope) => createFold(next, scope, init, step),
};

/** Serves `fold()` and `reduce()`. It keeps one accumulator, and passes it on at the end. */
export class FoldOperator extends FunctionOperator {
  private readonly state: { accumulator: unknown };

  constructor(
    next: Receiver,
    scope: Scope,
    protected readonly culprit: string,
    initial: unknown,
    step: FoldStep,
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
function createFold(next: Receiver, scope: Scope, init: unknown, step: FoldStep): Receiver {
  let initial: unknown;
  try {
    initial = typeof init === 'function' ? init() : copyAccumulator(init);
  } catch (thrown) {
    throw toError(blameFatally('The first argument of fold()', thrown), undefined);
  }
  return new FoldOperator(next, scope, 'fold()', initial, step);
}

/** Refuses a first accumulator whose copy would fail, or lose its class. */
function expectAccumulator(init: unknown): void {
  if (typeof init === 'function') return;
  const reason =
    'The first argument of fold() is copied for each range, so it must be plain data. Give a function that makes it.';
  let copy: unknown;
  try {
    copy = copyAccumulator(init);
  } catch (cause) {
    throw new TypeError(reason, { cause });
  }
  // The classes are compared by name, since a test runner's sandbox has an Object and an Array of its own.
  if (Object(copy).constructor?.name !== Object(init).constructor?.name) throw new TypeError(reason);
}

/** Unlike `structuredClone`, this keeps a Buffer a Buffer. */
function copyAccumulator(init: unknown): unknown {
  return deserialize(serialize(init));
}
