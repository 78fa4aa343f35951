import { type Dirent, readdir, realpath, type Stats, stat } from 'node:fs';
import { isAbsolute, join, parse, resolve } from 'node:path';
import type { FileSystemAdapter } from 'tinyglobby';
import { isMissing, statIfReachable } from './file-stats.js';
import { withoutNamespace } from './path-identity.js';
import { isTemporary } from './temporary-name.js';

export interface GlobObserver {
  onDirectory?(directory: string, entries: Dirent[]): void;
  onUnreadable?(directory: string, thrown: unknown): void;
}

type Done<Result> = (error: Error | null, result?: Result) => void;

/**
 * Returns the names that a glob matches, in name order. They include links that lead nowhere for now. They include the
 * temporary files of a run only if the glob contains their prefix.
 */
export async function matchGlob(pattern: string, observer: GlobObserver): Promise<string[]> {
  const { directory, rest } = await splitPattern(pattern);
  // Left to itself, tinyglobby passes over whatever it cannot read, and says nothing.
  const fs = {
    readdir: (path: string, _options: unknown, done: Done<Dirent[]>) =>
      readdir(fromDrive(path), { withFileTypes: true }, (error, entries) => {
        if (!error) observer.onDirectory?.(resolve(fromDrive(path)), entries);
        else if (!isMissing(error)) observer.onUnreadable?.(resolve(fromDrive(path)), error);
        done(error, entries);
      }),
    realpath: (path: string, done: Done<string>) =>
      realpath.native(fromDrive(path), (_error, real) => done(null, real === undefined ? path : toDrive(real))),
    stat: (path: string, done: Done<Pick<Stats, 'isDirectory'>>) =>
      stat(fromDrive(path), (_error, stats) => done(null, stats ?? { isDirectory: () => false })),
  } as FileSystemAdapter;
  const { glob } = await import('tinyglobby');
  const absolute = isAbsolute(pattern);
  const matches = await glob(rest, { cwd: toDrive(resolve(directory)), absolute, expandDirectories: false, fs });
  const names = matches.map((match) => (absolute ? fromDrive(match) : join(directory, match)));
  return names.filter((name) => pattern.includes('.seamline-') || !isTemporary(name)).sort();
}

/** Splits off the leading directories that exist, so that a name such as `data [2024]/` is not taken for a glob. */
export async function splitPattern(given: string): Promise<{ directory: string; rest: string }> {
  const pattern = process.platform === 'win32' ? withoutNamespace(given).replaceAll('\\', '/') : given;
  // The server in `//server/share/` is no directory by itself.
  let directory = process.platform === 'win32' ? parse(pattern).root : '';
  for (const segment of pattern.slice(directory.length).match(/[^/]*\/+/g) ?? []) {
    if (!(await statIfReachable(directory + segment))?.isDirectory()) break;
    directory += segment;
  }
  return { directory, rest: escapePlainParentheses(pattern.slice(directory.length)) };
}

/** tinyglobby merges the two slashes that begin the path of a share, so it is shown shares inside an imaginary folder. */
function toDrive(path: string): string {
  return process.platform === 'win32' ? path.replace(/^[\\/]{2}/, 'C:\\<shares>\\') : path;
}

function fromDrive(path: string): string {
  return process.platform === 'win32' ? path.replace(/^C:([\\/])<shares>/, '$1') : path;
}

/** The parentheses in `report (1)*.csv` are part of the name, as they would be in a path without wildcards. */
function escapePlainParentheses(pattern: string): string {
  return pattern.replace(/(?<![?*@+!\\])\(([^()|]*)\)/g, '[(]$1[)]');
}
