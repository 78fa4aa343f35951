export type Compression = 'gzip' | 'zstd' | 'bzip2' | 'xz';

/** bzip2 starts with four letters that text may, so the mark of its first block or of its end counts too. */
const LONG_MARKS = Array.from('123456789')
  .flatMap((level): [Compression, Buffer][] =>
    ['314159265359', '177245385090'].map((next) => ['bzip2', Buffer.from(`425a683${level}${next}`, 'hex')]),
  )
  .concat([['xz', Buffer.from('fd377a585a00', 'hex')]]);

export const LONGEST_MARK = 10;

/** Whether more bytes could still show a compression that these do not. */
export function isUndecided(firstBytes: Buffer): boolean {
  const { length, 0: first } = firstBytes;
  if (length < 4 && (first === 0x1f || first === 0x28 || first >> 4 === 5)) return true;
  return LONG_MARKS.some(([, mark]) => length < mark.length && mark.subarray(0, length).equals(firstBytes));
}

export function isZip(firstBytes: Buffer): boolean {
  return /^504b(0304|0506|0708)/.test(firstBytes.toString('hex', 0, 4));
}

export function detectCompression(firstBytes: Buffer): Compression | undefined {
  if (firstBytes[0] === 0x1f && firstBytes[1] === 0x8b) return 'gzip';
  if (firstBytes.length < 4) return undefined;
  if (isZstdFrame(firstBytes) || isSkippableFrame(firstBytes)) return 'zstd';
  return LONG_MARKS.find(
    ([, mark]) => mark[0] === firstBytes[0] && mark.equals(firstBytes.subarray(0, mark.length)),
  )?.[0];
}

export function isZstdFrame(firstBytes: Buffer): boolean {
  return firstBytes.readUInt32LE(0) === 0xfd2fb528;
}

export function isSkippableFrame(firstBytes: Buffer): boolean {
  return firstBytes.readUInt32LE(0) >>> 4 === 0x184d2a5;
}
