import zlib from 'node:zlib';
import { Refusal } from '../../errors/fault.js';
import { ByteQueue } from '../bytes/byte-queue.js';
import { corrupt, createLendingEngine, type Engine, runEngine } from './engine.js';
import { isSkippableFrame, isZstdFrame } from './signatures.js';

type CreateDecoder = (options: object) => Engine;

const RUN_LENGTH_BLOCK = 1;
const SINGLE_SEGMENT = 0x20;
const DICTIONARY_ID_BYTES = [0, 1, 2, 4];
const LONGEST_HEADER = 18;
/** Both decoders refuse a frame that needs more memory than this. */
const LARGEST_WINDOW = 128 * 1024 * 1024;

export async function* unzstd(input: ByteQueue): AsyncGenerator<Buffer> {
  const { createZstdDecompress } = zlib as { createZstdDecompress?: CreateDecoder };
  refuseLargeWindow(await input.peek(LONGEST_HEADER));
  if (!createZstdDecompress) return yield* (await import('./zstd-wasm.js')).decodeInWasm(input);
  // Node's decoder is given one frame at a time: releases differ in whether they go on to the next, or notice a cut.
  while ((await input.peek(8)).length > 0 || input.hasFailed) {
    const firstBytes = await peekExactly(input, 8);
    if (isSkippableFrame(firstBytes)) for await (const _ of takeExactly(input, 8 + firstBytes.readUInt32LE(4)));
    else if (!isZstdFrame(firstBytes)) throw corrupt('zstd', 'other data follows the last frame');
    else
      yield* runEngine(
        createLendingEngine(createZstdDecompress),
        new ByteQueue(takeFrame(input, firstBytes[4])),
        'zstd',
      );
  }
}

/** The decoders would only call such a frame corrupt. */
function refuseLargeWindow(firstBytes: Buffer): void {
  if (firstBytes.length < LONGEST_HEADER || !isZstdFrame(firstBytes) || windowSize(firstBytes) <= LARGEST_WINDOW)
    return;
  throw new Refusal(
    'ERR_CORRUPT_INPUT',
    'The zstd data needs a window of more than 128 MiB, as `zstd --long` can make. Pipe it through `zstd -dc --long=31`.',
  );
}

/** A frame of a single segment has no window of its own, and needs room for its whole content. */
function windowSize(firstBytes: Buffer): number {
  const descriptor = firstBytes[4];
  if (!(descriptor & SINGLE_SEGMENT)) return 2 ** (10 + (firstBytes[5] >> 3)) * (1 + (firstBytes[5] & 7) / 8);
  return firstBytes.readUIntLE(5 + DICTIONARY_ID_BYTES[descriptor & 3], [1, 2, 4, 6][descriptor >> 6]);
}

/** The bytes of one frame, found from its headers (RFC 8878, section 3.1.1). */
async function* takeFrame(input: ByteQueue, descriptor: number): AsyncGenerator<Buffer> {
  const isSingleSegment = (descriptor & SINGLE_SEGMENT) !== 0;
  const sizeBytes = [isSingleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6];
  yield* takeExactly(input, 5 + (isSingleSegment ? 0 : 1) + DICTIONARY_ID_BYTES[descriptor & 3] + sizeBytes);
  for (let isLast = false; !isLast; ) {
    const header = (await peekExactly(input, 3)).readUIntLE(0, 3);
    isLast = (header & 1) === 1;
    yield* takeExactly(input, 3 + (((header >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : header >> 3));
  }
  if (descriptor & 4) yield* takeExactly(input, 4);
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
