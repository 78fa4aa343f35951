import type { ByteQueue } from '../byte-queue.js';

export type Compression = 'gzip' | 'zstd';

export function detectCompression(head: Buffer): Compression | undefined {
  if (head[0] === 0x1f && head[1] === 0x8b) return 'gzip';
  if (head.length < 4) return undefined;
  return isZstdFrame(head) || isSkippableFrame(head) ? 'zstd' : undefined;
}

export function isZstdFrame(head: Buffer): boolean {
  return head.readUInt32LE(0) === 0xfd2fb528;
}

export function isSkippableFrame(head: Buffer): boolean {
  return head.readUInt32LE(0) >>> 4 === 0x184d2a5;
}

/** Throws a `Refusal` for input that is corrupt or cut off. `storedSize` lets a small input take small buffers. */
export async function* decompress(
  input: ByteQueue,
  compression: Compression,
  storedSize?: number,
): AsyncGenerator<Buffer> {
  try {
    if (compression === 'gzip') yield* (await import('./gzip.js')).gunzip(input, storedSize);
    else yield* (await import('./zstd.js')).unzstd(input);
  } finally {
    await input.close();
  }
}
