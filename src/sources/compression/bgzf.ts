import type { ByteQueue } from '../bytes/byte-queue.js';
import { USUAL_LEASE } from '../bytes/lease.js';
import type { Lookahead, Member, MemberFormat, Reading } from './batches.js';

const FIXED_HEADER = 12;
const HAS_EXTRA = 4;
/** The end marker is a block of no data. */
const EMPTY_BLOCK_BYTES = 28;
const SHORTEST_BLOCK = 26;

export const BGZF_BLOCKS: MemberFormat = { measure: measureBlock, batchBytes: USUAL_LEASE, flushesWithin: false };

/**
 * Follows the blocks of BGZF, as bgzip writes it (SAM specification, section 4.1). Each is a whole gzip member, so only
 * the marker at the end tells a file from one that was cut between two of them.
 */
export class BgzfWatcher {
  /** Whether the bytes so far are BGZF whose last block is not the marker. */
  lacksMarker = false;
  private isOver = false;
  private header: Buffer = Buffer.alloc(0);
  private restOfBlock = 0;

  async *watch(chunks: ByteQueue): AsyncGenerator<Buffer> {
    for await (const chunk of chunks.take(Number.POSITIVE_INFINITY)) {
      if (!this.isOver) this.pass(chunk);
      yield chunk;
    }
  }

  private pass(chunk: Buffer): void {
    const bytes = this.header.length > 0 ? Buffer.concat([this.header, chunk]) : chunk;
    let index = this.restOfBlock;
    for (let size = blockSize(bytes, index); size !== undefined; size = blockSize(bytes, index)) {
      // Zero padding leaves the verdict as it is. A plain gzip member after the blocks needs no end marker.
      if (bytes[index] !== 0) this.lacksMarker = size > EMPTY_BLOCK_BYTES;
      this.isOver = size === 0;
      if (this.isOver) return;
      index += size;
    }
    this.restOfBlock = Math.max(0, index - bytes.length);
    this.header = Buffer.from(bytes.subarray(index));
  }
}

function* measureBlock(ahead: Lookahead, start: number): Reading<Member | undefined> {
  const fixed = yield* ahead.read(start, FIXED_HEADER);
  const size = blockSize(fixed, 0) ?? blockSize(yield* ahead.read(start, FIXED_HEADER + fixed.readUInt16LE(10)), 0);
  if (!size || size < SHORTEST_BLOCK) return undefined;
  const end = start + size;
  return { end, decodedLength: (yield* ahead.read(end - 4, 4)).readUInt32LE(0) };
}

/** Gives the size of the block at `start`, 0 if no block starts there, or `undefined` if its header is incomplete. */
function blockSize(bytes: Buffer, start: number): number | undefined {
  if (start + FIXED_HEADER > bytes.length) return undefined;
  if (bytes[start] !== 0x1f || !(bytes[start + 3] & HAS_EXTRA)) return 0;
  const end = start + FIXED_HEADER + bytes.readUInt16LE(start + 10);
  if (end > bytes.length) return undefined;
  for (let field = start + FIXED_HEADER; field + 6 <= end; field += 4 + bytes.readUInt16LE(field + 2)) {
    if (bytes.toString('latin1', field, field + 4) === 'BC\x02\0') return bytes.readUInt16LE(field + 4) + 1;
  }
  return 0;
}
