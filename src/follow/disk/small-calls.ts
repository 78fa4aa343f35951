import { fstatSync, lstatSync, realpathSync, type Stats, statSync } from 'node:fs';
import { type FileHandle, lstat, realpath, stat } from 'node:fs/promises';
import { pace } from '../../host/pace.js';
import { blockWhileQuick } from '../../sources/files/block-while-quick.js';
import { type ExactStats, lookUpExactly, makeExact } from '../../sources/listing/exact-stats.js';
import { isMissing } from '../../sources/listing/file-stats.js';
import { type FoundFile, statAll } from '../../sources/listing/list-inputs.js';

/** `undefined` where nothing is there. */
export async function statPath(path: string): Promise<ExactStats | undefined> {
  // Most rotated names are absent, and an error costs more than the call.
  const lookUp = (options?: { bigint: true }) =>
    call(
      () => statSync(path, { ...options, throwIfNoEntry: false }),
      () => stat(path, options),
    );
  try {
    const stats = (await lookUp()) as Stats | undefined;
    return stats && (await makeExact(stats, async (options) => (await lookUp(options)) ?? stat(path, options)));
  } catch (thrown) {
    if (isMissing(thrown)) return undefined;
    throw thrown;
  }
}

/** The regular files among the paths, in the same order. */
export function statFiles(paths: readonly string[]): Promise<FoundFile[]> {
  return statAll(paths, undefined, statPath);
}

/** `byPath` is the answer for the path by which the file was opened. */
export async function statHandle(handle: FileHandle, byPath: ExactStats): Promise<ExactStats> {
  const stats = await lookUpExactly((options) =>
    call(
      () => fstatSync(handle.fd, options),
      () => handle.stat(options),
    ),
  );
  // With libuv 1.49 and 1.50, Windows gives a handle another device number than it gives the path.
  if (process.platform === 'win32') stats.device = byPath.device;
  return stats;
}

export function isLink(path: string): Promise<boolean> {
  return call(
    () => lstatSync(path),
    () => lstat(path),
  ).then(
    (stats) => stats.isSymbolicLink(),
    () => false,
  );
}

/** `undefined` where the path cannot be followed to its end. */
export function realPathOf(path: string): Promise<string | undefined> {
  return call(
    () => realpathSync.native(path),
    () => realpath(path),
  ).catch(() => undefined);
}

/** A follower of many files makes thousands of these calls, and a trip to the thread pool costs ten times as much as one. */
async function call<Result>(blocking: () => Result, waiting: () => Promise<Result>): Promise<Result> {
  await pace();
  return blockWhileQuick(blocking, waiting);
}
