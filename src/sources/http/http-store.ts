import type { HttpLocator } from '../bytes/http-locator.js';
import type { Store } from '../bytes/store.js';
import type { Budget } from './budget.js';
import { download, gather } from './download.js';
import { ReadAhead, type Stride } from './read-ahead.js';

const WINDOW_BYTES = 64 * 1024;
/** A read that is shorter than this is taken to be of a header, as in a zip, so the bytes after it are fetched too. */
const TINY_BYTES = 256;

/** What the objects of one run share. */
export interface Fetching {
  budget: Budget;
  /** The readers that are in use now. They get room in the budget first. */
  readers: Set<ReadAhead>;
  partBytes: number;
  signal: AbortSignal;
}

/** An object whose server supports range requests. Bytes that are already held are not requested again. */
export class HttpStore implements Store {
  readonly locator: HttpLocator;
  /** Fetches everything after the first bytes ahead of need. It is set only if all of that is sure to be read. */
  rest: ReadAhead | undefined;
  private window: { start: number; bytes: Buffer } = { start: 0, bytes: Buffer.alloc(0) };
  private deliveredBytes = 0;

  /** `isReadWhole` says that no reader is expected to stop early. */
  constructor(
    locator: HttpLocator,
    readonly size: number,
    private readonly firstBytes: Buffer,
    private readonly isReadWhole: boolean,
    private readonly fetching: Fetching,
  ) {
    this.locator = { ...locator, readAhead: (start, end, signal) => this.stream(start, end, signal) };
  }

  get heldBytes(): number {
    return this.firstBytes.length;
  }

  expectRest(): void {
    this.rest = this.createReader(this.firstBytes.length, this.size);
  }

  async read(start: number, end: number): Promise<Buffer> {
    const held = this.findHeld(start, end);
    const from = start + held.length;
    if (from >= end) return held;
    const { signal, budget } = this.fetching;
    const to = end - start < TINY_BYTES ? Math.min(this.size, from + WINDOW_BYTES) : end;
    const bytes = Buffer.concat([held, await gather(download(this.locator, from, to, signal, { budget }))]);
    if (bytes.length <= 2 * WINDOW_BYTES) this.window = { start, bytes };
    return bytes.subarray(0, end - start);
  }

  /** Stops fetching ahead. The store can still be read afterwards, as it is to count the lines before an error. */
  async close(): Promise<void> {
    this.dropRest();
  }

  async *stream(start: number, end: number, signal: AbortSignal): AsyncGenerator<Buffer> {
    signal.throwIfAborted();
    const held = this.findHeld(start, end);
    const from = start + held.length;
    const { rest } = this;
    const reader = rest?.start === from && rest.end === end ? rest : this.createReader(from, end);
    // If the reader wants another stretch than was fetched ahead, those bytes give up their room in the budget.
    if (rest && rest !== reader && !this.fetching.readers.has(rest)) this.dropRest();
    const close = (): void => reader.close();
    signal.addEventListener('abort', close);
    try {
      if (held.length > 0) yield held;
      this.fetching.readers.add(reader);
      for await (const chunk of reader.chunks()) {
        this.deliveredBytes += chunk.length;
        yield chunk;
      }
    } finally {
      signal.removeEventListener('abort', close);
      this.fetching.readers.delete(reader);
      close();
    }
  }

  private dropRest(): void {
    this.rest?.close();
    this.rest = undefined;
  }

  private createReader(start: number, end: number): ReadAhead {
    const { partBytes, budget } = this.fetching;
    // If the reader may stop early, no more is fetched ahead than it has read, so at most half of the bytes are wasted.
    const stride: Stride = () =>
      this.isReadWhole
        ? { partBytes, aheadBytes: Number.POSITIVE_INFINITY }
        : {
            partBytes: Math.min(partBytes, Math.max(2 * WINDOW_BYTES, Math.floor(this.deliveredBytes / 8))),
            aheadBytes: this.deliveredBytes,
          };
    return new ReadAhead(this.locator, start, end, stride, budget);
  }

  /** Gives as many bytes from the start of `[start, end)` as are already held. */
  private findHeld(start: number, end: number): Buffer {
    const { window, firstBytes } = this;
    if (start < firstBytes.length || start < window.start) return firstBytes.subarray(start, end);
    return window.bytes.subarray(start - window.start, end - window.start);
  }
}
