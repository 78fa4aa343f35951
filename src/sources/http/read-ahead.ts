import { setMaxListeners } from 'node:events';
import { ignore } from '../../chain/pending.js';
import type { HttpLocator } from '../bytes/http-locator.js';
import { type Budget, MOST_REQUESTS } from './budget.js';
import { download } from './download.js';

/** Says how many bytes one request may ask for, and how many may be fetched ahead of the reader in all. */
export type Stride = () => { partBytes: number; aheadBytes: number };

interface Part {
  length: number;
  chunks: Buffer[];
  ending?: { thrown: unknown } | 'whole';
}

/** Fetches `[start, end)` in parts, several at a time, and gives their bytes in order. */
export class ReadAhead {
  private readonly parts: Part[] = [];
  private readonly closing = new AbortController();
  /** Where the next part starts. */
  private offset: number;
  private heldBytes = 0;
  private wake: () => void = ignore;

  constructor(
    private readonly locator: HttpLocator,
    readonly start: number,
    readonly end: number,
    private readonly stride: Stride,
    private readonly budget: Budget,
  ) {
    this.offset = start;
    setMaxListeners(0, this.closing.signal);
  }

  /** Asks for as many parts as fit, and returns whether no more are wanted. */
  fill(): boolean {
    while (this.offset < this.end && !this.closing.signal.aborted) {
      const { partBytes, aheadBytes } = this.stride();
      const length = Math.min(partBytes, this.end - this.offset);
      const isFull = this.parts.length >= MOST_REQUESTS || this.heldBytes + length > aheadBytes;
      if (isFull || !this.budget.hasRoom(length)) return false;
      this.request(length);
    }
    return true;
  }

  /** If a part fails, its error is thrown after all the bytes before it have been given. */
  async *chunks(): AsyncGenerator<Buffer> {
    while (this.parts.length > 0 || this.offset < this.end) {
      this.closing.signal.throwIfAborted();
      // The part that the reader is waiting for ignores the budget, so that bytes fetched for later cannot hold it up.
      if (this.parts.length === 0) this.request(Math.min(this.stride().partBytes, this.end - this.offset));
      this.fill();
      const [part] = this.parts;
      while (part.chunks.length > 0 || !part.ending) {
        if (part.chunks.length > 0) yield part.chunks.shift() as Buffer;
        else await new Promise<void>((resolve) => (this.wake = resolve));
      }
      this.closing.signal.throwIfAborted();
      if (part.ending !== 'whole') throw part.ending.thrown;
      this.parts.shift();
      this.release(part.length);
    }
  }

  close(): void {
    this.closing.abort();
    this.release(this.heldBytes);
  }

  private request(length: number): void {
    const { locator, offset, budget } = this;
    const part: Part = { length, chunks: [] };
    this.parts.push(part);
    this.offset += length;
    this.heldBytes += length;
    const finish = (ending: Part['ending']): void => {
      part.ending = ending;
      this.wake();
    };
    budget
      .spend(length, async () => {
        for await (const chunk of download(locator, offset, offset + length, this.closing.signal, { budget })) {
          part.chunks.push(chunk);
          if (part === this.parts[0]) this.wake();
        }
      })
      .then(
        () => finish('whole'),
        (thrown) => finish({ thrown }),
      );
  }

  private release(bytes: number): void {
    this.heldBytes -= bytes;
    this.budget.release(bytes);
  }
}
