import { resolve } from 'node:path';
import { quoted } from '../../errors/printable.js';
import { pathOf } from './absolute-path.js';
import { statIfReachable } from './file-stats.js';
import { foldName, plainPath } from './path-identity.js';
import { selectExcluded, selectIncluded } from './select-by-glob.js';

interface Entry {
  name?: string;
  isLiteral?: boolean;
  mayExclude?: boolean;
}

type Warn = (message: string) => void;

/**
 * The `'!pattern'` entries of a list of inputs. A pattern names entries of directories, through whatever links those
 * directories are reached. It never names another hard link to a file, or the target of a link that it matches. If the
 * inputs list an entry under the pattern's path and also under another, the other stays: that is how to read it once.
 */
export class Exclusions {
  private readonly warned = new Set<string>();

  constructor(
    private readonly patterns: readonly string[],
    private readonly inputs: readonly Entry[],
    private readonly warn: Warn | undefined,
  ) {}

  /** Returns the names that no pattern leaves out, in the same order. */
  async filter(names: readonly string[]): Promise<string[]> {
    if (this.patterns.length === 0 || names.length === 0) return [...names];
    const exact = new Set(this.patterns.map(comparable));
    const kept = new Set(names.filter((name) => !exact.has(comparable(name))));
    const indirect: { pattern: string; name: string; paths: string[] }[] = [];
    for (const pattern of this.patterns)
      for (const [name, paths] of await selectExcluded(pattern, [...kept])) {
        if (paths.some((path) => comparable(path) === comparable(name))) kept.delete(name);
        else indirect.push({ pattern, name, paths });
      }
    const listed = await this.findListed(indirect.flatMap(({ paths }) => paths));
    const dropped = indirect.filter(({ name, paths }) => !paths.some((path) => listed.has(path)) && kept.delete(name));
    // Someone who names one file expects it to go. A wildcard or a directory may take more through a link than was meant.
    for (const { pattern, name, paths } of dropped)
      if (kept.size === 0 || !exact.has(comparable(paths[0]))) this.warnOnce(pattern, name, paths[0]);
    return names.filter((name) => kept.has(name));
  }

  /** Returns those of the paths that the inputs list under exactly that path. */
  private async findListed(paths: readonly string[]): Promise<Set<string>> {
    const listed = new Set<string>();
    for (const { name, isLiteral } of this.inputs) {
      if (name === undefined || paths.length === 0) continue;
      const found = isLiteral
        ? paths.filter((path) => comparable(path) === comparable(name))
        : (await selectIncluded(name, paths)).keys();
      for (const path of found) listed.add(path);
    }
    return listed;
  }

  private warnOnce(pattern: string, name: string, path: string): void {
    if (this.warned.has(pattern)) return;
    this.warned.add(pattern);
    this.warn?.(
      `${quoted(`!${pattern}`)} leaves out ${quoted(name)}, which is the same file as ${quoted(path)}. If you mean that, exclude it by the path that the input gives it. If not, remove the pattern.`,
    );
  }
}

/** Separates the exclusions from the inputs. An entry that starts with `!` is an input if a file has that name. */
export async function splitExclusions<Given extends Entry>(
  entries: readonly Given[],
  warn?: Warn,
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
  // A directory is added as an absolute path too, so that it matches where the inputs reach it through a link.
  for (const pattern of [...patterns])
    if ((await statIfReachable(pattern))?.isDirectory()) patterns.push(`${resolve(pattern)}/`);
  return { included, exclusions: new Exclusions(patterns, included, warn) };
}

function comparable(path: string): string {
  return foldName(plainPath(path));
}
