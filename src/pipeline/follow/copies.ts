import { resolve } from 'node:path';
import { type FoundFile, statAll } from '../../sources/list-inputs.js';
import type { Bookmark } from '../checkpoint/bookmark.js';
import { FINGERPRINT_BYTES } from '../checkpoint/fingerprint-bytes.js';
import type { Recogniser } from '../checkpoint/recognise.js';
import { isRelative, withoutCompression } from './rotated-names.js';

/** A file that looks like a copy of another is left alone this long after its last change, for the rotation to finish. */
const COPY_SETTLES_MS = 5000;

/** Whether a file may be the copy, plain or compressed, that a rotation is making of `original`. */
export async function isCopyInProgress(recogniser: Recogniser, file: FoundFile, original: FoundFile): Promise<boolean> {
  if (Date.now() - file.stats.ctimeMs > COPY_SETTLES_MS || file.stats.size === 0) return false;
  const [current] = await statAll([original.name]);
  if (current?.stats.ino !== original.stats.ino) return false;
  const isCompressed = withoutCompression(file.name) !== file.name;
  if (isCompressed && withoutCompression(resolve(file.name)) !== resolve(original.name)) return false;
  // An original that was written after its copy is longer than that.
  if (!isCompressed && current.stats.mtimeMs > file.stats.mtimeMs && current.stats.size <= file.stats.size)
    return false;
  for (const offset of isCompressed ? [0] : [0, Math.max(0, file.stats.size - FINGERPRINT_BYTES)]) {
    const copied = await recogniser.read(file, { offset, length: FINGERPRINT_BYTES });
    if (!copied.equals(await recogniser.read(current, { offset, length: copied.length }))) return false;
  }
  return true;
}

/** Whether a file is a copy of a content that was made before the last of that was written and read. */
export async function isShortCopy(recogniser: Recogniser, file: FoundFile, bookmark: Bookmark): Promise<boolean> {
  if (!bookmark.hasStarted || file.stats.mtimeMs > (bookmark.mtimeMs ?? 0)) return false;
  if (!isRelative(resolve(file.name), bookmark.path)) return false;
  const { head, tail, offset } = bookmark.reached;
  if (await recogniser.reaches(file, tail.offset + tail.length)) return false;
  if (await recogniser.reaches(file, head.offset + head.length)) return recogniser.startsWith(file, head);
  // Too short for the hash to tell. That is enough to pass it over, but not to go on in it.
  return !(await recogniser.reaches(file, offset));
}
