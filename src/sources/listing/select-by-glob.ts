import { basename, dirname, join, parse, resolve, sep } from 'node:path';
import type { FileSystemAdapter } from 'tinyglobby';
import { splitPattern } from './match-glob.js';
import { canonicalPath, foldName, identifyPath, isSamePath, plainPath } from './path-identity.js';

/** Maps each selected path to the absolute paths under which the pattern matched it. */
type Selection = Map<string, string[]>;

/** One way to reach a file: a directory, which ends in a separator, and the path from there. */
type Route = [start: string, relative: string];

/**
 * Selects the paths that an exclusion matches, or that lie in a directory that it matches. An exclusion that names no
 * directory, or that starts with `**`, applies in every directory.
 */
export async function selectExcluded(pattern: string, paths: readonly string[]): Promise<Selection> {
  const { directory, rest } = await splitPattern(pattern);
  const isAnywhere = directory === '' && (!/\/./.test(rest) || rest.startsWith('**/'));
  const stem = (isAnywhere ? `**/${rest}` : rest).replace(/\/$/, '');
  const patterns = stem === '' ? ['**'] : [stem, `${stem}/**/*`];
  if (isAnywhere) return select(patterns, paths, (path) => routeFrom(parse(plainPath(path)).root, path), true);
  // The file's own name may look like a glob, as `[1].log` does.
  const literal = basename(pattern).replace(/[[\]{}()*?!+@]/g, '\\$&');
  if (!stem.includes('/') && stem !== '') patterns.push(literal);
  return select(patterns, paths, routesThroughLinks(directory || '.'), true);
}

/** Selects the paths that a glob would give as the names of its inputs. */
export async function selectIncluded(pattern: string, paths: readonly string[]): Promise<Selection> {
  const { directory, rest } = await splitPattern(pattern);
  return select([rest], paths, (path) => routeFrom(join(plainPath(directory), sep), path), false);
}

async function select(
  patterns: string[],
  paths: readonly string[],
  routesTo: (path: string) => Route[],
  dot: boolean,
): Promise<Selection> {
  const cwd = process.platform === 'win32' ? 'C:\\tree' : '/tree';
  const routes = paths.map(routesTo);
  const inTree = ([, relative]: Route): string => join(cwd, foldName(relative));
  const { glob } = await import('tinyglobby');
  const options = { cwd, absolute: true, dot, expandDirectories: false, fs: treeOf(routes.flat().map(inTree)) };
  const matches = new Set((await glob(patterns.map(foldName), options)).map((match) => resolve(match)));
  const selection: Selection = new Map();
  for (const [index, path] of paths.entries()) {
    const matched = routes[index].filter((route) => matches.has(inTree(route))).map((route) => route.join(''));
    if (matched.length > 0) selection.set(path, matched);
  }
  return selection;
}

/** Gives the route to a path from a directory that it begins with, without asking the disk. */
function routeFrom(start: string, path: string): Route[] {
  const absolute = plainPath(path);
  return foldName(absolute).startsWith(foldName(start)) ? [[start, absolute.slice(start.length)]] : [];
}

/** A file lies below a directory if its path passes through it, either as it is given or once links are followed. */
function routesThroughLinks(directory: string): (path: string) => Route[] {
  // After a link, `..` leads to the parent of the link's target, which the text of the path does not show.
  const start = join(isSamePath(directory, resolve(directory)) ? plainPath(directory) : canonicalPath(directory), sep);
  const top = identifyPath(directory);
  const leadTo = remember((path: string): string | undefined => {
    if (identifyPath(path) === top) return '';
    const lead = dirname(path) === path ? undefined : leadTo(dirname(path));
    return lead === undefined ? undefined : lead + basename(path) + sep;
  });
  const leadsTo = remember((parent: string): string[] =>
    [resolve(parent), canonicalPath(parent)].flatMap((path) => leadTo(path) ?? []),
  );
  return (path) => [
    ...routeFrom(start, path),
    ...leadsTo(dirname(path)).map((lead): Route => [start, lead + basename(path)]),
  ];
}

function remember<Result>(compute: (key: string) => Result): (key: string) => Result {
  const results = new Map<string, Result>();
  return (key) => (results.has(key) ? results : results.set(key, compute(key))).get(key) as Result;
}

/** tinyglobby has no way to test a name, so it is given a file system that holds just these files. */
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
    readdir: (path: string, _options: unknown, done: (error: null, entries: unknown) => void) =>
      queueMicrotask(() => done(null, list(path))),
  } as FileSystemAdapter;
}
