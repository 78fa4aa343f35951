import type { Duplex } from 'node:stream';
import { asBuffer } from '../../bytes/buffers.js';
import { blameFatally, Operator, toFault } from '../../chain/operator.js';
import { ignore } from '../../chain/pending.js';
import type { Mark, Pending, Receiver } from '../../chain/receiver.js';
import type { Scope } from '../../chain/scope.js';
import { invalidOption } from '../../errors/expect.js';
import { type Fault, Refusal } from '../../errors/fault.js';
import type { Block, Range } from '../../text/blocks/block.js';
import { FeedBytesOperator } from './feed-bytes.js';
import { adaptStreamx, hasPushedNull, isStreamx, type StreamStatus, statusOf } from './foreign-streams.js';
import { ResplitOperator } from './resplit.js';
import { createFeed, type Feed } from './stream-feed.js';

export const NULL_IN_STREAM = 'A Node object stream cannot carry null, which it takes for the end.';

/** A stream that two stages shared would mix their records, or feed itself for ever. */
const connected = new WeakSet<Duplex>();

export function connectStream(given: Duplex, next: Receiver, scope: Scope): Receiver {
  if (connected.has(given))
    throw new TypeError('through() was given a stream that is in use. Create a new one for each stage, run or range.');
  connected.add(given);
  const stream = isStreamx(given) ? adaptStreamx(given) : given;
  const { readableObjectMode: givesObjects, writableObjectMode: takesObjects } = statusOf(stream);
  const below = givesObjects || next.bytes ? next : new ResplitOperator(next, scope);
  const operator = new StreamOperator(below, scope, stream, givesObjects);
  return takesObjects ? operator : new FeedBytesOperator(operator, scope);
}

export function expectDuplex(name: string, value: unknown): void {
  const stream = value as
    | { _readableState?: unknown; _writableState?: { ended: boolean }; destroyed?: boolean }
    | undefined;
  if (!stream?._readableState || !stream._writableState) {
    throw invalidOption(name, value, 'a Node Transform or Duplex (wrap a web stream in Duplex.fromWeb())');
  }
  if (stream.destroyed || stream._writableState.ended) {
    throw new TypeError(`${name} is a stream that has already ended. Create a new one for each run or range.`);
  }
}

function closedEarly(): Error {
  return new Error('it closed before it had ended');
}

/**
 * `through()` with a Transform or Duplex. One chunk is written at a time, so a failure is always that of the last
 * record written, and no mark or fault overtakes the output of earlier records.
 */
class StreamOperator extends Operator {
  private readonly feed: Feed;
  private readonly status: StreamStatus;
  /** A call to the next stage that has not settled. The stream is paused meanwhile. */
  private passing: Pending = undefined;
  private failure: { thrown: unknown } | undefined = undefined;
  private wake: (() => void) | undefined = undefined;
  private isEnding = false;
  private hasEnded = false;

  constructor(
    next: Receiver,
    scope: Scope,
    private readonly stream: Duplex,
    private readonly givesObjects: boolean,
  ) {
    super(next, scope);
    this.feed = createFeed(stream, this.notify);
    this.status = statusOf(stream);
    stream.on('data', this.onData).on('error', this.onError).resume();
    stream.on('end', () => {
      this.hasEnded = true;
      this.notify();
    });
    stream.on('close', () => this.hasEnded || this.onError(closedEarly()));
    if (stream.errored || stream.destroyed) this.onError(stream.errored ?? closedEarly());
    scope.onHalt(this.notify);
    scope.onDispose(() => stream.destroy());
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    if (value === null) {
      return this.refuse(
        new Refusal('ERR_INVALID_VALUE', `${NULL_IN_STREAM} Filter it out before through().`),
        block,
        row,
      );
    }
    try {
      this.feed.write(value);
    } catch (thrown) {
      this.onError(thrown);
    }
    return this.isIdle ? undefined : this.settle(block, row);
  }

  override fault(fault: Fault, range: Range | undefined): Pending {
    return this.forward(() => this.next.fault(fault, range));
  }

  override mark(mark: Mark): Pending {
    return this.forward(() => this.next.mark(mark));
  }

  override async end(): Promise<void> {
    await this.settle(undefined, 0);
    this.isEnding = true;
    try {
      this.stream.end();
    } catch (thrown) {
      this.onError(thrown);
    }
    await this.settle(undefined, 0);
    await this.next.end();
  }

  private get isIdle(): boolean {
    const { stream } = this;
    if (this.passing || this.failure || this.scope.isHalted) return false;
    return this.isEnding
      ? this.hasEnded
      : !this.feed.isBusy && this.status.readableLength === 0 && !hasPushedNull(stream) && !stream.destroyed;
  }

  private async settle(block: Block | undefined, row: number): Promise<void> {
    while (!this.isIdle) {
      this.scope.throwIfHalted();
      const endedEarly = hasPushedNull(this.stream) && !this.isEnding;
      if (!this.passing && (this.failure || endedEarly)) return this.fail(endedEarly, block, row);
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
  }

  /** Delivers what the stream had put out before it failed, and then the failure. */
  private async fail(endedEarly: boolean, block: Block | undefined, row: number): Promise<void> {
    const { stream } = this;
    stream.off('data', this.onData).pause();
    for (let chunk = stream.read(); chunk !== null; chunk = stream.read()) await this.passOn(chunk);
    const reason = `A Transform pushed null before its input had ended. ${NULL_IN_STREAM} To stop early, use take().`;
    const fault = endedEarly
      ? { ...toFault(new Refusal('ERR_INVALID_VALUE', reason), block, row), isFatal: true }
      : blameFatally('A Transform', this.failure?.thrown, block, row);
    await this.next.fault(fault, block?.range);
  }

  private forward(action: () => Pending): Pending {
    return this.isIdle ? this.exclusively(action()) : this.settle(undefined, 0).then(() => this.forward(action));
  }

  /** A stream may push at any time, and must not while the next stage is busy. */
  private exclusively(pending: Pending): Pending {
    if (!pending) return undefined;
    this.stream.pause();
    this.passing = pending.then(() => {
      this.passing = undefined;
      if (!this.failure) this.stream.resume();
      this.notify();
    }, this.scope.halt);
    return pending;
  }

  private passOn(chunk: unknown): Pending {
    if (this.givesObjects) return this.next.value(chunk, undefined, 0);
    return this.next.bytes?.(typeof chunk === 'string' ? Buffer.from(chunk) : asBuffer(chunk as Uint8Array));
  }

  private readonly onData = (chunk: unknown): void => {
    if (this.scope.isHalted) return;
    try {
      this.exclusively(this.passOn(chunk))?.catch(ignore);
    } catch (thrown) {
      this.scope.halt(thrown);
    }
    this.notify();
  };

  private readonly onError = (thrown: unknown): void => {
    this.failure ??= { thrown };
    this.stream.pause();
    this.notify();
  };

  private readonly notify = (): void => {
    const { wake } = this;
    this.wake = undefined;
    wake?.();
  };
}
