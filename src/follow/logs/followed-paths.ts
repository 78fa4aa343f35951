import type { Dirent } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Exclusions } from '../../sources/listing/exclusions.js';
import { mapInGroups, statIfReachable } from '../../sources/listing/file-stats.js';
import type { PathSource } from '../../sources/listing/list-inputs.js';
import { matchGlob } from '../../sources/listing/match-glob.js';
import { statPath } from '../disk/small-calls.js';
import type { FollowContext } from '../reading/context.js';

/**
 * About what a scan spends on each of these. Its cost is counted and not timed, since a busy machine would stretch the
 * times.
 */
const COST_MS = { entry: 0.004, link: 0.06, directory: 0.15 };

/** The paths that the run's inputs name or match. It knows nothing of the files there. */
export class FollowedPaths {
  /** Where a new match can appear. */
  directories = new Set<string>();
  scanCostMs = 0;
  /** The name to show for each absolute path, which is as the caller gave it. */
  private names = new Map<string, string>();
  private given = new Set<string>();
  private excluded = new Set<string>();
  /** The globs for which the last scan found nothing, though it could read every directory. */
  private emptyGlobs = new Set<string>();

  constructor(
    private readonly sources: PathSource[],
    private readonly exclusions: Exclusions,
    private readonly context: FollowContext,
  ) {}

  has(path: string): boolean {
    return this.names.has(path);
  }

  /** Whether the caller named it, and it is not just a match. */
  isGiven(path: string): boolean {
    return this.given.has(path);
  }

  nameOf(path: string): string {
    return this.names.get(path) ?? path;
  }

  all(): Iterable<string> {
    return this.names.keys();
  }

  async isExcluded(path: string): Promise<boolean> {
    return (await this.exclusions.filter([path])).length === 0;
  }

  /** The names and globs, as the caller wrote them, that lead to no file. Call it after a scan. */
  async findUnmatched(): Promise<string[]> {
    const given = [...this.given].filter((path) => this.has(path));
    const absent = await mapInGroups(given, async (path) =>
      (await statPath(path).catch(() => true)) ? [] : [this.nameOf(path)],
    );
    return [...absent.flat(), ...this.emptyGlobs];
  }

  /** Matches the globs again, and returns the new paths. A path that `isInUse` is kept even if it no longer matches. */
  async scan(isInUse: (path: string) => boolean): Promise<string[]> {
    const matches = await this.match();
    const unjudged = [...matches.keys()].filter((path) => !this.names.has(path) && !this.excluded.has(path));
    const added = await this.exclusions.filter(unjudged.filter((path) => !this.context.isOwn(path)));
    const names = new Map([...this.names].filter(([path]) => matches.has(path) || isInUse(path)));
    for (const path of added) names.set(path, matches.get(path) as string);
    this.names = names;
    this.excluded = new Set([...matches.keys()].filter((path) => !names.has(path)));
    return added;
  }

  private async match(): Promise<Map<string, string>> {
    const matches = new Map<string, string>();
    const directories = new Set<string>();
    const given = new Set<string>();
    let costMs = this.sources.length * COST_MS.entry;
    const onDirectory = (directory: string, entries: Dirent[]): void => {
      directories.add(directory);
      const links = entries.filter((entry) => entry.isSymbolicLink()).length;
      costMs += COST_MS.directory + entries.length * COST_MS.entry + links * COST_MS.link;
    };
    let isHindered = false;
    const onUnreadable = (directory: string, thrown: unknown): void => {
      isHindered = true;
      this.context.badFiles.warnUnreachable(directory, thrown);
    };
    const emptyGlobs = new Set<string>();
    for (const { name, isLiteral } of this.sources) {
      const isPath = isLiteral || (await statIfReachable(name)) !== undefined;
      if (isPath) given.add(resolve(name));
      isHindered = false;
      const found = isPath ? [name] : await matchGlob(name, { onDirectory, onUnreadable });
      if (found.length === 0 && !isHindered) emptyGlobs.add(name);
      for (const match of found) {
        const path = resolve(match);
        if (!matches.has(path)) matches.set(path, match);
        directories.add(dirname(path));
      }
    }
    this.directories = directories;
    this.given = given;
    this.emptyGlobs = emptyGlobs;
    this.scanCostMs = costMs;
    return matches;
  }
}
