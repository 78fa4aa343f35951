import { pace } from '../host/pace.js';
import { Lease, USUAL_LEASE } from './bytes/lease.js';
import type { Locator } from './bytes/store.js';
import { fileShrank } from './files/file-store.js';
import { fillFrom } from './files/fill-from.js';
import { readInPlace } from './files/read-in-place.js';
import { openLocator } from './files/reopen.js';

export interface ReadOptions {
  /** By default, each kind of source chooses the size of its reads. */
  readSize?: number;
  /** Allows chunks in leased memory. The reader then ends the leases with a `ChunkTrail`. */
  leases?: boolean;
  signal: AbortSignal;
}

const UNLEASED_READ_BYTES = 256 * 1024;

/** Gives all the bytes of `[start, end)`, or throws. No read is in flight once the iteration has ended. */
export async function* readRange(
  locator: Locator,
  start: number,
  end: number,
  options: ReadOptions,
): AsyncGenerator<Buffer> {
  if (start >= end) return;
  if (locator.kind === 'http') {
    if (locator.readAhead) return yield* locator.readAhead(start, end, options.signal);
    return yield* (await import('./http/download.js')).download(locator, start, end, options.signal);
  }
  const { path } = locator;
  const file = await openLocator(locator);
  let offset = start;
  try {
    const { leases = false, readSize = leases ? USUAL_LEASE : UNLEASED_READ_BYTES } = options;
    while (offset < end) {
      const wanted = Math.min(readSize, USUAL_LEASE, end - offset);
      // A short chunk would waste most of a lease.
      const target = leases && wanted * 4 >= USUAL_LEASE ? Lease.take(wanted).bytes : Buffer.allocUnsafe(wanted);
      const chunk = await fillFrom(file, offset, target);
      if (chunk.length === 0) break;
      offset += chunk.length;
      yield chunk;
    }
  } finally {
    await file.close();
  }
  if (offset < end) throw fileShrank(path, offset);
}

/**
 * Gives `look` each chunk of `[start, end)` until it returns `true`, and returns whether it did. A chunk is valid only
 * during that call.
 */
export async function scanRange(
  locator: Locator,
  start: number,
  end: number,
  signal: AbortSignal,
  look: (chunk: Buffer) => boolean,
): Promise<boolean> {
  const use = (chunk: Buffer): boolean => {
    signal.throwIfAborted();
    return look(chunk);
  };
  if (locator.kind === 'file') return readInPlace(locator, start, end, undefined, use);
  for await (const chunk of readRange(locator, start, end, { signal })) {
    if (use(chunk)) return true;
    await pace();
  }
  return false;
}
