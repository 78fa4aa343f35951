import { read, readSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { now } from '../../chain/clock.js';

/** A read this quick came from the page cache. */
const QUICK_MS = 3;

/** The descriptor of the last read, if that was quick. */
let quickFd = -1;

/**
 * A blocking read leaves the bytes in the cache of the core that scans them, but a slow disk must not hold the main
 * thread. So there a read blocks only if the one before it was quick.
 */
export function readSoon(
  fd: number,
  buffer: Buffer,
  index: number,
  wanted: number,
  offset: number,
): number | Promise<number> {
  if (!isMainThread) return readSync(fd, buffer, index, wanted, offset);
  const startedAt = now();
  const judge = (length: number): number => {
    quickFd = now() - startedAt < QUICK_MS ? fd : -1;
    return length;
  };
  if (fd === quickFd) return judge(readSync(fd, buffer, index, wanted, offset));
  return readOnPool(fd, buffer, index, wanted, offset).then(judge);
}

export function readOnPool(fd: number, buffer: Buffer, index: number, wanted: number, offset: number): Promise<number> {
  return new Promise((resolve, reject) => {
    read(fd, buffer, index, wanted, offset, (error, length) => (error ? reject(error) : resolve(length)));
  });
}
