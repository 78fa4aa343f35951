import { open, readFile, rename, rm } from 'node:fs/promises';
import { basename, dirname, relative, resolve, sep } from 'node:path';
import { ignore } from '../../transforms/chain/pending.js';
import { type CheckpointState, parseCheckpoint, stringifyCheckpoint } from './format.js';

/** The state with absolute paths, or `undefined` where there is no checkpoint yet. */
export async function readCheckpoint(path: string): Promise<CheckpointState | undefined> {
  const text = await readFile(path, 'utf8').catch((thrown) =>
    thrown.code === 'ENOENT' ? undefined : Promise.reject(thrown),
  );
  return text === undefined ? undefined : mapPaths(parseCheckpoint(text), (stored) => resolve(dirname(path), stored));
}

/** Paths are stored relative to the checkpoint, so that a directory of both can move. */
export function renderCheckpoint(path: string, state: CheckpointState): string {
  const toRelative = (full: string): string => relative(dirname(path), full).split(sep).join('/');
  // Thousands of inputs share a few directories, and relative() would be most of a save.
  const directories = new Map<string, string>();
  const store = (full: string): string => {
    const directory = directories.get(dirname(full)) ?? toRelative(dirname(full));
    directories.set(dirname(full), directory);
    return directory === '' ? basename(full) : `${directory}/${basename(full)}`;
  };
  return stringifyCheckpoint(mapPaths(state, store));
}

/** A crash at any moment leaves the old checkpoint or the new, whole. */
export async function writeCheckpoint(path: string, text: string): Promise<void> {
  const temporary = `${path}.tmp`;
  try {
    const file = await open(temporary, 'w');
    await file
      .writeFile(text)
      .then(() => file.sync())
      .finally(() => file.close());
    await rename(temporary, path);
  } catch (thrown) {
    await rm(temporary, { force: true }).catch(ignore);
    throw thrown;
  }
  // Not every system can open or sync a directory.
  const directory = await open(dirname(path), 'r').catch(ignore);
  await directory?.sync().catch(ignore);
  await directory?.close();
}

function mapPaths(state: CheckpointState, change: (path: string) => string): CheckpointState {
  const { sources, followedSince, inputs, output } = state;
  const map = (path: string): string => (/^https?:\/\//.test(path) ? path : change(path));
  return {
    sources: sources.map(map),
    followedSince,
    inputs: inputs.map((entry) => ({
      ...entry,
      path: map(entry.path),
      location: entry.location && map(entry.location),
    })),
    output: output && { ...output, path: map(output.path) },
  };
}
