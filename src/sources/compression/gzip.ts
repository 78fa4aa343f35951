import { createGunzip } from 'node:zlib';
import type { ByteQueue } from '../byte-queue.js';
import { runEngine } from './engine.js';

const LARGEST_CHUNK = 1024 * 1024;
const SMALLEST_CHUNK = 16 * 1024;
const USUAL_RATIO = 8;

/** Inflates every member. zlib goes on by itself from one to the next, but stops at zero padding. */
export async function* gunzip(input: ByteQueue, storedSize = LARGEST_CHUNK): AsyncGenerator<Buffer> {
  const chunkSize = Math.max(SMALLEST_CHUNK, Math.min(LARGEST_CHUNK, storedSize * USUAL_RATIO));
  do yield* runEngine(createGunzip({ chunkSize, highWaterMark: chunkSize * 2 } as object), input, 'gzip');
  while (await skipPadding(input));
}

/** Returns whether anything follows. */
async function skipPadding(input: ByteQueue): Promise<boolean> {
  for (let chunk = await input.next(); chunk; chunk = await input.next()) {
    const index = chunk.findIndex((byte) => byte !== 0);
    if (index < 0) continue;
    input.unread(chunk.subarray(index));
    return true;
  }
  return false;
}
