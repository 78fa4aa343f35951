import { after } from '../chain/pending.js';
import type { Mark, Pending, Receiver } from '../chain/receiver.js';
import { Scope, Stop } from '../chain/scope.js';
import { type Fault, RUN_IS_ENDING } from '../errors/fault.js';
import type { Block, Range } from '../text/blocks/block.js';
import { unspell } from '../text/json/spelled.js';
import { type Ledger, Terminal } from './sink.js';

/** A chain with a scope of its own, so that it can stop while others go on. */
export interface Branch {
  receiver: Receiver;
  scope: Scope;
}

/** The scope of a branch. Its faults count towards the limit of the run, so the trunk says which one ends it. */
export class BranchScope extends Scope {
  trunk: Scope | undefined = undefined;

  override endsAt(fault: Fault): boolean {
    return this.trunk ? this.trunk.endsAt(fault) : super.endsAt(fault);
  }
}

/** Gives each call to every branch, and waits for the slowest. */
export class FanOut extends Terminal {
  readonly keepsSpelling: boolean;

  constructor(
    scope: Scope,
    ledger: Ledger,
    private readonly branches: readonly Branch[],
  ) {
    super(scope, ledger);
    this.keepsSpelling = branches.some(({ receiver }) => receiver.keepsSpelling);
  }

  value(value: unknown, block: Block | undefined, row: number): Pending {
    return this.callAll((receiver) =>
      receiver.value(this.keepsSpelling && !receiver.keepsSpelling ? unspell(value) : value, block, row),
    );
  }

  override records(block: Block): Pending {
    return this.callAll((receiver) => receiver.records(block.retain()));
  }

  override fault(fault: Fault, range: Range | undefined): Pending {
    const flushed = this.scope.endsAt(fault) ? this.callAll((branch) => branch.fault(RUN_IS_ENDING, range)) : undefined;
    return after(flushed, () => super.fault(fault, range));
  }

  override mark(mark: Mark): Pending {
    return this.callAll((receiver) => receiver.mark(mark));
  }

  override end(): Pending {
    return this.callAll((receiver) => receiver.end());
  }

  private callAll(call: (receiver: Receiver) => Pending): Pending {
    if (this.branches.every(({ scope }) => scope.reason instanceof Stop)) this.scope.stop();
    const waits: Promise<void>[] = [];
    for (const { receiver, scope } of this.branches) {
      try {
        const pending = scope.isHalted ? undefined : call(receiver);
        if (pending) waits.push(scope.race(pending).catch(scope.halt));
      } catch (thrown) {
        scope.halt(thrown);
      }
    }
    this.scope.throwIfHalted();
    return waits.length > 0 ? Promise.all(waits).then(() => this.scope.throwIfHalted()) : undefined;
  }
}
