import type { Bookmark } from '../../checkpoint/bookmark.js';
import { birthOf, isBornBefore } from '../../checkpoint/file-identity.js';
import { FINGERPRINT_BYTES } from '../../checkpoint/fingerprint-bytes.js';
import type { Recogniser } from '../../checkpoint/recognise.js';
import { hasCompressedName, isNamedAfter, withoutCompression } from '../../checkpoint/rotated-names.js';
import type { FoundFile } from '../../sources/listing/list-inputs.js';
import { statFiles } from '../disk/small-calls.js';
import { ROTATION_MS } from '../reading/file-failure.js';

export function isFresh({ stats }: FoundFile): boolean {
  return Date.now() - stats.ctimeMs < ROTATION_MS;
}

/** Whether a file may be the copy, plain or compressed, that a rotation is making of the one at `originalPath`. */
export async function isCopyInProgress(
  recogniser: Recogniser,
  file: FoundFile,
  originalPath: string,
): Promise<boolean> {
  if (!isFresh(file)) return false;
  const isCompressed = hasCompressedName(file.name);
  if (isCompressed && withoutCompression(file.name) !== originalPath) return false;
  const [original] = await statFiles([originalPath]);
  if (!original || isBornBefore(file.stats, birthOf(original.stats) ?? 0)) return false;
  // An original that was written after its copy is longer than that.
  if (!isCompressed && original.stats.mtimeMs > file.stats.mtimeMs && original.stats.size <= file.stats.size)
    return false;
  // Every copy begins empty.
  if (file.stats.size === 0) return true;
  for (const offset of isCompressed ? [0] : [0, Math.max(0, file.stats.size - FINGERPRINT_BYTES)]) {
    const copied = await recogniser.read(file, { offset, length: FINGERPRINT_BYTES });
    if (copied.length === 0 && !isCompressed) return false;
    if (!copied.equals(await recogniser.read(original, { offset, length: copied.length }))) return false;
  }
  return true;
}

/** Whether a file is a copy of a content that was made before the last of that was written and read. */
export async function isShortCopy(recogniser: Recogniser, file: FoundFile, bookmark: Bookmark): Promise<boolean> {
  if (!bookmark.hasStarted || file.stats.mtimeMs > (bookmark.mtimeMs ?? 0)) return false;
  if (!isNamedAfter(file.name, bookmark.path) && !isNamedAfter(file.name, bookmark.place)) return false;
  const { first, tail, offset } = bookmark.reached;
  if ((await recogniser.reaches(file, tail.offset + tail.length)) || recogniser.failureOf(file)) return false;
  if (await recogniser.reaches(file, first.offset + first.length)) return recogniser.startsWith(file, first);
  // The file is too short to check by its hash. It counts as a copy only if it is also too short to be read on from the
  // offset.
  return !(await recogniser.reaches(file, offset));
}
