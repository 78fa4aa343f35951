import type { Fault } from '../errors/fault.js';
import type { Block, Range } from '../text/block.js';
import { Operator } from './chain/operator.js';
import type { Mark, Pending } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';
import { Sequence } from './chain/sequence.js';
import type { FunctionOperator } from './functions.js';

/** How many marks and faults may queue behind the calls in flight. */
const MOST_QUEUED = 256;

/** Runs a function stage on several values at once, and passes on the results in their order. */
export class ConcurrentOperator extends Operator {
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
    return this.scope.endsAt(fault) ? this.sequence.last : pending;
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
