export type Compression = 'gzip' | 'zstd';

export function detectCompression(firstBytes: Buffer): Compression | undefined {
  if (firstBytes[0] === 0x1f && firstBytes[1] === 0x8b) return 'gzip';
  if (firstBytes.length < 4) return undefined;
  return isZstdFrame(firstBytes) || isSkippableFrame(firstBytes) ? 'zstd' : undefined;
}

export function isZstdFrame(firstBytes: Buffer): boolean {
  return firstBytes.readUInt32LE(0) === 0xfd2fb528;
}

export function isSkippableFrame(firstBytes: Buffer): boolean {
  return firstBytes.readUInt32LE(0) >>> 4 === 0x184d2a5;
}
