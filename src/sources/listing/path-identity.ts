import { type BigIntStats, readlinkSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';

const MOST_LINKS = 40;

/** Whether two paths lead to one file, or would once it is made. */
export function isSamePath(one: string, other: string): boolean {
  return one === other || identifyPath(one) === identifyPath(other);
}

/**
 * Text that is equal for all the names of one file or directory, hard links too. It is only for comparing at once, since
 * it changes when the file is made or replaced. A path that leads nowhere yet is known by its directory and its name.
 */
export function identifyPath(path: string): string {
  const stats = attempt(() => statSync(path, { bigint: true, throwIfNoEntry: false }));
  // Some network drives give every file the number 0.
  if (stats && stats.ino !== 0n) return identifyStats(stats);
  const canonical = canonicalPath(path);
  const directory = dirname(canonical);
  return directory === canonical ? canonical : `${identifyPath(directory)}/${foldName(basename(canonical))}`;
}

/** Node hands these numbers over as signed ones. */
export function identifyStats({ dev, ino }: BigIntStats): string {
  return `${BigInt.asUintN(64, dev)}:${BigInt.asUintN(64, ino)}`;
}

/**
 * The absolute path with every link followed, also one whose file is yet to be made, and in the letter case that is on
 * disk. What does not exist or cannot be looked up, such as the wildcards of a glob, stays as it is spelled.
 */
export function canonicalPath(path: string, linksLeft = MOST_LINKS): string {
  const real = attempt(() => realpathSync.native(path));
  if (real !== undefined || dirname(path) === path) return plainPath(real ?? path);
  const directory = canonicalPath(dirname(path), linksLeft);
  const own = join(directory, basename(path));
  const link = linksLeft > 0 ? attempt(() => readlinkSync(own)) : undefined;
  // Not joined, since `..` after a link leads to the parent of the link's target.
  return link === undefined ? own : canonicalPath(isAbsolute(link) ? link : directory + sep + link, linksLeft - 1);
}

/** The absolute path, without asking the disk. On Windows it has no `\\?\` prefix, and its drive letter is a capital. */
export function plainPath(path: string): string {
  return resolve(withoutNamespace(path)).replace(/^[a-z]:/, (drive) => drive.toUpperCase());
}

/** On Windows, `\\?\C:\a` becomes `C:\a`, and `\\?\UNC\server` becomes `\\server`. */
export function withoutNamespace(path: string): string {
  if (process.platform !== 'win32') return path;
  return path.replace(/^[\\/]{2}[?.][\\/](?=[a-z]:)/i, '').replace(/^[\\/]{2}[?.][\\/]UNC[\\/]/i, '\\\\');
}

/** A name as the usual file system here compares it: Windows ignores letter case, and macOS also how accents are composed. */
export function foldName(name: string): string {
  if (process.platform === 'darwin') return name.normalize('NFD').toLowerCase();
  return process.platform === 'win32' ? name.toLowerCase() : name;
}

/** For a look-up whose failure only means that nothing is known. */
export function attempt<Result>(lookUp: () => Result): Result | undefined {
  try {
    return lookUp();
  } catch {
    return undefined;
  }
}
