import { Channel } from '../chain/channel.js';
import { mixesRecords, type StageDefinition } from '../chain/definition.js';
import { waitWithGrace } from '../chain/grace.js';
import { blameFatally, Operator } from '../chain/operator.js';
import { after, paceAt } from '../chain/pending.js';
import type { Mark, Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { Sequence } from '../chain/sequence.js';
import type { Fault } from '../errors/fault.js';
import type { Block, Range } from '../text/blocks/block.js';

export type Generate = (source: AsyncIterable<unknown>) => AsyncIterable<unknown>;

const CAPACITY = 256;

export interface GeneratorStage {
  kind: 'generator';
  generate: Generate;
}

export const generator: StageDefinition<GeneratorStage> = {
  name: 'through(generator)',
  traits: () => ({
    runs: 'inOrder',
    gives: 'made',
    yields: 'mixed',
    state: 'stream',
    work: 'user',
    whyNotResumable: mixesRecords('through(generator)'),
  }),
  connect: ({ generate }, next, scope) => new GeneratorOperator(next, scope, generate),
};

/** `through()` with an async generator function. One that returns before its input has ended stops the run. */
class GeneratorOperator extends Operator {
  private readonly channel = new Channel<unknown>(CAPACITY);
  private readonly sequence = new Sequence(this.scope);
  private readonly finished: Promise<void>;
  private hasInputEnded = false;

  constructor(next: Receiver, scope: Scope, generate: Generate) {
    super(next, scope);
    // Not before the run has been set up, since the generator may yield at once.
    this.finished = Promise.resolve()
      .then(() => this.pump(generate))
      .catch(scope.halt);
    scope.onDispose(() => waitWithGrace(this.finished));
    scope.onHalt(() => {
      this.channel.discard();
      this.channel.releaseWriter(scope.reason);
      // An end would make the generator flush, as if its input were whole.
      this.channel.fail(scope.reason);
    });
  }

  override value(value: unknown, _block: Block | undefined, _row: number): Pending {
    this.scope.throwIfHalted();
    return this.channel.put(value);
  }

  override fault(fault: Fault, range: Range | undefined): Pending {
    return this.forward(() => this.next.fault(fault, range));
  }

  override mark(mark: Mark): Pending {
    return this.forward(() => this.next.mark(mark));
  }

  override async end(): Promise<void> {
    this.hasInputEnded = true;
    this.channel.close();
    await this.finished;
    this.scope.throwIfHalted();
  }

  private forward(action: () => Pending): Pending {
    this.scope.throwIfHalted();
    return after(this.channel.drained(), () => this.sequence.run(action));
  }

  private async pump(generate: Generate): Promise<void> {
    const { scope, sequence, next } = this;
    let count = 0;
    try {
      for await (const value of generate({ [Symbol.asyncIterator]: () => this.channel })) {
        scope.throwIfHalted();
        sequence.runDetached(() => next.value(value, undefined, 0));
        if (sequence.last) await sequence.last;
        const pause = paceAt(++count);
        if (pause) await pause;
        scope.throwIfHalted();
      }
    } catch (thrown) {
      scope.throwIfHalted();
      await sequence.run(() => next.fault(blameFatally('The generator in through()', thrown), undefined));
    }
    scope.throwIfHalted();
    await sequence.run(() => next.end());
    if (!this.hasInputEnded) scope.stop();
  }
}
