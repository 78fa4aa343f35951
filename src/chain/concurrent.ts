import { expectFunction, expectInteger, expectOptions } from '../errors/expect.js';
import type { Fault } from '../errors/fault.js';
import type { Block, Range } from '../text/blocks/block.js';
import type { FunctionOperator } from './function-operator.js';
import { Operator } from './operator.js';
import type { Mark, Pending, Receiver } from './receiver.js';
import type { Scope } from './scope.js';
import { Sequence } from './sequence.js';

/** Options of `map()`, `filter()` and `flatMap()`. */
export interface FunctionOptions {
  /** How many calls of an async function may be pending. Order is kept. Default: 1. */
  concurrency?: number;
}

/** How many marks and faults may queue behind the calls in flight. */
const MOST_QUEUED = 256;

export function checkFunction(name: string, fn: unknown, options: FunctionOptions): void {
  expectFunction(`The argument of ${name}`, fn);
  expectOptions(name, options, ['concurrency']);
  expectInteger(`concurrency of ${name}`, options.concurrency, 1);
}

export function withConcurrency(
  operator: FunctionOperator,
  scope: Scope,
  { concurrency = 1 }: FunctionOptions,
): Receiver {
  return concurrency > 1 ? new ConcurrentOperator(operator, scope, concurrency) : operator;
}

/** Runs a function stage on several values at once, and passes on the results in their order. */
class ConcurrentOperator extends Operator {
  private readonly sequence: Sequence;
  private readonly calls: Pending[] = [];
  private queued = 0;

  constructor(
    private readonly stage: FunctionOperator,
    scope: Scope,
    private readonly concurrency: number,
  ) {
    super(stage, scope);
    this.sequence = new Sequence(scope);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const { stage, scope, calls } = this;
    scope.throwIfHalted();
    block?.retain();
    const { fn } = stage;
    const delivery = new Promise((resolve) => resolve(fn(value))).then(
      (result) => () => stage.accept(result, value, block, row),
      (thrown) => () => stage.reject(thrown, block, row),
    );
    calls.push(this.sequence.run(() => delivery.then((deliver) => deliver())));
    return calls.length >= this.concurrency ? calls.shift() : undefined;
  }

  override fault(fault: Fault, range: Range | undefined): Pending {
    const pending = this.enqueue(() => this.stage.fault(fault, range));
    // Under `maxErrors`, the stages above must find this fault counted when they meet the next.
    return this.scope.endsAt(fault) || this.scope.settings.limitsFaults ? this.sequence.last : pending;
  }

  override mark(mark: Mark): Pending {
    return this.enqueue(() => this.stage.mark(mark));
  }

  override end(): Pending {
    return this.sequence.run(() => this.stage.end());
  }

  private enqueue(action: () => Pending): Pending {
    this.queued++;
    const pending = this.sequence.run(() => {
      this.queued--;
      return action();
    });
    return this.queued > MOST_QUEUED ? pending : undefined;
  }
}
