import { createGunzip } from 'node:zlib';
import { ByteQueue } from '../bytes/byte-queue.js';
import { ChunkTrail, USUAL_LEASE } from '../bytes/lease.js';
import { BGZF_BLOCKS, BgzfWatcher } from './bgzf.js';
import { corrupt, createLeasingEngine, type Engine, runEngine, skipPadding } from './engine.js';
import { decodeSideBySide } from './side-by-side.js';

const SMALLEST_CHUNK = 16 * 1024;
const USUAL_RATIO = 8;

/** Inflates every member. zlib goes on by itself from one to the next, but stops at zero padding. */
export async function* gunzip(stored: ByteQueue, storedSize = USUAL_LEASE): AsyncGenerator<Buffer> {
  const chunkSize = Math.max(SMALLEST_CHUNK, storedSize * USUAL_RATIO);
  const createEngine = (): Engine =>
    chunkSize < USUAL_LEASE ? createGunzip({ chunkSize }) : createLeasingEngine(createGunzip);
  const bgzf = new BgzfWatcher();
  const input = new ByteQueue(bgzf.watch(stored));
  if (chunkSize >= USUAL_LEASE) yield* decodeSideBySide(input, BGZF_BLOCKS, createGunzip);
  const trail = new ChunkTrail();
  while (await skipPadding(input)) yield* runEngine(createEngine(), input, 'gzip', trail);
  if (bgzf.lacksMarker) throw corrupt('BGZF', 'its end marker is missing');
  // This ends the last lease, so that the next file can be read into the same memory.
  trail.moveTo(undefined);
}
