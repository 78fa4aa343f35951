import { noteFallBack } from '../host/debug.js';
import { pace } from '../host/pace.js';
import { type Bound, countLines, findBound, type Position, reaches } from '../text/framing/position.js';
import { type Piece, Splitter } from '../text/framing/splitter.js';
import type { TextFormat } from '../text/layout/layout.js';
import { CachedStore } from './bytes/cached-store.js';
import type { Store } from './bytes/store.js';
import { scanRange } from './read-range.js';

const WINDOW_BYTES = 4096;
const NEAR_BYTES = 512;
/** A walk needs only the ends of records, so it keeps at most this many bytes of a long one. */
const HELD_BYTES = 256 * 1024;

/** Finds record starts in a store. */
export class Seeker {
  private readonly cache: CachedStore;

  constructor(
    private readonly store: Store,
    private readonly format: TextFormat,
    private readonly signal: AbortSignal,
    firstBytes: Buffer = Buffer.alloc(0),
  ) {
    this.cache = new CachedStore(store, firstBytes);
  }

  /** Starts the read that a cut near this offset will need. */
  prepare(offset: number): void {
    const window = Math.floor(offset / WINDOW_BYTES) * WINDOW_BYTES;
    this.cache.prefetch(window - WINDOW_BYTES - 4, window + 2 * WINDOW_BYTES);
  }

  read(start: number, end: number): Promise<Buffer> {
    return this.cache.read(start, end);
  }

  /**
   * Finds the first record start at or after `offset`. The caller knows of an earlier start at `known`. The search
   * walks from a start that the bytes just before `offset` prove, or else from `known`, so it agrees with a serial
   * read.
   */
  async firstStart(offset: number, known: number): Promise<number> {
    if (offset <= known || offset >= this.store.size) return Math.min(Math.max(offset, known), this.store.size);
    return this.walkTo(offset, await this.proveNear(offset, known));
  }

  /** Works like `firstStart`, but gives `undefined` rather than make a long walk from `known`. */
  async provenStart(offset: number, known: number): Promise<number | undefined> {
    if (offset >= this.store.size) return this.store.size;
    const from = await this.proveNear(offset, known);
    return from === known && offset - known > WINDOW_BYTES ? undefined : this.walkTo(offset, from);
  }

  /** Reads from a known position up to a bound, or to the end of the store. */
  async walk(from: Position, bound: Bound, countsLines = true): Promise<Position> {
    if (reaches(from, bound)) return from;
    const { framing } = this.format;
    const splitter = new Splitter(framing, from.offset, HELD_BYTES);
    let position = from;
    /** Returns whether the bound lies among these pieces. */
    const walkOver = (pieces: Iterable<Piece>): boolean => {
      for (const piece of pieces) {
        if (piece.kind === 'oversize') continue;
        const isRecords = piece.kind === 'records';
        let lines = 0;
        if (countsLines) lines = isRecords ? countLines(piece.bytes, framing) : piece.lineCount;
        const end = { offset: piece.offset + (isRecords ? piece.bytes.length : 0), line: position.line + lines };
        const hasArrived = reaches(end, bound);
        position = hasArrived && isRecords ? findBound(piece.bytes, position, bound, framing) : end;
        if (hasArrived) return true;
      }
      return false;
    };
    for (const [start, end] of stepPast(from.offset, bound.offset, this.store.size, NEAR_BYTES))
      if (await this.scan(start, end, (chunk) => walkOver(splitter.push(chunk)))) return position;
    walkOver(splitter.end());
    return position;
  }

  /** Finds a record start that a window of bytes before `offset` proves. It gives `known` if no window proves one. */
  private async proveNear(offset: number, known: number): Promise<number> {
    const { framing, codec } = this.format;
    for (let size = WINDOW_BYTES; size * (size > WINDOW_BYTES ? 8 : 1) < offset - known; size *= 8) {
      const start = offset - size - ((offset - known) % codec.width);
      const proved = framing.proveStart(await this.cache.read(start, start + size));
      if (proved >= 0 && start + proved > known) return start + proved;
    }
    if (offset - known > WINDOW_BYTES) noteFallBack('no nearby bytes prove a cut, so it is found from the one before');
    return known;
  }

  private async walkTo(offset: number, from: number): Promise<number> {
    return (await this.walk({ offset: from, line: 0 }, { offset, line: 0 }, false)).offset;
  }

  /** Works like `scanRange`, but reads a short stretch through the cache. */
  private async scan(start: number, end: number, look: (chunk: Buffer) => boolean): Promise<boolean> {
    if (end - start > 2 * WINDOW_BYTES) return scanRange(this.store.locator, start, end, this.signal, look);
    const chunk = await this.cache.read(start, end);
    this.signal.throwIfAborted();
    if (look(chunk)) return true;
    await pace();
    return false;
  }
}

/**
 * Gives the stretches to read: one up to `goal`, and then growing ones, since the record that crosses `goal` may end
 * anywhere.
 */
export function* stepPast(start: number, goal: number, size: number, firstStep: number): Generator<[number, number]> {
  for (let offset = start, step = firstStep; offset < size; step *= 4) {
    const end = Math.min(size, Math.max(offset, goal) + step);
    yield [offset, end];
    offset = end;
  }
}
