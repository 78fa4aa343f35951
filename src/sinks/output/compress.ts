import type { Duplex } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { OutputCompression } from '../formats/format.js';
import { BLOCK_BYTES, GzipBlocks } from './gzip-blocks.js';
import { createZstdEncoder, ZstdBlocks, zstd } from './zstd-blocks.js';

/** Turns all that is written to it into one gzip member or one zstd frame, since some readers stop after the first. */
export function createCompressor(compression: OutputCompression): Duplex {
  return compression === 'gzip' ? new GzipBlocks() : new ZstdBlocks();
}

export async function compress(bytes: Buffer, compression: OutputCompression): Promise<Buffer> {
  // Thousands of partitions may each have a few rows to add, so those get no large buffers.
  const isSmall = bytes.length <= BLOCK_BYTES;
  if (isSmall && compression === 'gzip') return promisify(zlib.gzip)(bytes);
  // What is added at a time is a few MiB at most, which does not repay the start of zstd's threads.
  const compressor =
    compression === 'gzip' ? new GzipBlocks() : createZstdEncoder({ chunkSize: (isSmall ? 16 : 256) * 1024 });
  return Buffer.concat(await compressor.end(bytes).toArray());
}

/** Decompresses the first bytes of a file, until they have given `length` bytes or run out. */
export async function decompressStart(start: Buffer, compression: OutputCompression, length: number): Promise<Buffer> {
  const decoder =
    compression === 'gzip'
      ? zlib.createGunzip({ finishFlush: zlib.constants.Z_SYNC_FLUSH })
      : zstd.createZstdDecompress({ finishFlush: zstd.constants.ZSTD_e_flush });
  let plain = Buffer.alloc(0);
  for await (const chunk of decoder.end(start)) {
    plain = Buffer.concat([plain, chunk]);
    if (plain.length >= length) break;
  }
  return plain;
}
