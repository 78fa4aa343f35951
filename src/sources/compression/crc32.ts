import zlib from 'node:zlib';

/** Continues the CRC-32 `previous` over more bytes. The CRC of no bytes is 0. */
export function crc32(bytes: Buffer, previous: number): number {
  // For an empty buffer that has no memory, zlib returns 0 rather than `previous`.
  return bytes.length === 0 ? previous : (zlib.crc32 ?? crc32FromTrailer)(bytes, previous);
}

/**
 * Node before 20.15 has no `crc32`, so this reads it from the trailer of a stored gzip member. That CRC starts afresh,
 * but XORing `previous` into the first four bytes has the same effect as continuing from it.
 */
export function crc32FromTrailer(bytes: Buffer, previous: number): number {
  const mixed = Buffer.from(bytes);
  for (let index = 0; index < Math.min(4, mixed.length); index++) mixed[index] ^= previous >>> (index * 8);
  const stored = zlib.gzipSync(mixed, { level: 0, chunkSize: mixed.length + 1024 });
  const unmixed = mixed.length < 4 ? previous >>> (mixed.length * 8) : 0;
  return (stored.readUInt32LE(stored.length - 8) ^ unmixed) >>> 0;
}
