import type { FileHandle } from 'node:fs/promises';
import { readAt } from '../../sources/file-store.js';
import type { Seeker } from '../../sources/seek.js';
import type { Detection } from '../../text/detect-layout.js';
import { detectEncoding } from '../../text/encoding/detect-encoding.js';
import type { Position } from '../../text/position.js';

const HOLE_READ_BYTES = 1024 * 1024;
const ZEROS = Buffer.alloc(4096);

/** The length of the NULs that a writer leaves before its lines when its file was truncated under it. */
export async function measureHole(handle: FileHandle, size: number): Promise<number> {
  let hole = 0;
  for (let length = ZEROS.length; hole < size; length = HOLE_READ_BYTES) {
    const bytes = await readAt(handle, hole, length);
    let index = 0;
    while (bytes.subarray(index, index + ZEROS.length).equals(ZEROS)) index += ZEROS.length;
    while (bytes[index] === 0) index++;
    hole += index;
    if (index < bytes.length || bytes.length === 0) break;
  }
  // Big-endian text begins with NULs of its own.
  for (const width of hole > 0 ? [4, 2] : []) {
    const aligned = hole - (hole % width);
    if (detectEncoding(await readAt(handle, aligned, 64)).encoding === `utf-${width * 8}be`) return aligned;
  }
  return hole;
}

/** Where the last whole lines of a file start. Every line is counted, so that later ones have their true numbers. */
export async function findLastLines(
  seeker: Seeker,
  { format, start }: Detection,
  size: number,
  lines: number,
): Promise<Position> {
  const end = await seeker.walk(start, { offset: size, line: 0 });
  const last = await seeker.read(Math.max(start.offset, size - format.framing.terminatorLength), size);
  const wholeLines = end.line - (format.framing.countBreaks(last).isOpen ? 1 : 0);
  return wholeLines - lines === end.line ? end : seeker.walk(start, { offset: 0, line: wholeLines - lines });
}
