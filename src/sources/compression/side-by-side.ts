import { ChunkTrail, holdChunk } from '../../text/bytes/lent-buffers.js';
import type { ByteQueue } from '../bytes/byte-queue.js';
import { type Batch, LARGEST_MEMBER, type MemberFormat, putBack, takeBatch } from './batches.js';
import { copyIfShort, createLendingEngine, type Engine, giveBackOutput } from './engine.js';

/** As many as Node has threads for by default. */
const BATCHES_AT_ONCE = 4;

interface Running extends Batch {
  holds: ReturnType<typeof holdChunk>[];
  /** `undefined` where the members are not what their headers say. */
  decoded: Promise<Buffer[] | undefined>;
}

/**
 * Decodes the members at the start of the input side by side, on Node's thread pool. All from the first that cannot go
 * in a batch stays in the input, so that one decoder reads it, or says what is wrong with it. So does a batch that fails,
 * of which nothing is given. Returns whether none failed.
 */
export async function* decodeSideBySide(
  input: ByteQueue,
  format: MemberFormat,
  createEngine: (options: object) => Engine,
): AsyncGenerator<Buffer, boolean> {
  const running: Running[] = [];
  const trail = new ChunkTrail();
  for (;;) {
    while (hasRoom(running)) {
      const batch = await takeBatch(input, format, running.length === 0);
      if (!batch) break;
      running.push({ ...batch, holds: batch.parts.map(holdChunk), decoded: decode(batch, createEngine) });
      for (const part of batch.parts) trail.moveTo(part);
    }
    if (running.length === 0) return true;
    const chunks = await running[0].decoded;
    if (!chunks) break;
    for (const letGo of running.shift()?.holds ?? []) letGo?.();
    yield* chunks;
  }
  for (const { parts } of running.reverse()) putBack(input, parts);
  return false;
}

/** Two of the largest members may be under way, and no more bytes than that. */
function hasRoom(running: Running[]): boolean {
  const held = running.reduce((sum, { decodedLength }) => sum + decodedLength, 0);
  return running.length < BATCHES_AT_ONCE && held <= LARGEST_MEMBER;
}

function decode({ parts, decodedLength }: Batch, createEngine: (options: object) => Engine): Running['decoded'] {
  return new Promise((resolve) => {
    const engine = createLendingEngine(createEngine);
    const storedLength = parts.reduce((sum, part) => sum + part.length, 0);
    const chunks: Buffer[] = [];
    let length = 0;
    engine.on('data', (chunk: Buffer) => {
      chunks.push(copyIfShort(chunk));
      length += chunk.length;
      if (length > decodedLength) engine.destroy();
    });
    engine.on('end', () => {
      if (engine.bytesWritten !== storedLength) return resolve(undefined);
      giveBackOutput(engine, chunks);
      resolve(chunks);
    });
    engine.on('error', () => {}).on('close', () => resolve(undefined));
    for (const part of parts) engine.write(part);
    engine.end();
  });
}
