import { type Duplex, Transform, type TransformCallback } from 'node:stream';

/** Streams from older `readable-stream` releases have these, but not the public getters built on them. */
export interface StreamStates {
  _readableState: { objectMode: boolean; length: number; ended: boolean };
  _writableState: { objectMode: boolean; length: number; errored?: unknown };
}

/** The writing side of a user's stream, which gets one chunk at a time. */
export interface Feed {
  /** Whether the last chunk is still being dealt with, or has failed. */
  readonly isBusy: boolean;
  write(chunk: unknown): void;
}

/** `onDone` is called when a chunk has been dealt with. */
export function createFeed(stream: Duplex, onDone: () => void): Feed {
  const input = (stream as unknown as StreamStates)._writableState;
  if (isPlainTransform(stream)) return new DirectFeed(stream, onDone);
  const watch = watchQueue(stream, onDone);
  const onWritten = (): void => {
    if (input.length > 0) watch();
    onDone();
  };
  return {
    get isBusy() {
      return input.length > 0 || Boolean(input.errored);
    },
    write: (chunk) => stream.write(chunk, onWritten),
  };
}

/** A stream may write to itself, and no event tells when it has dealt with such chunks. */
function watchQueue(stream: Duplex, onDone: () => void): () => void {
  let timer: NodeJS.Timeout | undefined;
  const look = (): void => {
    if ((stream as unknown as StreamStates)._writableState.length > 0 && !stream.destroyed) timer?.refresh();
    else {
      timer = undefined;
      onDone();
    }
  };
  return () => {
    timer ??= setTimeout(look, 1);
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

/** Calls `_transform` itself, since the queue of a Writable, which has nothing to hold here, costs as much again. */
class DirectFeed implements Feed {
  isBusy = false;
  /** Whether the stream has written to itself, so that its queue is in use after all. */
  private hasQueue = false;
  private readonly watch: () => void;

  constructor(
    private readonly stream: Transform,
    private readonly onDone: () => void,
  ) {
    this.watch = watchQueue(stream, () => {
      this.hasQueue = this.isBusy = false;
      onDone();
    });
    stream.write = (...args: unknown[]): boolean => {
      if (!this.hasQueue) {
        // It must wait for the chunk in hand, of which the queue knows nothing.
        if (this.isBusy) stream.cork();
        else this.watch();
        this.hasQueue = this.isBusy = true;
      }
      return Reflect.apply(Transform.prototype.write, stream, args);
    };
  }

  write(chunk: unknown): void {
    if (this.stream.destroyed) return;
    this.isBusy = true;
    if (this.hasQueue) this.stream.write(chunk);
    else this.stream._transform(chunk, 'utf8', this.done);
  }

  private readonly done: TransformCallback = (error, output) => {
    if (error || !this.isBusy) {
      this.stream.destroy(
        error ?? Object.assign(new Error('Callback called multiple times'), { code: 'ERR_MULTIPLE_CALLBACK' }),
      );
      return;
    }
    if (output !== undefined && output !== null) this.stream.push(output);
    if (this.hasQueue) {
      this.stream.uncork();
      this.watch();
      return;
    }
    this.isBusy = false;
    this.onDone();
  };
}
