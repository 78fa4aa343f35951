import type { Transform } from 'node:stream';
import { Refusal } from '../../errors/fault.js';
import { messageOf } from '../../errors/printable.js';
import { ChunkTrail, giveBackUnused, LENT_BYTES, lendBuffer } from '../../text/bytes/lent-buffers.js';
import type { ByteQueue } from '../bytes/byte-queue.js';

export type Engine = Transform & { bytesWritten: number };

const MOST_READY_BYTES = 2 * 1024 * 1024;
const MOST_COPIED_BYTES = 32 * 1024;

export function corrupt(format: string, cause: unknown): Refusal {
  // The first member's mark has been seen, so this can only be said of what follows a member.
  const detail = messageOf(cause).replace('incorrect header check', 'other data follows its end');
  const reason = `The ${format} data is corrupt or cut off (${detail}). Fetch the file again, or wait until it is complete.`;
  return new Refusal('ERR_CORRUPT_INPUT', reason, cause);
}

/**
 * Makes one of zlib's decoders write to lent memory. Node has no option for that, so the field in which it keeps its
 * next buffer is taken over. A runtime that has no such field just uses fresh ones.
 */
export function createLendingEngine(create: (options: object) => Engine): Engine {
  let output = lendBuffer();
  return Object.defineProperty(create({ chunkSize: LENT_BYTES, highWaterMark: LENT_BYTES * 2 }), '_outBuffer', {
    get: () => output,
    set() {
      output = lendBuffer();
    },
  });
}

/** For a lending decoder that has ended: gives back the buffer that it would write to next, unless a chunk lies in it. */
export function giveBackOutput(engine: Engine, chunks: Buffer[]): void {
  const output = (engine as Engine & { _outBuffer: Buffer })._outBuffer;
  if (!chunks.some((chunk) => chunk.buffer === output.buffer)) giveBackUnused(output);
}

/** Each decoder has a large buffer of its own, which the few bytes of a short frame or member would keep in memory. */
export function copyIfShort(chunk: Buffer): Buffer {
  return chunk.length <= MOST_COPIED_BYTES ? Buffer.from(chunk) : chunk;
}

/**
 * Runs one of zlib's decoders, on its own thread, until the input or the compressed data ends. What follows that data
 * is put back, where a plain pipe would drop it without a word. `trail` follows the input.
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
