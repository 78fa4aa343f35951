import type { Fault } from '../errors/fault.js';
import type { Block, Range } from '../text/blocks/block.js';
import { Operator } from './operator.js';
import { after, ignore } from './pending.js';
import { type Mark, markAfter, type Pending, type Receiver } from './receiver.js';
import type { Scope } from './scope.js';
import { Sequence } from './sequence.js';

/** A stage that collects values and sends them on together: when it says so, or after a wait. */
export abstract class Gatherer extends Operator {
  protected readonly sequence: Sequence;
  private timer: NodeJS.Timeout | undefined = undefined;
  private lastBlock: Block | undefined = undefined;
  private lastRow = 0;

  constructor(
    next: Receiver,
    scope: Scope,
    private readonly maxWaitMs: number,
  ) {
    super(next, scope);
    this.sequence = new Sequence(scope);
    scope.onDispose(() => clearTimeout(this.timer));
  }

  /** Empties the collection at once, and returns the action that sends it on. */
  protected abstract take(): () => Pending;

  /** To be called for each value that is collected. */
  protected noteGathered(block: Block | undefined, row: number): void {
    if (block !== this.lastBlock && this.scope.settings.marksRecords) {
      if (block?.spansLines) block.retain();
      this.lastBlock = block;
    }
    this.lastRow = row;
    if (!this.timer && this.maxWaitMs !== Number.POSITIVE_INFINITY)
      this.timer = setTimeout(this.onTimeout, this.maxWaitMs);
  }

  /** A mark from upstream lies past the last record, so it tells more than that record's own. */
  protected noteMark(): void {
    this.lastBlock = undefined;
  }

  /** Sends on the collection, and then the mark that says how far it reached. */
  protected flush(mark?: Mark): Pending {
    return this.sequence.run(this.prepareFlush(mark));
  }

  protected flushesBefore(fault: Fault): boolean {
    return this.scope.endsAt(fault);
  }

  override fault(fault: Fault, range: Range | undefined): Pending {
    const flushed = this.flushesBefore(fault) ? this.flush() : undefined;
    return after(flushed, () => this.sequence.run(() => this.next.fault(fault, range)));
  }

  override end(): Pending {
    return after(this.flush(), () => this.next.end());
  }

  private prepareFlush(given: Mark | undefined): () => Pending {
    clearTimeout(this.timer);
    this.timer = undefined;
    const { lastBlock } = this;
    // A released block has been passed on whole, so its own mark is on the way.
    const mark = given ?? (lastBlock && !lastBlock.isReleased ? markAfter(lastBlock, this.lastRow) : undefined);
    this.lastBlock = undefined;
    const send = this.take();
    return () => after(send(), () => mark && this.next.mark(mark));
  }

  private readonly onTimeout = (): void => {
    if (this.scope.isHalted) return;
    const { timer } = this;
    // Behind a busy receiver the collection goes on filling, up to its own bound, rather than queue without one.
    if (this.sequence.last) this.sequence.last.then(() => this.timer === timer && this.onTimeout(), ignore);
    else this.sequence.runDetached(this.prepareFlush(undefined));
  };
}
