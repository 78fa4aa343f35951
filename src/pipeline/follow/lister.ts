import { realpath, stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { quoted } from '../../errors/printable.js';
import { type FoundFile, findFiles, type Source, statAll } from '../../sources/list-inputs.js';
import { ignore } from '../../transforms/chain/pending.js';
import { identityOf } from './neighbourhood.js';

export type PathSource = Source & { kind: 'path' };

/** A directory's time misses a change in the same tick, and a link that comes alive, so it is trusted only this long. */
const MATCHES_KEPT_MS = 2000;

/** Finds the files that the followed names lead to, cheaply enough to be asked at every poll. */
export class Lister {
  private readonly matches = new Map<PathSource, { names: string[]; mtimeMs: number; expiresAt: number }>();
  private linkTargets = new Map<string, string>();

  constructor(
    private readonly sources: PathSource[],
    private readonly isExcluded: (path: string) => boolean,
  ) {}

  /** Each file once, though several names may lead to it. */
  async list(): Promise<FoundFile[]> {
    const listed = (await Promise.all(this.sources.map((source) => this.find(source)))).flat();
    const special = listed.find(({ stats }) => !stats.isFile());
    if (special)
      throw new TypeError(
        `follow needs regular files, but ${quoted(special.name)} is a pipe or a device. Read it without follow.`,
      );
    return [...new Map(listed.map((file) => [identityOf(file.stats), file])).values()];
  }

  /** Where changes show. For a file behind a symbolic link, that includes its target's directory. */
  async directoriesOf(listed: FoundFile[]): Promise<Set<string>> {
    const directories = new Set(this.sources.map(fixedDirectory));
    const known = this.linkTargets;
    this.linkTargets = new Map();
    for (const { name, stats } of listed) {
      const target = known.get(identityOf(stats)) ?? (await realpath(name).catch(() => name));
      this.linkTargets.set(identityOf(stats), target);
      directories.add(dirname(resolve(name))).add(dirname(target));
    }
    return directories;
  }

  /** Matching a glob is most of what an idle follower would do, so it is not repeated for a calm directory. */
  private async find(source: PathSource): Promise<FoundFile[]> {
    const directory = fixedDirectory(source);
    const isFlatGlob = !source.isLiteral && !source.name.includes('**') && directory === dirname(resolve(source.name));
    const mtimeMs = isFlatGlob ? (await stat(directory).catch(ignore))?.mtimeMs : undefined;
    const now = Date.now();
    if (mtimeMs === undefined || now - mtimeMs < MATCHES_KEPT_MS) return findFiles(source, this.isExcluded);
    const kept = this.matches.get(source);
    if (kept?.mtimeMs === mtimeMs && now < kept.expiresAt) return statAll(kept.names);
    const files = await findFiles(source, this.isExcluded);
    this.matches.set(source, { names: files.map(({ name }) => name), mtimeMs, expiresAt: now + MATCHES_KEPT_MS });
    return files;
  }
}

function fixedDirectory({ name, isLiteral }: PathSource): string {
  return dirname(resolve(isLiteral ? name : name.replace(/[*?[{(].*/s, 'x')));
}
