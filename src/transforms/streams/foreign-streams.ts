import { Duplex, type DuplexOptions, Writable, type WritableOptions } from 'node:stream';

/** A stream of another family, such as streamx or sonic-boom, whose `write` takes no callback. */
interface ForeignWritable extends NodeJS.EventEmitter {
  write(chunk: unknown): unknown;
  end(): unknown;
  destroy?(): unknown;
}

interface States {
  writableObjectMode?: boolean;
  objectMode?: boolean;
  _writableState?: { objectMode?: boolean };
}

export type StreamStatus = Readonly<
  Pick<Duplex, 'readableObjectMode' | 'writableObjectMode' | 'readableLength' | 'writableLength' | 'errored'>
>;

interface PrivateStates {
  _readableState: { objectMode: boolean; length: number; ended: boolean };
  _writableState: { objectMode: boolean; length: number };
}

/** Gives a stream's public getters. readable-stream lacks them before version 4, so there they are made from its state. */
export function statusOf(stream: Duplex): StreamStatus {
  if (stream.errored !== undefined) return stream;
  const { _readableState: output, _writableState: input } = stream as unknown as PrivateStates;
  return {
    readableObjectMode: output.objectMode,
    writableObjectMode: input.objectMode,
    errored: null,
    get readableLength() {
      return output.length;
    },
    get writableLength() {
      return input.length;
    },
  };
}

/** Node has no public way to tell this at once, and by the `'end'` event the record to blame has passed. */
export function hasPushedNull(stream: Duplex): boolean {
  return (stream as unknown as PrivateStates)._readableState.ended;
}

/** Node's own streams and those of readable-stream say which mode they are in; streamx has no modes. */
export function isStreamx(stream: object): boolean {
  const state = (stream as States)._writableState;
  return state !== undefined && state.objectMode === undefined;
}

export function isObjectMode(stream: object): boolean {
  const { writableObjectMode, _writableState: state, objectMode } = stream as States;
  return Boolean(writableObjectMode ?? state?.objectMode ?? objectMode);
}

export function callsBack(stream: Writable): boolean {
  return '_writableState' in stream ? !isStreamx(stream) : stream.write.length > 1;
}

/** A Node stream in front of a foreign one. Unless it `ends` that, it never destroys it either. `release` takes its listeners off that. */
export function adaptWritable(foreign: ForeignWritable, ends: boolean): Writable & { release(): void } {
  const adapter = new Writable({ ...writingOptions(foreign), ...(ends ? {} : { destroy: undefined }) });
  const listeners = {
    error: (thrown: Error) => adapter.destroy(thrown),
    close: () =>
      adapter.writableEnded || adapter.destroy(new Error('The stream given to to() closed before the run ended.')),
    drop: () => adapter.destroy(new Error('The stream given to to() dropped what it was given. Raise its maxLength.')),
  };
  for (const [event, listener] of Object.entries(listeners)) foreign.on(event, listener);
  const release = (): void => {
    for (const [event, listener] of Object.entries(listeners)) foreign.off(event, listener);
  };
  return Object.assign(adapter, { release });
}

/** A Node Duplex in object mode around one of streamx. */
export function adaptStreamx(given: object): Duplex {
  const foreign = given as ForeignWritable & Record<'_writableState' | '_readableState', object>;
  // streamx takes these settings only in its constructor. They make 'drain' follow each value, so that a failure has its
  // record. They also keep a blank line, which streamx would lose by taking a queue of no bytes for an empty one.
  Object.assign(foreign._writableState, { highWaterMark: 1, byteLength: () => 1 });
  Object.assign(foreign._readableState, { byteLength: () => 1 });
  const adapter = new Duplex({ ...writingOptions(foreign), read: () => void (given as Duplex).resume() });
  let hasEnded = false;
  foreign.on('data', (chunk) => adapter.push(chunk) || (given as Duplex).pause());
  foreign.on('end', () => {
    hasEnded = true;
    adapter.push(null);
  });
  foreign.on('error', (thrown) => adapter.destroy(thrown)).on('close', () => hasEnded || adapter.destroy());
  return adapter;
}

/** Writes as `pipe` does: by the return value and `'drain'`. */
function writingOptions(foreign: ForeignWritable): WritableOptions & DuplexOptions {
  let hasFinished = false;
  return {
    objectMode: true,
    write(chunk: unknown, _encoding: string, done: () => void) {
      // Listening first, since a synchronous stream may have drained by the time that it returns.
      const onDrain = (): void => done();
      foreign.once('drain', onDrain);
      if (foreign.write(chunk) === false || !foreign.listeners('drain').includes(onDrain)) return;
      foreign.off('drain', onDrain);
      done();
    },
    final(done: (error?: Error) => void) {
      const onClose = (): void => done(new Error('The stream closed before it had finished.'));
      foreign.once('close', onClose).once('finish', () => {
        hasFinished = true;
        foreign.off('close', onClose);
        done();
      });
      foreign.end();
    },
    destroy(error: Error | null, done: (error: Error | null) => void) {
      if (!hasFinished) foreign.destroy?.();
      done(error);
    },
  };
}
