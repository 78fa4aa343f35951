import { Channel } from '../chain/channel.js';
import { toFault } from '../chain/operator.js';
import { after } from '../chain/pending.js';
import type { Pending } from '../chain/receiver.js';
import { type Scope, Stop } from '../chain/scope.js';
import { abortError, isAbort } from '../errors/abort-error.js';
import { type Fault, Refusal } from '../errors/fault.js';
import type { Block, Range } from '../text/blocks/block.js';
import { NULL_IN_STREAM } from '../transforms/streams/stream-operator.js';
import { type Ledger, type Sink, Terminal } from './sink.js';

export type Start = (sink: Sink) => Promise<unknown>;

export const READ_AHEAD = 256;

/** Makes the sink that puts a run's output into a channel. It may throw a TypeError for a wrong option. */
export type Feed<T> = (channel: Channel<T>) => Sink;

/** Pulls a run's values, for a loop. */
export function iterate<T>(start: Start): AsyncIterableIterator<T> {
  return pull(start, READ_AHEAD, (channel) => ({
    name: 'for await',
    resumes: 'at-least-once',
    ignoresPlaces: true,
    open: (scope, ledger) => new ChannelTerminal(scope, ledger, channel, false),
  }));
}

/** The run starts at the first `next`, and `return` waits until it has closed everything. */
export function pull<T>(start: Start, readAhead: number, feed: Feed<T>): AsyncIterableIterator<T> {
  const channel = new Channel<T>(readAhead);
  let running: Promise<void> | undefined;
  let leave: (() => void) | undefined;
  let hasLeft = false;
  let signal: AbortSignal | undefined;
  const run = async (): Promise<unknown> => {
    const sink = feed(channel);
    return start({
      ...sink,
      prepare(scope, given) {
        signal = given;
        sink.prepare?.(scope, signal);
        leave = () => scope.halt(new Stop());
        scope.onHalt(() => {
          // Values that were read ahead are still owed to the loop, unless it was cancelled.
          if (isAbort(scope.reason)) channel.discard();
          channel.releaseWriter(scope.reason);
        });
        if (hasLeft) leave();
      },
    });
  };
  return {
    [Symbol.asyncIterator]() {
      return this;
    },
    next() {
      running ??= run().then(
        () => channel.close(),
        (thrown) => {
          if (!hasLeft) return channel.fail(thrown);
          channel.close();
          throw thrown;
        },
      );
      if (!signal?.aborted || !channel.holdsValues) return channel.next();
      // A short run ends before its loop does, but an abort must still reject as it would in a long one.
      const error = abortError(signal);
      channel.discard();
      return running.then(() => {
        channel.close();
        throw error;
      });
    },
    async return() {
      hasLeft = true;
      leave?.();
      channel.discard();
      running ??= Promise.resolve();
      await running;
      channel.close();
      return { done: true, value: undefined };
    },
  };
}

export class ChannelTerminal<T> extends Terminal {
  constructor(
    scope: Scope,
    ledger: Ledger,
    private readonly channel: Channel<T>,
    private readonly refusesNull: boolean,
  ) {
    super(scope, ledger);
  }

  value(value: unknown, block: Block | undefined, row: number): Pending {
    const { channel, scope } = this;
    if (scope.isHalted) throw scope.reason;
    if (value === null && this.refusesNull) {
      const refusal = new Refusal('ERR_INVALID_VALUE', `${NULL_IN_STREAM} Filter it out, or use for await.`);
      return this.fault(toFault(refusal, block, row), block?.range);
    }
    const { journal } = this.ledger;
    const pending = channel.put(value as T);
    if (!journal) return pending;
    // A value counts as dealt with once the loop comes back for the next.
    return after(channel.drained(), () => {
      if (block) journal.acknowledgeRecord(block, row);
      return undefined;
    });
  }

  override fault(fault: Fault, range: Range | undefined): Pending {
    return after(this.channel.drained(), () => super.fault(fault, range));
  }
}
