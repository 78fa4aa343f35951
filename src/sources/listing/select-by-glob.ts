import { basename, dirname, join, parse, resolve, sep } from 'node:path';
import type { FileSystemAdapter } from 'tinyglobby';
import { splitPattern } from './match-glob.js';
import { canonicalPath, foldName, identifyPath } from './path-identity.js';

/**
 * Those of some paths that an exclusion matches, or that lie in a directory that it matches. One that names no directory,
 * or that starts with `**`, applies in every directory.
 */
export async function selectExcluded(pattern: string, paths: readonly string[]): Promise<string[]> {
  const { directory, rest } = await splitPattern(pattern);
  const isAnywhere = directory === '' && (!/\/./.test(rest) || rest.startsWith('**/'));
  const stem = (isAnywhere ? `**/${rest}` : rest).replace(/\/$/, '');
  const patterns = stem === '' ? ['**'] : [stem, `${stem}/**/*`];
  return select(patterns, paths, isAnywhere ? belowRoot : below(directory), true);
}

/** Those of some paths that a glob would find as an input. */
export async function selectIncluded(pattern: string, paths: readonly string[]): Promise<string[]> {
  const { directory, rest } = await splitPattern(pattern);
  return select([rest], paths, below(directory), false);
}

/** `relate` gives the relative paths that a file has from where the patterns start. */
async function select(
  patterns: string[],
  paths: readonly string[],
  relate: (path: string) => string[],
  dot: boolean,
): Promise<string[]> {
  const cwd = process.platform === 'win32' ? 'C:\\tree' : '/tree';
  const inTree = paths.map((path) => relate(path).map((relative) => join(cwd, foldName(relative))));
  const { glob } = await import('tinyglobby');
  const options = { cwd, absolute: true, dot, expandDirectories: false, fs: treeOf(inTree.flat()) };
  const matches = new Set((await glob(patterns.map(foldName), options)).map((match) => resolve(match)));
  return paths.filter((_, index) => inTree[index].some((path) => matches.has(path)));
}

function belowRoot(path: string): string[] {
  const absolute = resolve(path);
  return [absolute.slice(parse(absolute).root.length)];
}

/** A file lies below a directory if its path passes through that, either as it is spelled or once links are followed. */
function below(directory: string): (path: string) => string[] {
  const top = identifyPath(directory || '.');
  const leadTo = remember((path: string): string | undefined => {
    if (identifyPath(path) === top) return '';
    const lead = dirname(path) === path ? undefined : leadTo(dirname(path));
    return lead === undefined ? undefined : lead + basename(path) + sep;
  });
  const leadsTo = remember((parent: string): string[] =>
    [resolve(parent), canonicalPath(parent)].flatMap((spelling) => leadTo(spelling) ?? []),
  );
  return (path) => leadsTo(dirname(path)).map((lead) => lead + basename(path));
}

function remember<Result>(compute: (key: string) => Result): (key: string) => Result {
  const results = new Map<string, Result>();
  return (key) => (results.has(key) ? results : results.set(key, compute(key))).get(key) as Result;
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
    readdir: (path: string, _options: unknown, done: (error: null, entries: unknown) => void) =>
      queueMicrotask(() => done(null, list(path))),
  } as FileSystemAdapter;
}
