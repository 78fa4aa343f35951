import { resolve } from 'node:path';
import { quoted } from '../../errors/printable.js';
import { statIfReachable } from './file-stats.js';
import { selectByGlob } from './match-glob.js';

/** The `'!pattern'` entries of a list of inputs. */
export class Exclusions {
  constructor(private readonly patterns: readonly string[]) {}

  /** The names that no pattern leaves out, in the same order. */
  async filter(names: readonly string[]): Promise<string[]> {
    if (this.patterns.length === 0 || names.length === 0) return [...names];
    const paths = names.map((name) => resolve(name));
    const excluded = new Set(this.patterns.map((pattern) => resolve(pattern)));
    for (const pattern of this.patterns) for (const path of await selectByGlob(pattern, paths)) excluded.add(path);
    return names.filter((_, index) => !excluded.has(paths[index]));
  }
}

/** Tells the entries that leave files out from those that name inputs. A path that exists is a path. */
export async function splitExclusions<Entry extends { name?: string; mayExclude?: boolean }>(
  entries: readonly Entry[],
): Promise<{ included: Entry[]; exclusions: Exclusions }> {
  const included: Entry[] = [];
  const patterns: string[] = [];
  for (const entry of entries) {
    const name = entry.name as string;
    if (entry.mayExclude && !(await statIfReachable(name))) patterns.push(name.slice(1));
    else included.push(entry);
  }
  if (included.length === 0 && patterns.length > 0)
    throw new TypeError(`${quoted(`!${patterns[0]}`)} only leaves files out. List a path or a glob to read beside it.`);
  return { included, exclusions: new Exclusions(patterns) };
}
