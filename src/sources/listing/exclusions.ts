import { lstat } from 'node:fs/promises';
import { basename, dirname, resolve } from 'node:path';
import { ignore } from '../../chain/pending.js';
import { quoted } from '../../errors/printable.js';
import { pathOf } from './absolute-path.js';
import { mapInGroups, statIfReachable } from './file-stats.js';
import { canonicalPath, foldName, identifyPath, identifyStats, isSamePath } from './path-identity.js';
import { selectExcluded, selectIncluded } from './select-by-glob.js';

interface Entry {
  name?: string;
  isLiteral?: boolean;
  mayExclude?: boolean;
}

/**
 * The `'!pattern'` entries of a list of inputs. A file is left out under any of its names, unless the inputs list the
 * excluded name beside the other: `['*.log', '!current.log']` is how to read a log once, and not again through its link.
 */
export class Exclusions {
  /** The patterns that start from a directory. The others are about names alone, and so not about a link's target. */
  private readonly placed: readonly string[];

  constructor(
    private readonly patterns: readonly string[],
    private readonly inputs: readonly Entry[],
  ) {
    this.placed = patterns.filter((pattern) => /[\\/]./.test(pattern) && !pattern.startsWith('**'));
  }

  /** The names that no pattern leaves out, in the same order. */
  async filter(names: readonly string[]): Promise<string[]> {
    if (this.patterns.length === 0 || names.length === 0) return [...names];
    const excluded = await this.match(this.patterns, names);
    const kept = names.filter((name) => !excluded.has(name));
    const aliases = await this.findAliases(kept);
    const unlisted = await this.dropListed(await this.match(this.placed, [...new Set(aliases.flat())]));
    return kept.filter((_, index) => !aliases[index].some((alias) => unlisted.has(alias)));
  }

  private async match(globs: readonly string[], paths: readonly string[]): Promise<Set<string>> {
    const exact = new Set(this.patterns.map((pattern) => resolve(pattern)));
    const matches = new Set(paths.filter((path) => exact.has(resolve(path))));
    for (const pattern of paths.length > 0 ? globs : [])
      for (const path of await selectExcluded(pattern, paths)) matches.add(path);
    return matches;
  }

  /** For each name, the others that its file is known by: the target of a link, and a pattern that is a path to it. */
  private async findAliases(names: readonly string[]): Promise<string[][]> {
    const files = await mapInGroups(this.patterns, async (path) =>
      (await statIfReachable(path))?.isFile() ? path : [],
    );
    const named = files.flat().map((path) => ({ path, identity: identifyPath(path) }));
    if (named.length === 0 && this.placed.length === 0) return names.map(() => []);
    return mapInGroups(names, async (name) => {
      const stats = await lstat(name, { bigint: true }).catch(ignore);
      const isLink = stats?.isSymbolicLink();
      const own = isLink ? identifyPath(name) : stats && identifyStats(stats);
      const paths = named.filter(({ identity }) => identity === own).map(({ path }) => path);
      return isLink ? [...paths, canonicalPath(name)] : paths;
    });
  }

  private async dropListed(paths: Set<string>): Promise<Set<string>> {
    for (const { name, isLiteral } of this.inputs) {
      if (name === undefined || paths.size === 0) continue;
      const listed = isLiteral
        ? [...paths].filter((path) => isSameEntry(path, name))
        : await selectIncluded(name, [...paths]);
      for (const path of listed) paths.delete(path);
    }
    return paths;
  }
}

/** Tells the entries that leave files out from those that name inputs. A path that exists is a path. */
export async function splitExclusions<Given extends Entry>(
  entries: readonly Given[],
): Promise<{ included: Given[]; exclusions: Exclusions }> {
  const included: Given[] = [];
  const patterns: string[] = [];
  for (const entry of entries) {
    const name = entry.name as string;
    if (entry.mayExclude && !(await statIfReachable(name))) patterns.push(pathOf(name.slice(1)));
    else included.push(entry);
  }
  if (included.length === 0 && patterns.length > 0)
    throw new TypeError(`${quoted(`!${patterns[0]}`)} only leaves files out. List a path or a glob to read beside it.`);
  // A directory is also known by what it is, since the inputs may reach it under another name.
  for (const pattern of [...patterns])
    if ((await statIfReachable(pattern))?.isDirectory()) patterns.push(`${resolve(pattern)}/`);
  return { included, exclusions: new Exclusions(patterns, included) };
}

function isSameEntry(one: string, other: string): boolean {
  return foldName(basename(one)) === foldName(basename(other)) && isSamePath(dirname(one), dirname(other));
}
