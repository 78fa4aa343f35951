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
 * The names that a glob matches, in name order. A link that leads nowhere for now is among them. The temporary files of
 * a run are not, unless the glob spells out their prefix.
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

/** Leading directories that exist as they are spelled, such as `data [2024]/`, are no part of the glob. */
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

/** tinyglobby makes one slash of the two that begin the path of a share. So it is shown a folder that no drive can have. */
function toDrive(path: string): string {
  return process.platform === 'win32' ? path.replace(/^[\\/]{2}/, 'C:\\<shares>\\') : path;
}

function fromDrive(path: string): string {
  return process.platform === 'win32' ? path.replace(/^C:([\\/])<shares>/, '$1') : path;
}

/** In `report (1)*.csv` they are part of the name, as they are in a path without wildcards. */
function escapePlainParentheses(pattern: string): string {
  return pattern.replace(/(?<![?*@+!\\])\(([^()|]*)\)/g, '[(]$1[)]');
}
