import type { ByteQueue } from '../bytes/byte-queue.js';
import type { Compression } from './signatures.js';

/** Throws a `Refusal` for input that is corrupt or cut off. `storedSize` lets a small input take small buffers. */
export async function* decompress(
  input: ByteQueue,
  compression: Compression,
  storedSize?: number,
): AsyncGenerator<Buffer> {
  try {
    if (compression === 'gzip') yield* (await import('./gzip.js')).gunzip(input, storedSize);
    else if (compression === 'bzip2') yield* (await import('./bzip2.js')).bunzip(input);
    else if (compression === 'xz') yield* (await import('./xz.js')).unxz(input);
    else yield* (await import('./zstd.js')).unzstd(input);
  } finally {
    await input.close();
  }
}
