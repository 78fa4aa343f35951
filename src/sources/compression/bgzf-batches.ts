import { createGunzip } from 'node:zlib';
import { ChunkTrail, holdChunk, LENT_BYTES } from '../../text/bytes/lent-buffers.js';
import type { ByteQueue } from '../bytes/byte-queue.js';
import { blockSize } from './bgzf.js';
import { copyIfShort, createLendingEngine } from './engine.js';

/** As many as Node has threads for by default. */
const BATCHES_AT_ONCE = 4;
/** How long inflated bytes wait for a live stream to send more. */
const LINGER_MS = 2;
const LONGEST_BLOCK = 64 * 1024;
const SHORTEST_BLOCK = 26;

interface Batch {
  blocks: Buffer;
  letGo: (() => void) | undefined;
  /** `undefined` where the blocks are not what their headers say. */
  inflated: Promise<Buffer[] | undefined>;
}

/**
 * Inflates the BGZF blocks at the start of the input side by side. All from the first that is no good block stays in the
 * input, so that one decoder reads it, or says what is wrong with it.
 */
export async function* inflateBlocks(input: ByteQueue): AsyncGenerator<Buffer> {
  const batches: Batch[] = [];
  const trail = new ChunkTrail();
  for (let hasMore = true; hasMore || batches.length > 0; ) {
    while (hasMore && batches.length < BATCHES_AT_ONCE) {
      if (batches.length > 0 && !(await input.arrivesWithin(LINGER_MS))) break;
      const taken = await takeBlocks(input, batches.length === 0);
      if (!taken) {
        hasMore = batches.length > 0;
        break;
      }
      batches.push({ blocks: taken.blocks, letGo: holdChunk(taken.blocks), inflated: inflate(taken) });
      trail.moveTo(taken.blocks);
    }
    const [first] = batches;
    const chunks = await first?.inflated;
    if (!chunks) break;
    batches.shift()?.letGo?.();
    yield* chunks;
  }
  for (const { blocks } of batches.reverse()) input.unread(blocks);
}

interface Blocks {
  blocks: Buffer;
  inflatedLength: number;
}

/** Whole blocks that fit one lent buffer. Unless it `waits`, only those that are at hand. */
async function takeBlocks(input: ByteQueue, waits: boolean): Promise<Blocks | undefined> {
  const chunk = await input.next().catch(() => undefined);
  if (!chunk) return undefined;
  const taken = measureBlocks(chunk);
  input.unread(chunk.subarray(taken.blocks.length));
  if (taken.blocks.length > 0) return taken;
  const size = blockSize(chunk, 0);
  if (size !== undefined && size <= chunk.length) return undefined;
  // The block goes on in the next chunk, of which no more is copied than it may need.
  await input.next();
  const following =
    waits || (await input.arrivesWithin(LINGER_MS)) ? await input.next().catch(() => undefined) : undefined;
  if (!following) return void input.unread(chunk);
  const joined = Buffer.concat([chunk, following.subarray(0, LONGEST_BLOCK)]);
  const seam = measureBlocks(joined);
  if (seam.blocks.length > 0) {
    input.unread(following.subarray(seam.blocks.length - chunk.length));
    return seam;
  }
  input.unread(following.subarray(LONGEST_BLOCK));
  input.unread(joined);
  return joined.length < LONGEST_BLOCK ? takeBlocks(input, waits) : undefined;
}

function measureBlocks(bytes: Buffer): Blocks {
  let end = 0;
  let inflatedLength = 0;
  for (let size = blockSize(bytes, 0); size && size >= SHORTEST_BLOCK && end + size <= bytes.length; ) {
    const length = bytes.readUInt32LE(end + size - 4);
    if (inflatedLength + length >= LENT_BYTES) break;
    inflatedLength += length;
    end += size;
    size = blockSize(bytes, end);
  }
  return { blocks: bytes.subarray(0, end), inflatedLength };
}

function inflate({ blocks, inflatedLength }: Blocks): Batch['inflated'] {
  return new Promise((resolve) => {
    const engine = createLendingEngine(createGunzip);
    const chunks: Buffer[] = [];
    let length = 0;
    engine.on('data', (chunk: Buffer) => {
      chunks.push(copyIfShort(chunk));
      length += chunk.length;
      if (length > inflatedLength) engine.destroy();
    });
    engine.on('end', () => resolve(engine.bytesWritten === blocks.length ? chunks : undefined));
    engine.on('error', () => {}).on('close', () => resolve(undefined));
    engine.end(blocks);
  });
}
