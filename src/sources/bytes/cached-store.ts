import type { Store } from './store.js';

const MOST_SPANS = 24;

/**
 * Keeps a few stretches of a store, so that the small reads around a cut need only one request, which is made early.
 */
export class CachedStore {
  private readonly spans: { start: number; end: number; bytes: Promise<Buffer> }[] = [];

  constructor(
    readonly store: Store,
    firstBytes: Buffer,
  ) {
    this.spans.push({ start: 0, end: firstBytes.length, bytes: Promise.resolve(firstBytes) });
  }

  prefetch(from: number, to: number): void {
    const start = Math.max(0, from);
    const end = Math.min(to, this.store.size);
    if (start >= end || this.find(start, end)) return;
    const bytes = this.store.read(start, end);
    // The failure is thrown to whoever needs these bytes.
    bytes.catch(() => {});
    if (this.spans.push({ start, end, bytes }) > MOST_SPANS) this.spans.shift();
  }

  async read(start: number, end: number): Promise<Buffer> {
    const span = this.find(start, end);
    return span ? (await span.bytes).subarray(start - span.start, end - span.start) : this.store.read(start, end);
  }

  private find(start: number, end: number): (typeof this.spans)[number] | undefined {
    return this.spans.findLast((span) => span.start <= start && end <= span.end);
  }
}
