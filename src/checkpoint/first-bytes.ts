import { detectEncoding } from '../text/encoding/detect-encoding.js';
import { FINGERPRINT_BYTES } from './fingerprint-bytes.js';

/** An input's first bytes, which lie after any leading hole. */
export interface FirstBytes {
  offset: number;
  bytes: Buffer;
}

/** Gives fewer bytes only at the end of the input. A caller must never ask for an earlier offset than it did before. */
export type ReadForward = (offset: number, length: number) => Promise<Buffer>;

const HOLE_READ_BYTES = 1024 * 1024;
const ZEROS = Buffer.alloc(4096);

export async function findFirstBytes(read: ReadForward): Promise<FirstBytes> {
  const start = await read(0, FINGERPRINT_BYTES);
  const offset = start[0] === 0 ? await measureHole(read) : 0;
  return { offset, bytes: Buffer.from(offset === 0 ? start : await read(offset, FINGERPRINT_BYTES)) };
}

/** The length of the NULs that a writer leaves before its lines when its file was truncated under it. */
export async function measureHole(read: ReadForward): Promise<number> {
  for (let offset = 0, length = ZEROS.length; ; offset += length, length = HOLE_READ_BYTES) {
    const bytes = await read(offset, length);
    let index = 0;
    while (bytes.subarray(index, index + ZEROS.length).equals(ZEROS)) index += ZEROS.length;
    while (bytes[index] === 0) index++;
    if (index === length) continue;
    // Big-endian text begins with NULs of its own.
    for (const width of index > 0 ? [4, 2] : []) {
      const aligned = index - (index % width);
      const start = bytes.subarray(aligned, aligned + 64);
      if (detectEncoding(start).encoding === `utf-${width * 8}be`) return offset + aligned;
    }
    return offset + index;
  }
}
