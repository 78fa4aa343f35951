// What the headers of a zstd frame and of its blocks say (RFC 8878, section 3.1.1).
import { LARGEST_MEMBER, type Lookahead, type Member, type MemberFormat, type Reading } from './batches.js';
import { isSkippableFrame, isZstdFrame } from './signatures.js';

export const LONGEST_HEADER = 18;
export const SKIPPABLE_HEADER = 8;
export const BLOCK_HEADER = 3;
/** Both decoders refuse a frame that needs more memory than this. */
export const LARGEST_WINDOW = 128 * 1024 * 1024;
const LARGEST_BLOCK = 128 * 1024;
const RUN_LENGTH_BLOCK = 1;
const COMPRESSED_BLOCK = 2;
const SINGLE_SEGMENT = 0x20;
const HAS_CHECKSUM = 4;
const DICTIONARY_ID_BYTES = [0, 1, 2, 4];

export const ZSTD_FRAMES: MemberFormat = { measure: measureFrame, batchBytes: 4 * 1024 * 1024, flushesWithin: true };

export function headerLength(descriptor: number): number {
  return (descriptor & SINGLE_SEGMENT ? 5 : 6) + DICTIONARY_ID_BYTES[descriptor & 3] + contentSizeBytes(descriptor);
}

export function checksumLength(descriptor: number): number {
  return descriptor & HAS_CHECKSUM ? 4 : 0;
}

/** A frame of a single segment has no window of its own, and needs room for its whole content. */
export function windowSize(header: Buffer): number {
  if (header[4] & SINGLE_SEGMENT) return contentSize(header) as number;
  return 2 ** (10 + (header[5] >> 3)) * (1 + (header[5] & 7) / 8);
}

interface BlockHeader {
  isLast: boolean;
  isCompressed: boolean;
  /** The decoded size of the block, or the stored size if the block is compressed. */
  size: number;
  /** The stored size of the block, including its header. */
  storedLength: number;
}

export function parseBlockHeader(bytes: Buffer): BlockHeader {
  const bits = bytes.readUIntLE(0, BLOCK_HEADER);
  const type = (bits >> 1) & 3;
  const size = bits >> 3;
  const storedLength = BLOCK_HEADER + (type === RUN_LENGTH_BLOCK ? 1 : size);
  return { isLast: (bits & 1) === 1, isCompressed: type === COMPRESSED_BLOCK, size, storedLength };
}

/** pzstd, and whatever compresses a pipe, states no content size. The number of blocks then bounds it. */
function* measureFrame(ahead: Lookahead, start: number): Reading<Member | undefined> {
  const firstBytes = yield* ahead.read(start, SKIPPABLE_HEADER);
  if (isSkippableFrame(firstBytes))
    return { end: start + SKIPPABLE_HEADER + firstBytes.readUInt32LE(4), decodedLength: 0 };
  if (!isZstdFrame(firstBytes)) return undefined;
  const header = yield* ahead.read(start, headerLength(firstBytes[4]));
  const stated = contentSize(header);
  // The decoder checks neither the window nor the size of a block in a frame that it is given whole.
  const window = windowSize(header);
  if (window > LARGEST_WINDOW) return undefined;
  const largestBlock = Math.min(window, LARGEST_BLOCK);
  let end = start + header.length;
  let most = 0;
  while (Math.max(end - start, stated ?? most) <= LARGEST_MEMBER) {
    const block = parseBlockHeader(yield* ahead.read(end, BLOCK_HEADER));
    if (block.size > largestBlock) return undefined;
    end += block.storedLength;
    most += block.isCompressed ? largestBlock : block.size;
    if (block.isLast) return { end: end + checksumLength(header[4]), decodedLength: stated ?? most };
  }
  return undefined;
}

function contentSizeBytes(descriptor: number): number {
  return [descriptor & SINGLE_SEGMENT ? 1 : 0, 2, 4, 8][descriptor >> 6];
}

function contentSize(header: Buffer): number | undefined {
  const length = contentSizeBytes(header[4]);
  const index = headerLength(header[4]) - length;
  if (length === 0) return undefined;
  if (length === 8) return Number(header.readBigUInt64LE(index));
  return header.readUIntLE(index, length) + (length === 2 ? 256 : 0);
}
