import { type Deferred, defer } from './pending.js';
import type { Pending } from './receiver.js';

// In this order of keys, V8 knows an object for the result of an iterator, and does not look for its `then`.
const DONE: IteratorResult<never> = { value: undefined, done: true };

/** Hands values from code that pushes to code that pulls. */
export class Channel<T> {
  private values: T[] = [];
  private count = 0;
  private index = 0;
  private readonly readers: Deferred<IteratorResult<T>>[] = [];
  private writer: Deferred | undefined;
  private ending: (() => Promise<IteratorResult<T>>) | undefined;

  constructor(private readonly capacity: number) {}

  get holdsValues(): boolean {
    return this.index < this.count;
  }

  put(value: T): Pending {
    if (this.readers.length > 0) this.readers.shift()?.resolve({ value, done: false });
    else this.values[this.count++] = value;
    return this.count >= this.capacity ? this.drained() : undefined;
  }

  /** Settles once the reader has dealt with every value, and asks for another. */
  drained(): Pending {
    if (this.readers.length > 0) return undefined;
    this.writer ??= defer();
    return this.writer.promise;
  }

  next(): Promise<IteratorResult<T>> {
    if (this.holdsValues) return Promise.resolve({ value: this.values[this.index++], done: false });
    this.discard();
    this.writer?.resolve();
    this.writer = undefined;
    const { ending } = this;
    if (ending) {
      this.close();
      return ending();
    }
    const reader = defer<IteratorResult<T>>();
    this.readers.push(reader);
    return reader.promise;
  }

  /** The reader gets what is left, and then the end. */
  close(): void {
    this.ending = () => Promise.resolve(DONE);
    for (const reader of this.readers.splice(0)) reader.resolve(DONE);
  }

  /** The reader gets what is left, and then the error, once. */
  fail(error: unknown): void {
    const reader = this.readers.shift();
    reader?.reject(error);
    if (reader) this.close();
    else this.ending = () => Promise.reject(error);
  }

  discard(): void {
    // A list that is as long as the last need not grow, and a new one is cheaper to write to than an old one.
    this.values = new Array(this.count);
    this.count = this.index = 0;
  }

  /** Fails a writer that waits for the reader. */
  releaseWriter(reason: unknown): void {
    this.writer?.reject(reason);
    this.writer = undefined;
  }
}
