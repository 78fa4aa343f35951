import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { ExactStats } from './exact-stats.js';
import { attempt, canonicalPath, foldName, identifyPath, identifyStats, isSamePath } from './path-identity.js';

/** A file that a run writes. With `extension` it is a directory, and stands for its files whose names end so. */
export interface Place {
  path: string;
  extension?: string;
  /** Set for a stream or a device, which is only added to, and may have other writers. */
  isShared?: boolean;
}

/** Recognises the files that a run writes, under any of their names, so that it does not read them back. */
export class OwnFiles {
  private readonly patterns: { directory: string; matches(name: string): boolean }[];
  /** Maps identities to paths. An inode may since have been reused, so each match is checked again. */
  private known: Map<string, string> | undefined;
  private isFresh = false;

  constructor(private readonly places: readonly Place[]) {
    this.patterns = places.map(({ path, extension }) => {
      if (extension !== undefined) return { directory: path, matches: (name) => name.endsWith(extension) };
      const real = canonicalPath(path);
      return { directory: dirname(real), matches: (name) => name === foldName(basename(real)) };
    });
  }

  /** Passing `stats` saves a look-up, but is safe only before the run begins to write. */
  has(path: string, stats?: ExactStats): boolean {
    if (this.places.length === 0) return false;
    if (stats && Number(stats.inode) !== 0) return this.isKnown(path, `${stats.device}:${stats.inode}`);
    // The name is compared first, since the file may not exist yet, or may be replaced at any moment as a checkpoint is.
    const real = canonicalPath(path);
    const name = foldName(basename(real));
    if (this.patterns.some(({ directory, matches }) => matches(name) && isSamePath(directory, dirname(real))))
      return true;
    const now = attempt(() => statSync(path, { bigint: true }));
    if (now && now.nlink > 1n && now.isFile() && !this.isFresh) this.known = undefined;
    return now !== undefined && this.isKnown(path, identifyStats(now));
  }

  /** Whether renaming new files into these places changes what a path leads to. Another hard link keeps the old file. */
  isReplaced(path: string, stats?: ExactStats): boolean {
    if (!this.has(path, stats)) return false;
    if (!stats || stats.nlink <= 1) return true;
    const real = canonicalPath(path);
    return this.listPaths().some((own) => isSameEntry(canonicalPath(own), real));
  }

  private isKnown(path: string, identity: string): boolean {
    this.known ??= this.list();
    const own = this.known.get(identity);
    return own !== undefined && isSamePath(own, path);
  }

  private list(): Map<string, string> {
    this.isFresh = true;
    queueMicrotask(() => {
      this.isFresh = false;
    });
    return new Map(this.listPaths().map((path) => [identifyPath(path), path]));
  }

  private listPaths(): string[] {
    return this.places.flatMap(({ path, extension }) => {
      if (extension === undefined) return path;
      const names = attempt(() => readdirSync(path)) ?? [];
      return names.filter((name) => foldName(name).endsWith(extension)).map((name) => join(path, name));
    });
  }
}

/** Lists the checkpoint, and the files by which it is locked and saved. */
export function placesOfCheckpoint(path: string | undefined): Place[] {
  return path === undefined ? [] : ['', '.lock', '.lock.takeover', '.tmp'].map((suffix) => ({ path: path + suffix }));
}

function isSameEntry(one: string, other: string): boolean {
  return foldName(basename(one)) === foldName(basename(other)) && isSamePath(dirname(one), dirname(other));
}
