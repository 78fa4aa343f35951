import { createGunzip } from 'node:zlib';
import { ByteQueue } from '../bytes/byte-queue.js';
import { BgzfWatcher } from './bgzf.js';
import { corrupt, runEngine, skipPadding } from './engine.js';

const LARGEST_CHUNK = 1024 * 1024;
const SMALLEST_CHUNK = 16 * 1024;
const USUAL_RATIO = 8;

/** Inflates every member. zlib goes on by itself from one to the next, but stops at zero padding. */
export async function* gunzip(stored: ByteQueue, storedSize = LARGEST_CHUNK): AsyncGenerator<Buffer> {
  const chunkSize = Math.max(SMALLEST_CHUNK, Math.min(LARGEST_CHUNK, storedSize * USUAL_RATIO));
  const bgzf = new BgzfWatcher();
  const input = new ByteQueue(bgzf.watch(stored));
  do yield* runEngine(createGunzip({ chunkSize, highWaterMark: chunkSize * 2 } as object), input, 'gzip');
  while (await skipPadding(input));
  if (bgzf.lacksMarker) throw corrupt('BGZF', 'its end marker is missing');
}
