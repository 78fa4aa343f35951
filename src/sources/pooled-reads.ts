import { read, readSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { RESIDENT_BYTES } from '../text/kernel/kernel.js';
import { kernel } from '../text/kernel/load-kernel.js';

const SYNC_READ_BYTES = Number(process.env.SR ?? 256 * 1024);
const ASYNC_READ_BYTES = Number(process.env.AR ?? 1024 * 1024);
const READS_AHEAD = Number(process.env.RA ?? 2);
const MOST_IDLE_BUFFERS = 12;

let idle: Buffer[] | undefined;

/**
 * Reads a range into reused buffers, since fresh ones cost more than scanning them. A chunk is valid until the next is
 * asked for. Ends early where the file does.
 */
export function readPooled(
  fd: number,
  start: number,
  end: number,
  readSize: number | undefined,
): AsyncIterable<Buffer> | Iterable<Buffer> {
  // A worker has nothing else to do while it waits. The main thread has, and so a slow disk must not block it.
  const size = Math.min(
    RESIDENT_BYTES,
    readSize ?? (isMainThread && !process.env.SYNC ? ASYNC_READ_BYTES : SYNC_READ_BYTES),
  );
  return isMainThread && !process.env.SYNC ? readAhead(fd, start, end, size) : readBlocking(fd, start, end, size);
}

function* readBlocking(fd: number, start: number, end: number, size: number): Generator<Buffer> {
  const buffer = borrow();
  try {
    for (let offset = start; offset < end; ) {
      const length = readSync(fd, buffer, 0, Math.min(size, end - offset), offset);
      if (length === 0) return;
      offset += length;
      yield buffer.subarray(0, length);
    }
  } finally {
    giveBack(buffer);
  }
}

async function* readAhead(fd: number, start: number, end: number, size: number): AsyncGenerator<Buffer> {
  const reads: { buffer: Buffer; wanted: number; outcome: Promise<number | Error> }[] = [];
  let offset = start;
  try {
    while (offset < end || reads.length > 0) {
      for (; offset < end && reads.length < READS_AHEAD; offset += size) {
        const buffer = borrow();
        const wanted = Math.min(size, end - offset);
        reads.push({ buffer, wanted, outcome: fill(fd, buffer, wanted, offset) });
      }
      const { buffer, wanted, outcome } = reads[0];
      const length = await outcome;
      if (typeof length !== 'number') throw length;
      yield buffer.subarray(0, length);
      if (length < wanted) return;
      reads.shift();
      giveBack(buffer);
    }
  } finally {
    for (const { buffer, outcome } of reads) {
      await outcome;
      giveBack(buffer);
    }
  }
}

/** Resolves to its error, since nobody may be waiting yet. */
function fill(fd: number, buffer: Buffer, wanted: number, offset: number): Promise<number | Error> {
  return new Promise((resolve) => {
    const readFrom = (filled: number): void =>
      read(fd, buffer, filled, wanted - filled, offset + filled, (error, length) => {
        if (error || length === 0 || filled + length === wanted) resolve(error ?? filled + length);
        else readFrom(filled + length);
      });
    readFrom(0);
  });
}

function borrow(): Buffer {
  idle ??= [...kernel().residentBuffers];
  return idle.pop() ?? Buffer.allocUnsafeSlow(RESIDENT_BYTES);
}

/** The kernel's own buffers are lent first, as it scans those in place. */
function giveBack(buffer: Buffer): void {
  if (kernel().residentBuffers.includes(buffer)) idle?.push(buffer);
  else if (idle && idle.length < MOST_IDLE_BUFFERS) idle.unshift(buffer);
}
