import { afterSilence } from '../../host/clock.js';

const EMPTY = Buffer.alloc(0);

/** A stream of chunks that can be looked ahead in. */
export class ByteQueue {
  /** The bytes taken from the source so far. */
  received = 0;
  private readonly iterator: AsyncIterator<Buffer>;
  private readonly ready: Buffer[] = [];
  private pulling: Promise<void> | undefined;
  private ending: { thrown?: unknown } | undefined;

  constructor(chunks: AsyncIterable<Buffer>) {
    this.iterator = chunks[Symbol.asyncIterator]();
  }

  /** Whether `peek` has seen all that there is. */
  get isExhausted(): boolean {
    return this.ending !== undefined && !this.hasFailed;
  }

  get hasFailed(): boolean {
    return this.ending !== undefined && 'thrown' in this.ending;
  }

  /** Gives the next chunk, or `undefined` at the end. If the source fails, its error comes after all its bytes. */
  async next(): Promise<Buffer | undefined> {
    while (this.ready.length === 0 && !this.ending) await this.pull();
    if (this.ready.length === 0 && this.hasFailed) throw this.ending?.thrown;
    return this.ready.shift();
  }

  /** Whether `next` would settle within the time. */
  async arrivesWithin(milliseconds: number): Promise<boolean> {
    return this.ready.length > 0 || this.ending !== undefined || this.pullsWithin(milliseconds);
  }

  /**
   * Gives at least `length` bytes, and leaves them in the queue. It gives fewer at the end, or if the source is silent
   * for `patienceMs`.
   */
  async peek(length: number, patienceMs?: number): Promise<Buffer> {
    let held = this.ready.reduce((sum, chunk) => sum + chunk.length, 0);
    while (held < length && !this.ending) {
      const { received } = this;
      if (patienceMs === undefined || held === 0) await this.pull();
      else if (!(await this.pullsWithin(patienceMs))) break;
      held += this.received - received;
    }
    if (this.ready.length > 1) this.ready.push(Buffer.concat(this.ready.splice(0)));
    return this.ready[0] ?? EMPTY;
  }

  unread(bytes: Buffer): void {
    if (bytes.length > 0) this.ready.unshift(bytes);
  }

  /** Takes up to `length` bytes, in the chunks in which they come. */
  async *take(length: number): AsyncGenerator<Buffer> {
    for (let missing = length; missing > 0; ) {
      const chunk = await this.next();
      if (!chunk) return;
      this.unread(chunk.subarray(missing));
      yield chunk.subarray(0, missing);
      missing -= chunk.length;
    }
  }

  /** Returns whether there were that many bytes. */
  async skip(length: number): Promise<boolean> {
    let missing = length;
    for await (const chunk of this.take(length)) missing -= chunk.length;
    return missing === 0;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    try {
      yield* this.take(Number.POSITIVE_INFINITY);
    } finally {
      await this.close();
    }
  }

  /** This waits for any read in flight, so a source that can stall must be ended through its own signal. */
  async close(): Promise<void> {
    this.ending ??= {};
    await this.iterator.return?.();
  }

  private pull(): Promise<void> {
    this.pulling ??= this.iterator.next().then(
      ({ done, value }) => {
        this.pulling = undefined;
        if (done) this.ending = {};
        else if (value.length > 0) {
          this.received += value.length;
          this.ready.push(value);
        }
      },
      (thrown) => {
        this.ending = { thrown };
      },
    );
    return this.pulling;
  }

  private pullsWithin(milliseconds: number): Promise<boolean> {
    return new Promise((resolve) => {
      const cancel = afterSilence(milliseconds, () => resolve(false));
      this.pull().then(() => {
        cancel();
        resolve(true);
      });
    });
  }
}
