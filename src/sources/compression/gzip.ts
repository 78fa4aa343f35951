import { createGunzip } from 'node:zlib';
import { ChunkTrail, LENT_BYTES } from '../../text/bytes/lent-buffers.js';
import { ByteQueue } from '../bytes/byte-queue.js';
import { BGZF_BLOCKS, BgzfWatcher } from './bgzf.js';
import { corrupt, createLendingEngine, type Engine, runEngine, skipPadding } from './engine.js';
import { decodeSideBySide } from './side-by-side.js';

const SMALLEST_CHUNK = 16 * 1024;
const USUAL_RATIO = 8;

/** Inflates every member. zlib goes on by itself from one to the next, but stops at zero padding. */
export async function* gunzip(stored: ByteQueue, storedSize = LENT_BYTES): AsyncGenerator<Buffer> {
  const chunkSize = Math.max(SMALLEST_CHUNK, storedSize * USUAL_RATIO);
  const createEngine = (): Engine =>
    chunkSize < LENT_BYTES ? createGunzip({ chunkSize }) : createLendingEngine(createGunzip);
  const bgzf = new BgzfWatcher();
  const input = new ByteQueue(bgzf.watch(stored));
  if (chunkSize >= LENT_BYTES) yield* decodeSideBySide(input, BGZF_BLOCKS, createGunzip);
  const trail = new ChunkTrail();
  while (await skipPadding(input)) yield* runEngine(createEngine(), input, 'gzip', trail);
  if (bgzf.lacksMarker) throw corrupt('BGZF', 'its end marker is missing');
  // The next file then reads into the same memory.
  trail.moveTo(undefined);
}
