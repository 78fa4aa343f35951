import { type BigIntStats, fstatSync, lstatSync, readSync, realpathSync, type Stats, statSync } from 'node:fs';
import { type FileHandle, lstat, realpath, stat } from 'node:fs/promises';
import { pace } from '../chain/pace.js';
import { readAt } from '../sources/files/file-store.js';
import { type ExactStats, lookUpExactly, makeExact } from '../sources/listing/exact-stats.js';
import { isMissing } from '../sources/listing/file-stats.js';
import { type FoundFile, statAll } from '../sources/listing/list-inputs.js';

/** A call that takes longer has gone to a disk or a network. */
const SLOW_CALL_MS = 2;
/** After a slow call, none blocks for this many times as long. */
const BACKOFF = 20;
const MOST_SMALL_BYTES = 128 * 1024;

let blocksFrom = 0;

/**
 * A follower of many files makes thousands of calls that the system answers from memory, and a trip to the thread pool
 * costs ten times as much as one of them. So they block, for as long as they have been quick.
 */
async function call<Result>(blocking: () => Result, waiting: () => Promise<Result>): Promise<Result> {
  await pace();
  const startedAt = performance.now();
  if (startedAt < blocksFrom) return waiting();
  try {
    return blocking();
  } finally {
    const elapsedMs = performance.now() - startedAt;
    if (elapsedMs > SLOW_CALL_MS) blocksFrom = startedAt + elapsedMs * BACKOFF;
  }
}

/** `undefined` where nothing is there. */
export async function statPath(path: string): Promise<ExactStats | undefined> {
  try {
    const stats = await call(
      () => statSync(path, { throwIfNoEntry: false }),
      () => stat(path),
    );
    return (
      stats &&
      (await makeExact(stats, (options) =>
        call(
          () => statSync(path, options) as Stats | BigIntStats,
          () => stat(path, options),
        ),
      ))
    );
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

/** Fewer than `length` bytes only at the end of the file. */
export function readBytes(handle: FileHandle, offset: number, length: number): Promise<Buffer> {
  const waiting = (): Promise<Buffer> => readAt(handle, offset, length);
  const blocking = (): Buffer => {
    const buffer = Buffer.allocUnsafe(length);
    let filled = 0;
    for (let count = 1; count > 0 && filled < length; filled += count)
      count = readSync(handle.fd, buffer, filled, length - filled, offset + filled);
    return buffer.subarray(0, filled);
  };
  return length > MOST_SMALL_BYTES ? waiting() : call(blocking, waiting);
}
