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
  return {
    get isBusy() {
      return input.length > 0 || Boolean(input.errored);
    },
    write: (chunk) => stream.write(chunk, onDone),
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

  constructor(
    private readonly stream: Transform,
    private readonly onDone: () => void,
  ) {}

  write(chunk: unknown): void {
    if (this.stream.destroyed) return;
    this.isBusy = true;
    this.stream._transform(chunk, 'utf8', this.done);
  }

  private readonly done: TransformCallback = (error, output) => {
    if (error || !this.isBusy) {
      this.stream.destroy(
        error ?? Object.assign(new Error('Callback called multiple times'), { code: 'ERR_MULTIPLE_CALLBACK' }),
      );
      return;
    }
    if (output !== undefined && output !== null) this.stream.push(output);
    this.isBusy = false;
    this.onDone();
  };
}
