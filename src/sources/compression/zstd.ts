import zlib from 'node:zlib';
import { Refusal } from '../../errors/fault.js';
import { ByteQueue } from '../bytes/byte-queue.js';
import { corrupt, createLeasingEngine, type Engine, runEngine } from './engine.js';
import { decodeSideBySide } from './side-by-side.js';
import { isSkippableFrame, isZstdFrame } from './signatures.js';
import {
  BLOCK_HEADER,
  checksumLength,
  headerLength,
  LARGEST_WINDOW,
  LONGEST_HEADER,
  parseBlockHeader,
  SKIPPABLE_HEADER,
  windowSize,
  ZSTD_FRAMES,
} from './zstd-frames.js';

/** What `node:zlib` has from Node 22.15 on. */
interface Zstd {
  createZstdDecompress?: (options: object) => Engine;
  zstdDecompressSync(bytes: Buffer): Buffer;
}

/** Two frames of one line feed each, which show whether Node's decoder stops at the end of a frame. */
const TWO_FRAMES = Buffer.from('28b52ffd20010900000a'.repeat(2), 'hex');
let stopsAtEnds: boolean | undefined;

export async function* unzstd(input: ByteQueue): AsyncGenerator<Buffer> {
  const { createZstdDecompress, zstdDecompressSync } = zlib as unknown as Zstd;
  refuseLargeWindow(await input.peek(LONGEST_HEADER));
  if (!createZstdDecompress) return yield* (await import('./zstd-wasm.js')).decodeInWasm(input);
  let triesBatches = true;
  // Here Node's decoder is given one frame at a time: releases differ in whether they go on to the next, or notice a cut.
  while ((await input.peek(1)).length > 0 || input.hasFailed) {
    const firstBytes = await peekExactly(input, SKIPPABLE_HEADER);
    if (isSkippableFrame(firstBytes)) {
      for await (const _ of takeExactly(input, SKIPPABLE_HEADER + firstBytes.readUInt32LE(4)));
      continue;
    }
    if (!isZstdFrame(firstBytes)) throw corrupt('zstd', 'other data follows the last frame');
    yield* runEngine(createLeasingEngine(createZstdDecompress), new ByteQueue(takeFrame(input, firstBytes[4])), 'zstd');
    // The first frame is never in a batch, since most files have no other.
    if (!triesBatches || (await input.peek(1)).length === 0) continue;
    stopsAtEnds ??= zstdDecompressSync(TWO_FRAMES).length < 2;
    triesBatches = yield* decodeSideBySide(input, { ...ZSTD_FRAMES, stopsAtEnds }, createZstdDecompress);
  }
}

/** Explains a window that is too large, since the decoders would only report the frame as corrupt. */
function refuseLargeWindow(firstBytes: Buffer): void {
  if (firstBytes.length < LONGEST_HEADER || !isZstdFrame(firstBytes) || windowSize(firstBytes) <= LARGEST_WINDOW)
    return;
  throw new Refusal(
    'ERR_CORRUPT_INPUT',
    'The zstd data needs a window of more than 128 MiB, as `zstd --long` can make. Pipe it through `zstd -dc --long=31`.',
  );
}

/** The bytes of one frame, as they arrive. */
async function* takeFrame(input: ByteQueue, descriptor: number): AsyncGenerator<Buffer> {
  yield* takeExactly(input, headerLength(descriptor));
  for (let isLast = false; !isLast; ) {
    const block = parseBlockHeader(await peekExactly(input, BLOCK_HEADER));
    isLast = block.isLast;
    yield* takeExactly(input, block.storedLength);
  }
  yield* takeExactly(input, checksumLength(descriptor));
}

async function peekExactly(input: ByteQueue, length: number): Promise<Buffer> {
  const bytes = await input.peek(length);
  if (bytes.length >= length) return bytes;
  // This throws the source's own error, where that is why the bytes are missing.
  await input.skip(length);
  throw corrupt('zstd', 'unexpected end of file');
}

async function* takeExactly(input: ByteQueue, length: number): AsyncGenerator<Buffer> {
  let missing = length;
  for await (const chunk of input.take(length)) {
    missing -= chunk.length;
    yield chunk;
  }
  if (missing > 0) throw corrupt('zstd', 'unexpected end of file');
}
