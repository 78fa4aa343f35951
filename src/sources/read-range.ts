import { createReadStream, read } from 'node:fs';
import type { Locator } from './bytes/store.js';
import { fileShrank } from './files/file-store.js';
import { readLent, readPooled } from './files/pooled-reads.js';
import { reopen } from './files/reopen.js';

export interface ReadOptions {
  /** `undefined` takes the size that suits the source. */
  readSize: number | undefined;
  /** Allows a source whose chunk is overwritten once the next is asked for. */
  borrows: boolean;
  /** Allows chunks in lent memory, for a reader that gives them back. */
  lends?: boolean;
  signal: AbortSignal;
}

const STREAM_READ_BYTES = 256 * 1024;

/** The bytes of `[start, end)`: all of them, or an error. No read is in flight once the iteration has ended. */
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
  const handle = locator.fd === undefined ? await reopen(locator) : undefined;
  const fd = locator.fd ?? (handle?.fd as number);
  let offset = start;
  try {
    const readReused = options.borrows ? readPooled : options.lends && readLent;
    const chunks = readReused
      ? readReused(fd, start, end, options.readSize)
      : readStream(path, fd, start, end, options.readSize);
    for await (const chunk of chunks) {
      offset += chunk.length;
      yield chunk;
    }
  } finally {
    await handle?.close();
  }
  if (offset < end) throw fileShrank(path, offset);
}

async function* readStream(
  path: string,
  fd: number,
  start: number,
  end: number,
  readSize = STREAM_READ_BYTES,
): AsyncGenerator<Buffer> {
  // Even with autoClose off, destroying a read stream closes its descriptor, which other ranges share.
  const fs = { read, close: (_fd: number, done: () => void) => done() };
  const stream = createReadStream(path, { fd, fs, start, end: end - 1, highWaterMark: readSize });
  const closed = new Promise<void>((resolve) => stream.once('close', resolve));
  try {
    yield* stream;
  } finally {
    await closed;
  }
}
