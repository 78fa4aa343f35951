import { open, readFile, rename, rm } from 'node:fs/promises';
import { dirname, relative, resolve, sep } from 'node:path';
import { ignore } from '../chain/pending.js';
import { ignoreDenial } from '../errors/ignore-denial.js';
import { type CheckpointState, type InputEntry, parseCheckpoint, stringifyCheckpoint } from './format.js';

type Change = (path: string) => string;

/** Of thousands of entries, few change from one save to the next. */
const rendered = new WeakMap<InputEntry, string>();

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

function mapPaths({ sources, followedSince, inputs, output }: CheckpointState, change: Change): CheckpointState {
  return {
    sources: sources.map((source) => mapPath(source, change)),
    followedSince,
    inputs: inputs.map((entry) => mapEntry(entry, change)),
    output: output && { ...output, path: mapPath(output.path, change) },
  };
}

function mapEntry(entry: InputEntry, change: Change): InputEntry {
  return { ...entry, path: mapPath(entry.path, change), location: entry.location && change(entry.location) };
}

function mapPath(path: string, change: Change): string {
  return /^https?:\/\//.test(path) ? path : change(path);
}
