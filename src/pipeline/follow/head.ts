import { Refusal } from '../../errors/fault.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import { type FoundFile, isMissing } from '../../sources/list-inputs.js';
import { type Bytes, type OpenOptions, openBytes } from '../../sources/open-input.js';
import { detectEncoding } from '../../text/encoding/detect-encoding.js';
import type { Head } from '../checkpoint/bookmark.js';
import { FINGERPRINT_BYTES } from '../checkpoint/fingerprint-bytes.js';

/** Fewer bytes only at the end. No call asks for an earlier offset than the one before it. */
type ReadForward = (offset: number, length: number) => Promise<Buffer>;

const HOLE_READ_BYTES = 1024 * 1024;
const ZEROS = Buffer.alloc(4096);

/** A file's first bytes after decompression. None where it is empty, gone or not yet readable. */
export async function readHead(file: FoundFile, opening: OpenOptions): Promise<Head> {
  let bytes: Bytes | undefined;
  try {
    bytes = await openBytes(file, opening);
    return await findHead(readForward(bytes));
  } catch (thrown) {
    if (!(thrown instanceof Refusal || thrown instanceof SeamlineError || isMissing(thrown))) throw thrown;
    return { offset: 0, bytes: Buffer.alloc(0) };
  } finally {
    await bytes?.close();
  }
}

export async function findHead(read: ReadForward): Promise<Head> {
  const offset = await measureHole(read);
  return { offset, bytes: Buffer.from(await read(offset, FINGERPRINT_BYTES)) };
}

function readForward({ store, queue }: Bytes): ReadForward {
  if (store) return (offset, length) => store.read(Math.min(offset, store.size), Math.min(offset + length, store.size));
  let passed = 0;
  return async (offset, length) => {
    await queue.skip(offset - passed);
    passed = offset;
    return (await queue.peek(length)).subarray(0, length);
  };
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
