import { type Dirent, readdir, realpath, type Stats, stat } from 'node:fs';
import { basename, dirname, isAbsolute, join, parse, resolve } from 'node:path';
import type { FileSystemAdapter } from 'tinyglobby';
import { isMissing, statIfReachable } from './file-stats.js';

export interface GlobObserver {
  onDirectory?(directory: string, entries: Dirent[]): void;
  onUnreadable?(directory: string, thrown: unknown): void;
}

type Done<Result> = (error: Error | null, result?: Result) => void;

/** The names that a glob matches, in name order. A link that leads nowhere for now is among them. */
export async function matchGlob(pattern: string, observer: GlobObserver): Promise<string[]> {
  const { directory, rest } = await splitPattern(pattern);
  // Left to itself, tinyglobby passes over whatever it cannot read, and says nothing.
  const fs = {
    readdir: (path: string, _options: unknown, done: Done<Dirent[]>) =>
      readdir(path, { withFileTypes: true }, (error, entries) => {
        if (!error) observer.onDirectory?.(resolve(path), entries);
        else if (!isMissing(error)) observer.onUnreadable?.(resolve(path), error);
        done(error, entries);
      }),
    realpath: (path: string, done: Done<string>) => realpath.native(path, (_error, real) => done(null, real ?? path)),
    stat: (path: string, done: Done<Pick<Stats, 'isDirectory'>>) =>
      stat(path, (_error, stats) => done(null, stats ?? { isDirectory: () => false })),
  } as FileSystemAdapter;
  const { glob } = await import('tinyglobby');
  const absolute = isAbsolute(pattern);
  const matches = await glob(rest, { cwd: directory || '.', absolute, expandDirectories: false, fs });
  return matches.map((match) => (absolute ? match : join(directory, match))).sort();
}

/**
 * Those of some absolute paths that a glob matches, or that lie in a directory that it matches. A glob that names no
 * directory, or that starts with `**`, applies in every directory.
 */
export async function selectByGlob(pattern: string, paths: readonly string[]): Promise<string[]> {
  const { directory, rest } = await splitPattern(pattern);
  const isAnywhere = directory === '' && (!/\/./.test(rest) || rest.startsWith('**/'));
  const roots = isAnywhere ? [...new Set(paths.map((path) => parse(path).root))] : [directory || '.'];
  const stem = (isAnywhere ? `**/${rest}` : rest).replace(/\/$/, '');
  const patterns = stem === '' ? ['**'] : [stem, `${stem}/**/*`];
  const { glob } = await import('tinyglobby');
  const options = { absolute: true, dot: true, expandDirectories: false, fs: treeOf(paths) };
  const matches = await Promise.all(roots.map((cwd) => glob(patterns, { ...options, cwd })));
  return matches.flat().map((match) => resolve(match));
}

/** A file system that holds just these files, since tinyglobby has no way to test a name. */
function treeOf(paths: readonly string[]): FileSystemAdapter {
  const directories = new Map<string, Map<string, boolean>>();
  for (const file of paths) {
    for (let path = file; dirname(path) !== path; path = dirname(path)) {
      const entries = directories.get(dirname(path)) ?? new Map();
      directories.set(dirname(path), entries.set(basename(path), path === file));
    }
  }
  const list = (path: string) =>
    Array.from(directories.get(resolve(path)) ?? [], ([name, isFile]) => ({
      name,
      isFile: () => isFile,
      isDirectory: () => !isFile,
      isSymbolicLink: () => false,
    }));
  return {
    readdir: (path: string, _options: unknown, done: Done<unknown>) => queueMicrotask(() => done(null, list(path))),
  } as FileSystemAdapter;
}

/** Leading directories that exist as they are spelled, such as `data [2024]/`, are no part of the glob. */
async function splitPattern(given: string): Promise<{ directory: string; rest: string }> {
  const pattern = process.platform === 'win32' ? given.replaceAll('\\', '/') : given;
  let directory = '';
  for (const segment of pattern.match(/[^/]*\/+/g) ?? []) {
    if (!(await statIfReachable(directory + segment))?.isDirectory()) break;
    directory += segment;
  }
  return { directory, rest: escapePlainParentheses(pattern.slice(directory.length)) };
}

/** In `report (1)*.csv` they are part of the name, as they are in a path without wildcards. */
function escapePlainParentheses(pattern: string): string {
  return pattern.replace(/(?<![?*@+!\\])\(([^()|]*)\)/g, '[(]$1[)]');
}
