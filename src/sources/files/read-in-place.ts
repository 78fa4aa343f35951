import { pace } from '../../chain/pace.js';
import { ignore } from '../../chain/pending.js';
import type { Pending } from '../../chain/receiver.js';
import type { FileLocator } from '../bytes/store.js';
import { fileShrank } from './file-store.js';
import { borrow, giveBack, HEADROOM, LARGEST_POOLED_READ, USUAL_POOLED_READ } from './pooled-reads.js';
import type { RelayLeg } from './read-relay.js';
import { readOnPool, readSoon } from './read-soon.js';
import { openLocator } from './reopen.js';

/** One is too few to keep the reading core busy, and each more is memory to touch for the first time. */
const READS_AHEAD = 2;

export interface InPlaceOptions {
  readSize?: number;
  /** Has Node's own threads read on while a chunk is used, which pays where a core is idle. */
  relay?: RelayLeg;
}

interface Read {
  buffer: Buffer;
  offset: number;
  wanted: number;
  length: number | Promise<number>;
}

/**
 * Gives `use` each chunk of `[start, end)` in a pooled buffer, or fails. The buffer goes back after each, so ranges that
 * take turns on a thread share one, and it stays in the processor's cache. No read is in flight once this has settled.
 * `use` returns `true` to stop early, and then so does this.
 */
export async function readInPlace(
  locator: FileLocator,
  start: number,
  end: number,
  { readSize = USUAL_POOLED_READ, relay }: InPlaceOptions,
  use: (chunk: Buffer) => Pending | boolean,
): Promise<boolean> {
  if (start >= end) return false;
  const file = await openLocator(locator);
  const { fd } = file;
  const reads: Read[] = [];
  const mostReads = relay ? 1 + READS_AHEAD : 1;
  let next = start;
  const begin = (isNeededNow: boolean): void => {
    const wanted = Math.min(readSize, LARGEST_POOLED_READ, end - next);
    const begun: Read = { buffer: borrow(), offset: next, wanted, length: 0 };
    reads.push(begun);
    begun.length = isNeededNow ? readSoon(fd, begun.buffer, HEADROOM, wanted, next) : readAhead(fd, begun);
    next += wanted;
  };
  try {
    if (relay?.turn) {
      begin(false);
      await relay.turn;
    }
    while (next < end || reads.length > 0) {
      while (next < end && reads.length < mostReads) begin(reads.length === 0);
      // Behind a short range, a read on the pool would cost more than it saves.
      if (reads.length < mostReads && end - start > readSize) relay?.passOn();
      const { buffer, offset, wanted, length: reading } = reads[0];
      const length = typeof reading === 'number' ? reading : await reading;
      if (length === 0) throw fileShrank(locator.path, offset);
      const pending = use(buffer.subarray(HEADROOM, HEADROOM + length));
      if (pending === true) return true;
      if (pending) await pending;
      giveBack((reads.shift() as Read).buffer);
      // After a short read, those behind it are of the wrong bytes.
      if (length < wanted) {
        await abandon(reads);
        next = offset + length;
      }
      const pause = pace();
      if (pause) await pause;
    }
    return false;
  } finally {
    await abandon(reads);
    await file.close();
  }
}

function readAhead(fd: number, { buffer, offset, wanted }: Read): Promise<number> {
  const reading = readOnPool(fd, buffer, HEADROOM, wanted, offset);
  // A failure is thrown in its turn.
  reading.catch(ignore);
  return reading;
}

async function abandon(reads: Read[]): Promise<void> {
  await Promise.allSettled(reads.map(({ length }) => length));
  for (const { buffer } of reads.splice(0)) giveBack(buffer);
}
