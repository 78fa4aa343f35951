import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { createLimit } from '../chain/limit.js';
import { ignore } from '../chain/pending.js';
import { expectFunction, expectInteger, expectOptions, expectType, invalidOption } from '../errors/expect.js';
import { SeamlineError } from '../errors/seamline-error.js';
import { NULL_IN_STREAM } from '../transforms/streams/stream-operator.js';
import { failWhenEmpty } from './readable.js';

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

  return new MergedStream(all, concurrency, ordered);
}

class MergedStream extends Readable {
  private readonly open = new Set<Partial<Readable>>();
  /** What lets each stream go on that has stopped for the consumer. */
  private readonly paused: (() => void)[] = [];
  private isStarted = false;
  private isOver = false;

  constructor(
    private readonly factories: readonly StreamFactory[],
    private readonly concurrency: number,
    private readonly isOrdered: boolean,
  ) {
    super({ objectMode: true, highWaterMark: READ_AHEAD });
  }

  override _read(): void {
    if (this.paused.length > 0) this.resumeAll();
    if (this.isStarted) return;
    this.isStarted = true;
    this.pourAll().then(
      () => this.isOver || this.push(null),
      (thrown) => {
        this.closeAll();
        failWhenEmpty(this, thrown);
      },
    );
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.closeAll();
    done(error);
  }

  private async pourAll(): Promise<void> {
    const limit = createLimit(this.concurrency);
    let previous: Promise<unknown> | undefined;
    const poured = this.factories.map((factory) => {
      const turn = this.isOrdered ? previous : undefined;
      // A factory that throws must also wait for the streams before it.
      previous = limit(() => this.pour(factory, turn)).finally(() => turn);
      return previous;
    });
    await Promise.all(poured);
  }

  private async pour(factory: StreamFactory, turn: Promise<unknown> | undefined): Promise<void> {
    if (this.isOver) return;
    const stream = (await factory()) as AsyncIterable<unknown> & Partial<Readable>;
    if (!stream?.[Symbol.asyncIterator])
      throw invalidOption('What a function given to merge() returns', stream, 'a Readable or another async iterable');
    this.open.add(stream);
    try {
      // An early error is kept by the stream until its turn. Reading nothing makes it fill its buffer meanwhile.
      stream.on?.('error', ignore).read(0);
      await turn;
      if (this.isOver) return;
      // A listener for `readable` keeps a stream from flowing.
      const canFlow = stream instanceof Readable && stream.listenerCount('readable') === 0;
      await (canFlow ? this.pourFlowing(stream) : this.pourIterable(stream));
    } finally {
      this.open.delete(stream);
      stream.destroy?.();
    }
  }

  /** Costs no promise for a chunk. */
  private async pourFlowing(stream: Readable): Promise<void> {
    const resume = (): void => void stream.resume();
    stream.on('data', (chunk) => {
      if (this.isOver || this.push(chunk)) return;
      stream.pause();
      this.paused.push(resume);
    });
    await finished(stream.resume(), { writable: false });
    // A stream can end while it is paused, and must not make way for the next until there is room.
    await this.waitForRoom();
  }

  private async pourIterable(chunks: AsyncIterable<unknown>): Promise<void> {
    for await (const chunk of chunks) {
      if (this.isOver) return;
      if (chunk === null)
        throw new SeamlineError('ERR_INVALID_VALUE', `${NULL_IN_STREAM} Filter it out before merge().`);
      if (!this.push(chunk)) await this.waitForRoom();
      if (this.isOver) return;
    }
  }

  private waitForRoom(): Promise<void> | undefined {
    if (this.isOver || this.readableLength < READ_AHEAD) return undefined;
    return new Promise((resume) => this.paused.push(resume));
  }

  private resumeAll(): void {
    for (const resume of this.paused.splice(0)) resume();
  }

  private closeAll(): void {
    this.isOver = true;
    for (const stream of this.open) stream.destroy?.();
    this.resumeAll();
  }
}
