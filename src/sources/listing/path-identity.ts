import { type BigIntStats, readlinkSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';

const MOST_LINKS = 40;

/** Whether two paths lead to one file, or would once it is made. */
export function isSamePath(one: string, other: string): boolean {
  return one === other || identifyPath(one) === identifyPath(other);
}

/**
 * Returns the same text for every name of one file or directory, hard links included. Do not store it, because it
 * changes when the file is made or replaced. A path that leads nowhere yet is known by its directory and its name.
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
 * Returns the absolute path in the letter case that is on disk. It follows every link, even to a file that is yet to be
 * made. A part that does not exist or cannot be looked up, such as a wildcard, is left unchanged.
 */
export function canonicalPath(path: string, linksLeft = MOST_LINKS): string {
  const real = attempt(() => realpathSync.native(path));
  if (real !== undefined || dirname(path) === path) return plainPath(real ?? path);
  const directory = canonicalPath(dirname(path), linksLeft);
  const own = join(directory, basename(path));
  const link = linksLeft > 0 ? attempt(() => readlinkSync(own)) : undefined;
  // `join` would be wrong here, since `..` after a link leads to the parent of the link's target.
  return link === undefined ? own : canonicalPath(isAbsolute(link) ? link : directory + sep + link, linksLeft - 1);
}

/** Makes a path absolute without asking the disk. On Windows it has no `\\?\` prefix, and its drive letter is a capital. */
export function plainPath(path: string): string {
  return resolve(withoutNamespace(path)).replace(/^[a-z]:/, (drive) => drive.toUpperCase());
}

/** On Windows, `\\?\C:\a` becomes `C:\a`, and `\\?\UNC\server` becomes `\\server`. */
export function withoutNamespace(path: string): string {
  if (process.platform !== 'win32') return path;
  return path.replace(/^[\\/]{2}[?.][\\/](?=[a-z]:)/i, '').replace(/^[\\/]{2}[?.][\\/]UNC[\\/]/i, '\\\\');
}

/** Prepares a name for comparing. Windows ignores letter case, and macOS also ignores how accents are composed. */
export function foldName(name: string): string {
  if (process.platform === 'darwin') return name.normalize('NFD').toLowerCase();
  return process.platform === 'win32' ? name.toLowerCase() : name;
}

/** Runs a look-up whose failure only means that nothing is known. */
export function attempt<Result>(lookUp: () => Result): Result | undefined {
  try {
    return lookUp();
  } catch {
    return undefined;
  }
}
