import type { Readable } from 'node:stream';
import pLimit from 'p-limit';
import { Channel } from '../chain/channel.js';
import { ignore } from '../chain/pending.js';
import { expectFunction, expectInteger, expectOptions, expectType, invalidOption } from '../errors/expect.js';
import { SeamlineError } from '../errors/seamline-error.js';
import { NULL_IN_STREAM } from '../transforms/streams/stream-operator.js';
import { toReadable } from './readable.js';

/** Options of `merge()`. */
export interface MergeOptions {
  /** How many streams are open at once. Default: 4. */
  concurrency?: number;
  /** `false` passes on chunks as they come. Default: `true`. */
  ordered?: boolean;
}

/** Opens one of the streams that `merge()` joins. */
export type StreamFactory = () => AsyncIterable<unknown> | PromiseLike<AsyncIterable<unknown>>;

const READ_AHEAD = 64;

/**
 * One object-mode Readable of the chunks of many streams. A stream keeps its slot until its output has been taken, so
 * a slow consumer stops the opening of more.
 */
export function merge(factories: Iterable<StreamFactory>, options: MergeOptions = {}): Readable {
  if (!factories?.[Symbol.iterator])
    throw invalidOption('The first argument of merge()', factories, 'a list of functions');
  expectOptions('merge()', options, ['concurrency', 'ordered']);
  const { concurrency = 4, ordered = true } = options;
  expectInteger('concurrency', concurrency, 1);
  expectType('ordered', ordered, 'boolean');
  const all = [...factories];
  for (const factory of all) expectFunction('Each item that merge() is given', factory);

  const channel = new Channel<unknown>(READ_AHEAD);
  const open = new Set<Partial<Readable>>();
  const limit = pLimit(concurrency);
  let isOver = false;
  const closeAll = (): void => {
    isOver = true;
    channel.releaseWriter(new Error('The merge was closed.'));
    for (const stream of open) stream.destroy?.();
  };

  const pour = async (factory: StreamFactory, turn: Promise<unknown> | undefined): Promise<void> => {
    if (isOver) return;
    const stream = (await factory()) as AsyncIterable<unknown> & Partial<Readable>;
    if (!stream?.[Symbol.asyncIterator])
      throw invalidOption('What a function given to merge() returns', stream, 'a Readable or another async iterable');
    open.add(stream);
    try {
      // An early error is kept by the stream until its turn. Reading nothing makes it fill its buffer meanwhile.
      stream.on?.('error', ignore).read(0);
      await turn;
      if (isOver) return;
      for await (const chunk of stream) {
        if (isOver) return;
        if (chunk === null)
          throw new SeamlineError('ERR_INVALID_VALUE', `${NULL_IN_STREAM} Filter it out before merge().`);
        const pending = channel.put(chunk);
        if (pending) await pending;
      }
    } finally {
      open.delete(stream);
      stream.destroy?.();
    }
  };

  const start = async (): Promise<void> => {
    let previous: Promise<unknown> | undefined;
    const poured = all.map((factory) => {
      const turn = ordered ? previous : undefined;
      // A factory that throws must also wait for the streams before it.
      previous = limit(pour, factory, turn).finally(() => turn);
      return previous;
    });
    await Promise.all(poured);
  };

  let isStarted = false;
  return toReadable({
    next() {
      if (isStarted) return channel.next();
      isStarted = true;
      start().then(
        () => channel.close(),
        (thrown) => {
          closeAll();
          channel.fail(thrown);
        },
      );
      return channel.next();
    },
    async return() {
      closeAll();
      return { done: true, value: undefined };
    },
  });
}
