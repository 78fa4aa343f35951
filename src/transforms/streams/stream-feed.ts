import { type Duplex, Transform, type TransformCallback } from 'node:stream';
import { type StreamStatus, statusOf } from './foreign-streams.js';

/** The writing side of a user's stream, which gets one chunk at a time. */
export interface Feed {
  /** Whether the last chunk is still being dealt with, or has failed. */
  readonly isBusy: boolean;
  write(chunk: unknown): void;
}

/** `onDone` is called when a chunk has been dealt with. */
export function createFeed(stream: Duplex, onDone: () => void): Feed {
  const queued = new QueuedFeed(stream, onDone);
  return isPlainTransform(stream) ? new DirectFeed(stream, queued, onDone) : queued;
}

/** Writes as any producer would. */
class QueuedFeed implements Feed {
  private readonly status: StreamStatus;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly stream: Duplex,
    private readonly onDone: () => void,
  ) {
    this.status = statusOf(stream);
  }

  get isBusy(): boolean {
    return this.status.writableLength > 0 || Boolean(this.status.errored);
  }

  write(chunk: unknown): void {
    this.stream.write(chunk, this.watch);
  }

  /** A stream may write to itself, and no event tells when it has dealt with such chunks. */
  readonly watch = (): void => {
    clearTimeout(this.timer);
    if (this.status.writableLength > 0 && !this.stream.destroyed) this.timer = setTimeout(this.watch, 1);
    this.onDone();
  };
}

/** Whether all that `write` would do for a lone chunk is to call `_transform`. */
function isPlainTransform(stream: Duplex): stream is Transform {
  const isInherited = (method: 'write' | '_write' | '_read'): boolean => stream[method] === Transform.prototype[method];
  const isUntouched = stream.writableLength === 0 && stream.writableCorked === 0 && !stream._construct;
  return (
    stream instanceof Transform &&
    stream.writableObjectMode &&
    isUntouched &&
    (['write', '_write', '_read'] as const).every(isInherited)
  );
}

/**
 * Calls `_transform` itself, since the queue of a Writable, which has nothing to hold here, costs as much again. The
 * stream is corked meanwhile, so that a chunk which it writes to itself waits in that queue for the chunk in hand.
 */
class DirectFeed implements Feed {
  private isInHand = false;
  private isCorked = false;
  private isUncorkDue = false;

  constructor(
    private readonly stream: Transform,
    private readonly queued: QueuedFeed,
    private readonly onDone: () => void,
  ) {}

  get isBusy(): boolean {
    return this.isInHand || this.queued.isBusy;
  }

  write(chunk: unknown): void {
    const { stream } = this;
    if (stream.destroyed) return;
    if (stream.writableLength > 0) {
      this.queued.write(chunk);
      return;
    }
    if (!this.isCorked) stream.cork();
    this.isCorked = this.isInHand = true;
    stream._transform(chunk, 'utf8', this.done);
  }

  private readonly done: TransformCallback = (error, output) => {
    if (error || !this.isInHand) {
      this.stream.destroy(
        error ?? Object.assign(new Error('Callback called multiple times'), { code: 'ERR_MULTIPLE_CALLBACK' }),
      );
      return;
    }
    if (output !== undefined && output !== null) this.stream.push(output);
    this.isInHand = false;
    if (!this.isUncorkDue) queueMicrotask(this.uncork);
    this.isUncorkDue = true;
    this.onDone();
  };

  /** Once for a run of chunks, and not for each. */
  private readonly uncork = (): void => {
    this.isUncorkDue = false;
    if (this.isInHand) return;
    this.isCorked = false;
    this.stream.uncork();
    this.queued.watch();
  };
}
