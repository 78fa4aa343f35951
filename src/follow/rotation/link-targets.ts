import { readlink, realpath } from 'node:fs/promises';
import { basename, dirname, extname, join, resolve, sep } from 'node:path';
import { ignore } from '../../chain/pending.js';
import { withoutCompression, withoutUnreadableEnding } from '../../checkpoint/rotated-names.js';
import { isLink, realPathOf } from '../disk/small-calls.js';
import type { NearbyFiles } from './nearby-files.js';

/** A number, or several that make up a date. It is captured, so that `split` puts these at the odd indexes. */
const STAMP = /(\d+(?:[._:T-]\d+)*)/;

/** Where a symbolic link leads, even if nothing is there now. `undefined` for any other path. */
export async function resolveLink(path: string): Promise<string | undefined> {
  const target = (await isLink(path)) && (await readlink(path).catch(ignore));
  if (!target) return undefined;
  return realpath(path).catch(async () => resolve(await realpath(dirname(path)).catch(() => dirname(path)), target));
}

/** Where a path leads through links among its directories. `undefined` where there are none. */
export async function resolveDirectoryLinks(path: string): Promise<string | undefined> {
  const directory = await realPathOf(dirname(path));
  return directory === undefined || directory === dirname(path) ? undefined : join(directory, basename(path));
}

export function compareNames(one: string, other: string): number {
  return one.localeCompare(other, 'en', { numeric: true });
}

/**
 * Where a link may have pointed on its way from one target to another. The paths `between` differ from the two only
 * where those differ from each other, and sort between them, as dated names do. The `possible` ones may or may not have been targets.
 */
export async function findMissedTargets(
  from: string,
  to: string,
  nearby: NearbyFiles,
): Promise<{ between: string[]; possible: string[] }> {
  const [earlier, later] = [withoutCompression(from).split(sep), to.split(sep)];
  const first = earlier.findIndex((segment, index) => segment !== later[index]);
  if (first < 0) return { between: [], possible: [] };
  const outline = (segments: string[]): string => segments.join(sep).replace(new RegExp(STAMP, 'g'), '0');
  if (outline(earlier) !== outline(later)) {
    const listed = await Promise.all([...new Set([from, to].map(dirname))].map((path) => nearby.listDirectory(path)));
    const beside = listed.flatMap((listing) => listing.startingWith(''));
    const isOfKind = (path: string): boolean => extname(withoutCompression(path)) === extname(to);
    // Where directories differ, as `blue/app.log` and `green/app.log` do, so may others beside them.
    const rest = later.slice(first + 1);
    if (rest.length > 0) {
      const parent = await nearby.listDirectory(resolve(later.slice(0, first).join(sep) + sep));
      return {
        between: [],
        possible: [...beside.filter(isOfKind), ...parent.startingWith('').map((directory) => join(directory, ...rest))],
      };
    }
    return { between: [], possible: beside.filter(isOfKind) };
  }
  let paths = [earlier.slice(0, first).join(sep) + sep];
  const [lowest, highest] = [earlier.join(sep), to];
  for (let index = first; index < earlier.length; index++) {
    const pattern = patternOf(earlier[index], later[index]);
    const listed = await Promise.all(paths.map((directory) => nearby.listDirectory(resolve(directory))));
    paths = listed
      .flatMap((listing) => listing.startingWith(earlier[index].split(STAMP)[0]))
      .map((path) => withoutCompression(withoutUnreadableEnding(path)))
      .filter((path) => pattern.test(path.slice(path.lastIndexOf(sep) + 1)));
  }
  const isBetween = (path: string): boolean => compareNames(lowest, path) < 0 && compareNames(path, highest) < 0;
  return { between: paths.filter(isBetween).sort(compareNames), possible: paths.filter((path) => !isBetween(path)) };
}

/** A stamp may vary where the two differ in it, or where it is a whole name, as the day is in `2026/01/31`. */
function patternOf(one: string, other: string): RegExp {
  const others = other.split(STAMP);
  const parts = one.split(STAMP).map((part, index) => {
    const varies = index % 2 === 1 && (part !== others[index] || part === one);
    return varies ? STAMP.source : part.replace(/[^\w-]/g, '\\$&');
  });
  return new RegExp(`^${parts.join('')}$`);
}
