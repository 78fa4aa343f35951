import type { Duplex } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { OutputCompression } from '../formats/format.js';
import { BLOCK_BYTES, GzipBlocks } from './gzip-blocks.js';

/** What `node:zlib` has from Node 22.15 on. */
interface Zstd {
  createZstdCompress(options: object): Duplex;
  createZstdDecompress(options: object): Duplex;
  constants: { ZSTD_c_checksumFlag: number; ZSTD_e_flush: number };
}

const zstd = zlib as unknown as Zstd;

/** Turns all that is written to it into one gzip member or one zstd frame, since some readers stop after the first. */
export function createCompressor(compression: OutputCompression, chunkSize = 256 * 1024): Duplex {
  if (compression === 'gzip') return new GzipBlocks();
  const params = { [zstd.constants.ZSTD_c_checksumFlag]: 1 };
  return zstd.createZstdCompress({ params, chunkSize, writableHighWaterMark: 4 * 1024 * 1024 });
}

export async function compress(bytes: Buffer, compression: OutputCompression): Promise<Buffer> {
  // Thousands of partitions may each have a few rows to add, so those get no large buffers.
  const isSmall = bytes.length <= BLOCK_BYTES;
  if (isSmall && compression === 'gzip') return promisify(zlib.gzip)(bytes);
  const compressor = createCompressor(compression, isSmall ? 16 * 1024 : undefined);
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
