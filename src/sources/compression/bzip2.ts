import bzip2 from '@openpgp/unbzip2-stream/lib/bzip2.js';
import type { ByteQueue } from '../bytes/byte-queue.js';
import { corrupt, skipPadding } from './engine.js';

const BLOCK_UNIT = 100_000;
/** A symbol takes at most 20 bits, and a block's tables far less than the rest. */
const MOST_STORED_BYTES_PER_SYMBOL = 3;
const HEADER_BYTES = 4;
const CHUNK_BYTES = 256 * 1024;

/**
 * Decodes every stream, a block at a time. The library's own stream holds a block's output as an array of numbers, so that a
 * file of 82 bytes can take 1.7 GiB. It also takes half as long again, and refuses padding. So its block decoder is driven from
 * here, which is why its version is exact. The builds of libbzip2 in WebAssembly decode only a whole input at once.
 */
export async function* bunzip(input: ByteQueue): AsyncGenerator<Buffer> {
  let work = new Int32Array(0);
  do {
    const reader = new BitReader(input);
    const size = BLOCK_UNIT * (await reader.decode(HEADER_BYTES, (bits) => bzip2.header(bits)));
    if (work.length < size) work = new Int32Array(size);
    for (let checksum: number | null = 0; checksum !== null; ) {
      const chunks: Buffer[] = [];
      let chunk = Buffer.alloc(0);
      let length = 0;
      const write = (byte: number): void => {
        if (length === chunk.length) {
          chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, 1024 + length * 4));
          chunks.push(chunk);
          length = 0;
        }
        chunk[length++] = byte;
      };
      const before: number = checksum;
      checksum = await reader.decode(size * MOST_STORED_BYTES_PER_SYMBOL, (bits) =>
        bzip2.decompress(bits, write, work, size, before),
      );
      yield* chunks.slice(0, -1);
      yield chunk.subarray(0, length);
    }
  } while (await skipPadding(input));
}

class BitReader {
  /** The bits of the queue's first byte that have been read. */
  private used = 0;

  constructor(private readonly input: ByteQueue) {}

  /** Runs a step of the decoder, which cannot wait, over at most `length` bytes. Asked for `null` bits, it aligns. */
  async decode<Result>(length: number, step: (bits: (count: number | null) => number) => Result): Promise<Result> {
    const bytes = await this.input.peek(length);
    let position = this.used;
    const bits = (count: number | null): number => {
      let value = 0;
      for (let left = count ?? -position & 7; left > 0; ) {
        if (position >> 3 >= bytes.length) throw new RangeError('unexpected end of file');
        const unread = 8 - (position & 7);
        const taken = Math.min(left, unread);
        value = (value << taken) | ((bytes[position >> 3] >> (unread - taken)) & ((1 << taken) - 1));
        position += taken;
        left -= taken;
      }
      return value;
    };
    let result: Result;
    try {
      result = step(bits);
    } catch (thrown) {
      // If the source has failed, reading on throws its error, which is the real cause.
      if (this.input.hasFailed) await this.input.skip(Number.POSITIVE_INFINITY);
      throw corrupt(
        'bzip2',
        thrown instanceof RangeError ? thrown : new Error('a block is not valid', { cause: thrown }),
      );
    }
    await this.input.skip(position >> 3);
    this.used = position & 7;
    return result;
  }
}
