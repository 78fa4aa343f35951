import { after } from '../chain/pending.js';
import type { Mark, Pending, Receiver } from '../chain/receiver.js';
import { Scope, Stop } from '../chain/scope.js';
import { type Fault, RUN_IS_ENDING } from '../errors/fault.js';
import type { FieldUse } from '../json/long-record.js';
import { limitSpelling, type Spelling, unspell } from '../json/spelled.js';
import type { Block, Range } from '../text/blocks/block.js';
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
  readonly keepsSpelling: Spelling;
  readonly uses: FieldUse | undefined;

  constructor(
    scope: Scope,
    ledger: Ledger,
    private readonly branches: readonly Branch[],
  ) {
    super(scope, ledger);
    const spellings = branches.map(({ receiver }) => receiver.keepsSpelling);
    this.keepsSpelling = spellings.includes(true) || (spellings.includes('exact') && 'exact');
    this.uses = joinUses(branches.map(({ receiver }) => receiver.uses));
  }

  value(value: unknown, block: Block | undefined, row: number): Pending {
    return this.callAll((receiver) => receiver.value(this.spellFor(receiver, value), block, row));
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

  private spellFor({ keepsSpelling = false }: Receiver, value: unknown): unknown {
    if (keepsSpelling === this.keepsSpelling) return value;
    // Beside a writer, a user's code gets a copy, so that what it changes is not written.
    return this.keepsSpelling === true && !keepsSpelling ? unspell(value) : limitSpelling(value, keepsSpelling);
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

function joinUses(uses: (FieldUse | undefined)[]): FieldUse | undefined {
  if (!uses.every((use) => use !== undefined)) return undefined;
  // A branch that names the columns to write may look inside what another copies whole.
  const named = uses.flatMap(({ copied }) => (copied === 'all' ? [] : copied));
  const read = uses.flatMap((use) => use.read);
  return uses.some(({ copied }) => copied === 'all')
    ? { read: [...read, ...named], copied: 'all' }
    : { read, copied: named };
}
