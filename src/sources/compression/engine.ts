import type { Transform } from 'node:stream';
import { Refusal } from '../../errors/fault.js';
import { messageOf } from '../../errors/printable.js';
import type { ByteQueue } from '../bytes/byte-queue.js';
import { ChunkTrail, Lease, USUAL_LEASE } from '../bytes/lease.js';

export type Engine = Transform & { bytesWritten: number };

const MOST_READY_BYTES = 2 * 1024 * 1024;
const MOST_COPIED_BYTES = 32 * 1024;

export function corrupt(format: string, cause: unknown): Refusal {
  // The first member's header has been checked already, so zlib can say this only of the data after a member.
  const detail = messageOf(cause).replace('incorrect header check', 'other data follows its end');
  const reason = `The ${format} data is corrupt or cut off (${detail}). Fetch the file again, or wait until it is complete.`;
  return new Refusal('ERR_CORRUPT_INPUT', reason, cause);
}

/**
 * Makes one of zlib's decoders write to leased memory, which saves about a tenth of the time and a third of the memory.
 * Node has no option for that, so the private field in which it keeps its next buffer is taken over. A runtime that has
 * no such field just uses fresh buffers.
 */
export function createLeasingEngine(create: (options: object) => Engine): Engine & { lease: Lease } {
  const options = { chunkSize: USUAL_LEASE, highWaterMark: USUAL_LEASE * 2 };
  const engine = Object.assign(create(options), { lease: Lease.take(USUAL_LEASE) });
  return Object.defineProperty(engine, '_outBuffer', {
    get: () => engine.lease.bytes,
    set() {
      engine.lease = Lease.take(USUAL_LEASE);
    },
  });
}

/** Copies a short chunk, which would otherwise keep the whole of its decoder's large buffer in memory. */
export function copyIfShort(chunk: Buffer): Buffer {
  return chunk.length <= MOST_COPIED_BYTES ? Buffer.from(chunk) : chunk;
}

/**
 * Runs one of zlib's decoders on Node's thread pool, until the input or the compressed data ends. Any bytes after that
 * data are put back in the input, whereas a plain pipe would drop them silently. `trail` ends the input's leases.
 */
export async function* runEngine(
  engine: Engine,
  input: ByteQueue,
  format: string,
  trail = new ChunkTrail(),
): AsyncGenerator<Buffer> {
  const ready: Buffer[] = [];
  let readyBytes = 0;
  let hasEnded = false;
  let failure: { thrown: unknown } | undefined;
  let wake = (): void => {};
  const fail = (thrown: unknown): void => {
    failure ??= { thrown };
    wake();
  };
  const collect = (chunk: Buffer): void => {
    ready.push(copyIfShort(chunk));
    readyBytes += chunk.length;
    if (readyBytes > MOST_READY_BYTES) engine.pause();
    wake();
  };
  engine.on('data', collect).on('error', (thrown) => fail(corrupt(format, thrown)));
  engine.on('end', () => {
    hasEnded = true;
    wake();
  });
  const fed = feed(engine, input, trail).catch(fail);
  try {
    while (ready.length > 0 || !(hasEnded || failure)) {
      const chunk = ready.shift();
      if (!chunk) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
        continue;
      }
      readyBytes -= chunk.length;
      if (!failure) engine.resume();
      yield chunk;
    }
    if (!failure) await fed;
    if (!failure) return;
    engine.off('data', collect).pause();
    const rest = engine.read();
    if (rest) yield rest;
    throw failure.thrown;
  } finally {
    engine.destroy();
  }
}

async function feed(engine: Engine, input: ByteQueue, trail: ChunkTrail): Promise<void> {
  for (let chunk = await input.next(); chunk && !engine.destroyed; chunk = await input.next()) {
    trail.moveTo(chunk);
    const before = engine.bytesWritten;
    await new Promise((resolve) => engine.write(chunk, resolve));
    const unused = chunk.subarray(engine.bytesWritten - before);
    input.unread(unused);
    if (unused.length > 0) break;
  }
  if (!engine.destroyed) engine.end();
}

/** Passes over zeros, and returns whether anything follows. */
export async function skipPadding(input: ByteQueue): Promise<boolean> {
  for (let chunk = await input.next(); chunk; chunk = await input.next()) {
    const index = chunk.findIndex((byte) => byte !== 0);
    if (index < 0) continue;
    input.unread(chunk.subarray(index));
    return true;
  }
  return false;
}
