import { expectFunction, expectInteger, expectOptions } from '../errors/expect.js';
import type { Fault } from '../errors/fault.js';
import type { Block, Range } from '../text/blocks/block.js';
import type { FunctionOperator } from './function-operator.js';
import { Operator } from './operator.js';
import { type Deferred, defer } from './pending.js';
import type { Mark, Pending, Receiver } from './receiver.js';
import type { Scope } from './scope.js';
import { Sequence } from './sequence.js';

/** Options of `map()`, `filter()` and `flatMap()`. */
export interface FunctionOptions {
  /** How many calls of an async function may be pending. Order is kept. Default: 1. */
  concurrency?: number;
}

/** How many results may wait behind a slow call, for each slot. */
const LOOK_AHEAD = 32;
/** How many marks and faults may queue behind the calls in flight, beyond one for each. */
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

/**
 * Runs a function stage on several values at once, and passes on the results in their order. While the oldest call is
 * pending, the others go on past it. While a later stage is what holds things up, they do not.
 */
class ConcurrentOperator extends Operator {
  private readonly sequence: Sequence;
  /** The calls that have not settled. */
  private running = 0;
  /** The calls whose results the next stage has not finished with, oldest first. */
  private readonly undelivered: { isSettled: boolean }[] = [];
  /** Those of them that have failed, where a failure may end the run. */
  private failed = 0;
  private queued = 0;
  private room: Deferred | undefined = undefined;

  constructor(
    private readonly stage: FunctionOperator,
    scope: Scope,
    private readonly concurrency: number,
  ) {
    super(stage, scope);
    this.sequence = new Sequence(scope);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const { stage, scope } = this;
    scope.throwIfHalted();
    block?.retain();
    const { fn } = stage;
    const call = { isSettled: false };
    const settle = (deliver: () => Pending): (() => Pending) => {
      call.isSettled = true;
      this.running--;
      this.wake();
      return deliver;
    };
    this.running++;
    this.undelivered.push(call);
    const delivery = new Promise((resolve) => resolve(fn(value))).then(
      (result) => settle(() => stage.accept(result, value, block, row)),
      (thrown) => settle(this.noteFailure(() => stage.reject(thrown, block, row))),
    );
    this.sequence.run(() => delivery.then((deliver) => deliver()))?.then(this.noteDelivered, this.wake);
    if (this.hasRoom) return undefined;
    this.room = defer();
    return this.room.promise;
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

  private get hasRoom(): boolean {
    const { concurrency, undelivered } = this;
    const looksAhead = !undelivered[0]?.isSettled && this.failed === 0;
    return this.running < concurrency && undelivered.length < concurrency * (looksAhead ? LOOK_AHEAD : 1);
  }

  /** Calls past a failure that may end the run could all be wasted. */
  private noteFailure(report: () => Pending): () => Pending {
    const { skips, limitsFaults } = this.scope.settings;
    if (skips && !limitsFaults) return report;
    this.failed++;
    return () => {
      this.failed--;
      return report();
    };
  }

  private readonly noteDelivered = (): void => {
    this.undelivered.shift();
    this.wake();
  };

  private readonly wake = (): void => {
    const { room, scope } = this;
    if (!room || !(scope.isHalted || this.hasRoom)) return;
    this.room = undefined;
    if (scope.isHalted) room.reject(scope.reason);
    else room.resolve();
  };

  private enqueue(action: () => Pending): Pending {
    this.queued++;
    const pending = this.sequence.run(() => {
      this.queued--;
      return action();
    });
    return this.queued > MOST_QUEUED + this.undelivered.length ? pending : undefined;
  }
}
