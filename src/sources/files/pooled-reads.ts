import { read, readSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { now } from '../../chain/clock.js';
import { LENT_BYTES, lendBuffer } from '../../text/bytes/lent-buffers.js';
import { RESIDENT_BYTES } from '../../text/kernel/kernel.js';
import { kernel } from '../../text/kernel/load-kernel.js';

/** The bytes before each chunk that its consumer may write to. */
export const HEADROOM = 64 * 1024;
export const LARGEST_POOLED_READ = RESIDENT_BYTES - HEADROOM;
export const USUAL_POOLED_READ = 1024 * 1024;
/** A read this quick came from the page cache. */
const QUICK_MS = 3;
const MOST_IDLE_BUFFERS = 12;

let idle: Buffer[] | undefined;
/** The descriptor of the last read, if that was quick. */
let quickFd = -1;

/**
 * Reads a range into a reused buffer, since fresh ones cost more than scanning them. A chunk is valid until the next is
 * asked for. Ends early where the file does.
 */
export async function* readPooled(
  fd: number,
  start: number,
  end: number,
  readSize = USUAL_POOLED_READ,
): AsyncGenerator<Buffer> {
  const buffer = borrow();
  try {
    for (let offset = start; offset < end; ) {
      const wanted = Math.min(readSize, LARGEST_POOLED_READ, end - offset);
      const reading = readSoon(fd, buffer, HEADROOM, wanted, offset);
      const length = typeof reading === 'number' ? reading : await reading;
      if (length === 0) return;
      offset += length;
      yield buffer.subarray(HEADROOM, HEADROOM + length);
    }
  } finally {
    giveBack(buffer);
  }
}

/** The same into lent buffers, whose chunks stay valid until their reader gives them back. */
export async function* readLent(fd: number, start: number, end: number, readSize = LENT_BYTES): AsyncGenerator<Buffer> {
  for (let offset = start; offset < end; ) {
    const wanted = Math.min(readSize, LENT_BYTES, end - offset);
    const buffer = wanted * 4 < LENT_BYTES ? Buffer.allocUnsafe(wanted) : lendBuffer();
    const length = await readSoon(fd, buffer, 0, wanted, offset);
    if (length === 0) return;
    offset += length;
    yield buffer.subarray(0, length);
  }
}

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

export function borrow(): Buffer {
  idle ??= [...kernel().residentBuffers];
  return idle.pop() ?? Buffer.allocUnsafeSlow(RESIDENT_BYTES);
}

/** The kernel's own buffers are lent first, as it scans those in place. */
export function giveBack(buffer: Buffer): void {
  if (kernel().residentBuffers.includes(buffer)) idle?.push(buffer);
  else if (idle && idle.length < MOST_IDLE_BUFFERS) idle.unshift(buffer);
}
