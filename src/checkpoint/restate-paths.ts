import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { canonicalPath, identifyPath, isSamePath } from '../sources/listing/path-identity.js';
import { type CheckpointState, type InputEntry, isUrl } from './format.js';
import { resembles } from './rotated-names.js';

/**
 * Rewrites a checkpoint's paths as this run writes them, where the two lead to the same place by another link or in
 * another letter case. Paths can be compared as text from then on. No link is resolved for good, since one that is
 * pointed elsewhere at each rotation has to be followed under its own name.
 */
export function restatePaths(earlier: CheckpointState, sources: string[], target: string | undefined): CheckpointState {
  const state = { ...earlier, output: restateOutput(earlier.output, target) };
  const stored = new Set(earlier.sources);
  const local = sources.filter((source) => !isUrl(source));
  const fresh = local.filter((source) => !stored.has(source));
  if (fresh.length === 0) return state;
  const restate = createRestater(local.flatMap(anchorsOf), fresh.flatMap(anchorsOf));
  return {
    ...state,
    sources: earlier.sources.map(restate),
    inputs: earlier.inputs.map((entry) => moveEntry(entry, restate(entry.path))),
  };
}

/** A file without a key is the output itself, and is stored by the last part of the output's path. */
function restateOutput(output: CheckpointState['output'], target: string | undefined): CheckpointState['output'] {
  if (!output || target === undefined || !isSamePath(output.path, target)) return output;
  const isItself = ({ name, key }: { name: string; key?: string }): boolean =>
    key === undefined && name === basename(output.path);
  const files = output.files.map((file) => (isItself(file) ? { ...file, name: basename(target) } : file));
  return { ...output, path: target, files };
}

/** The paths that the names of a source's inputs begin with: the source itself, and for a glob its fixed directory. */
function anchorsOf(source: string): string[] {
  if (existsSync(source) || !/[*?[\]{}(]/.test(source)) return [source];
  let directory = dirname(source);
  while (!existsSync(directory) && dirname(directory) !== directory) directory = dirname(directory);
  return [source, directory];
}

/** A path stays as it is, unless the nearest anchor that it lies at or under is a fresh one by another name. */
function createRestater(anchors: string[], fresh: string[]): (path: string) => string {
  const current = new Set(anchors);
  const byIdentity = new Map(fresh.map((anchor) => [identifyPath(anchor), anchor]));
  const known = new Map<string, string | undefined>();
  const find = (path: string): string | undefined => {
    if (current.has(path)) return path;
    if (!known.has(path)) known.set(path, byIdentity.get(identifyPath(path)) ?? findInParent(path, dirname(path)));
    return known.get(path);
  };
  const findInParent = (path: string, parent: string): string | undefined => {
    const found = parent === path ? undefined : find(parent);
    return found && join(found, basename(path));
  };
  return (path) => (isUrl(path) ? path : (find(path) ?? findInParent(path, canonicalPath(dirname(path))) ?? path));
}

/** A rotated file is known by a name beside its log's, so that name moves too. */
function moveEntry(entry: InputEntry, path: string): InputEntry {
  const { location, path: former } = entry;
  if (path === former) return entry;
  const isBeside = location !== undefined && dirname(location) === dirname(former) && resembles(location, former);
  const movesToo = isBeside && isSamePath(dirname(former), dirname(path));
  return { ...entry, path, location: movesToo ? join(dirname(path), basename(location)) : location };
}
