import { basename, resolve } from 'node:path';
import { printable } from '../errors/printable.js';
import type { FoundFile } from '../sources/listing/list-inputs.js';
import type { Bookmark } from './bookmark.js';
import { isBornBefore } from './file-identity.js';
import type { Recogniser } from './recognise.js';
import { extendsName, hasCompressedName, isNamedAfter, resembles } from './rotated-names.js';

export interface Circumstances {
  /** Whether another content has taken the name that this one had. */
  isNameReused: boolean;
  /** Whether the content is known to have ended where its bookmark stands. */
  isFinished: boolean;
}

/**
 * Whether a file with another name and inode holds a content because it was rotated there. The bytes alone cannot
 * tell, since today's export may well begin with all of yesterday's.
 */
export async function isRotatedCopy(
  recogniser: Recogniser,
  file: FoundFile,
  bookmark: Bookmark,
  { isNameReused, isFinished }: Circumstances,
): Promise<boolean> {
  const path = resolve(file.name);
  const { place, mtimeMs = 0, reached } = bookmark;
  // Compressors and mv keep a file's time.
  const hasSameTime = Math.abs(file.stats.mtimeMs - mtimeMs) < 1;
  const isNewlyCompressed = hasCompressedName(path) && !hasCompressedName(place) && !bookmark.wasReadWhole;
  const isSignOf = (name: string): boolean => {
    if (extendsName(path, name) || (isNewlyCompressed && extendsName(basename(path), basename(name)))) return true;
    // Any other name could be that of the next export, so it counts only if a new file has taken over the old name.
    if (!isNameReused) return false;
    return (
      isNewlyCompressed || isNamedAfter(path, name) || (resembles(path, name) && !isBornBefore(file.stats, mtimeMs))
    );
  };
  const isByName = [bookmark.path, place].some(isSignOf);
  if (isByName && !isFinished) return recogniser.holds(file, bookmark);
  if (!bookmark.hasStarted || !(hasSameTime || (isNewlyCompressed && isByName))) return false;
  const end = Math.max(reached.offset, reached.tail.offset + reached.tail.length);
  return (await recogniser.holds(file, bookmark)) && !(await recogniser.reaches(file, end + 1));
}

/** The warning for a file that holds a content which is gone, with no sign that it was rotated there. */
export function describeRepeat(name: string, { place }: Bookmark): string {
  return printable(
    `${name}: It begins with all that was read from ${place}, which is gone, but shows no sign of being its ` +
      'rotation. It is read from its start, so those lines may come twice.',
  );
}
