import type { ByteQueue } from '../bytes/byte-queue.js';
import { ChunkTrail, Lease } from '../bytes/lease.js';
import { type Batch, LARGEST_MEMBER, type MemberFormat, putBack, takeBatch } from './batches.js';
import { copyIfShort, createLeasingEngine, type Engine } from './engine.js';

/** Node's thread pool has this many threads by default. */
const BATCHES_AT_ONCE = 4;

interface Running extends Batch {
  holds: (() => void)[];
  /** This resolves to `undefined` if the members do not decode as their headers say. */
  decoded: Promise<Buffer[] | undefined>;
}

/**
 * Decodes the members at the start of the input side by side, on Node's thread pool, and returns whether every batch
 * succeeded. It stops at the first member that does not fit a batch, or at the first batch that fails. Everything from
 * there on stays in the input, so that a streaming decoder can read it or report what is wrong.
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
      const holds = batch.parts.flatMap((part) => Lease.of(part)?.hold() ?? []);
      running.push({ ...batch, holds, decoded: decode(batch, createEngine) });
      for (const part of batch.parts) trail.moveTo(part);
    }
    if (running.length === 0) return true;
    const chunks = await running[0].decoded;
    if (!chunks) break;
    for (const letGo of running.shift()?.holds ?? []) letGo();
    yield* chunks;
  }
  for (const { parts } of running.reverse()) putBack(input, parts);
  return false;
}

/** The batches under way may decode to at most twice the size of the largest member. */
function hasRoom(running: Running[]): boolean {
  const held = running.reduce((sum, { decodedLength }) => sum + decodedLength, 0);
  return running.length < BATCHES_AT_ONCE && held <= LARGEST_MEMBER;
}

function decode({ parts, decodedLength }: Batch, createEngine: (options: object) => Engine): Running['decoded'] {
  return new Promise((resolve) => {
    const engine = createLeasingEngine(createEngine);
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
      // The reader's trail ends only the leases in which it finds a chunk.
      if (!chunks.some((chunk) => Lease.of(chunk) === engine.lease)) engine.lease.end();
      resolve(chunks);
    });
    engine.on('error', () => {}).on('close', () => resolve(undefined));
    for (const part of parts) engine.write(part);
    engine.end();
  });
}
