import { open, readFile, rm } from 'node:fs/promises';
import { dirname, relative, resolve, sep } from 'node:path';
import { ignore } from '../chain/pending.js';
import { ignoreDenial } from '../host/ignore-denial.js';
import { renameOver, syncDirectory } from '../sources/files/rename-over.js';
import { canonicalPath, isSamePath, plainPath } from '../sources/listing/path-identity.js';
import { type CheckpointState, type InputEntry, isUrl, parseCheckpoint, stringifyCheckpoint } from './format.js';

type Change = (path: string) => string;

/** The JSON of each entry is kept, since few of thousands of entries change from one save to the next. */
const rendered = new WeakMap<InputEntry, string>();

/**
 * The state with absolute paths, or nothing where there is no checkpoint yet. There are several readings if links give the
 * checkpoint's directory several names, since the stored paths are relative to the one that the earlier run used.
 */
export async function readCheckpoint(path: string): Promise<CheckpointState[]> {
  const text = await readFile(path, 'utf8').catch((thrown) =>
    thrown.code === 'ENOENT' ? undefined : Promise.reject(thrown),
  );
  if (text === undefined) return [];
  const state = parseCheckpoint(text);
  const own = dirname(path);
  const earlier = state.directory !== undefined && isSamePath(state.directory, own) ? state.directory : own;
  return [...new Set([earlier, own, canonicalPath(own)])].map((base) =>
    mapPaths(state, (stored) => resolve(base, stored)),
  );
}

/** The `directory` to store for a checkpoint at this path. */
export function findLinkedDirectory(path: string): string | undefined {
  const directory = dirname(path);
  return canonicalPath(directory) === plainPath(directory) ? undefined : directory;
}

/** Paths are stored relative to the checkpoint, so that a directory of both can move. */
export function renderCheckpoint(path: string, state: CheckpointState): string {
  const toRelative = (full: string): string => relative(dirname(path), full).split(sep).join('/');
  const render = (entry: InputEntry): string => {
    const text = rendered.get(entry) ?? JSON.stringify(mapEntry(entry, toRelative));
    rendered.set(entry, text);
    return text;
  };
  const { inputs: _, ...others } = mapPaths({ ...state, inputs: [] }, toRelative);
  return stringifyCheckpoint(others, state.inputs.map(render));
}

/** A crash at any moment leaves the old checkpoint or the new, whole. */
export async function writeCheckpoint(path: string, text: string): Promise<void> {
  const temporary = `${path}.tmp`;
  try {
    const file = await open(temporary, 'w');
    await file
      .writeFile(text)
      .then(() => file.sync().catch(ignoreDenial))
      .finally(() => file.close());
    await renameOver(temporary, path);
  } catch (thrown) {
    await rm(temporary, { force: true }).catch(ignore);
    throw thrown;
  }
  await syncDirectory(dirname(path));
}

function mapPaths(
  { sources, followedSince, directory, inputs, output }: CheckpointState,
  change: Change,
): CheckpointState {
  return {
    sources: sources.map((source) => mapPath(source, change)),
    followedSince,
    directory,
    inputs: inputs.map((entry) => mapEntry(entry, change)),
    output: output && { ...output, path: mapPath(output.path, change) },
  };
}

function mapEntry(entry: InputEntry, change: Change): InputEntry {
  return { ...entry, path: mapPath(entry.path, change), location: entry.location && change(entry.location) };
}

function mapPath(path: string, change: Change): string {
  return isUrl(path) ? path : change(path);
}
