import { Chunk } from '../../fields/chunk.js';
import type { Key } from '../../fields/key.js';
import { LineWriter } from '../../text/blocks/line-writer.js';

export const FLUSH_BYTES = 96 * 1024;
/** With many keys, small flushes would make a chunk of nearly every line. */
const FLUSH_BYTES_PER_KEY = 8 * 1024;
const MOST_FLUSH_BYTES = 2 * 1024 * 1024;

/** The chunks that are being filled, one for each key, and before them those that are complete. */
export class ChunkSet {
  /** How much is worth sending on. */
  flushBytes = FLUSH_BYTES;
  private readonly writers = new Map<Key, LineWriter>();
  /** Those of the lines that the writers hold. */
  private columns: Chunk['columns'] = undefined;
  private readonly complete: Chunk[] = [];

  writerFor(key: Key, columns?: Chunk['columns']): LineWriter {
    if (columns !== this.columns) this.seal();
    this.columns = columns;
    let writer = this.writers.get(key);
    if (!writer) {
      writer = new LineWriter();
      this.writers.set(key, writer);
      this.flushBytes = Math.max(FLUSH_BYTES, Math.min(MOST_FLUSH_BYTES, this.writers.size * FLUSH_BYTES_PER_KEY));
    }
    return writer;
  }

  /** Adds a chunk as it is, behind what has been written. */
  addWhole(chunk: Chunk): void {
    this.seal();
    this.complete.push(chunk);
  }

  take(): Chunk[] {
    this.seal();
    return this.complete.splice(0);
  }

  private seal(): void {
    for (const [key, writer] of this.writers) {
      // Only a key that recurs keeps its memory.
      if (writer.size > 0) this.complete.push(new Chunk(key, writer.take(), false, this.columns));
      else this.writers.delete(key);
    }
  }
}
