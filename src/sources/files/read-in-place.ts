import { pace } from '../../chain/pace.js';
import { ignore } from '../../chain/pending.js';
import type { Pending } from '../../chain/receiver.js';
import type { FileLocator } from '../bytes/store.js';
import { fileShrank } from './file-store.js';
import { fillFrom } from './fill-from.js';
import { borrow, giveBack, HEADROOM, LARGEST_POOLED_READ, USUAL_POOLED_READ } from './pooled-reads.js';
import type { RelayLeg } from './read-relay.js';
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
  chunk?: Buffer | Promise<Buffer>;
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
  const reads: Read[] = [];
  const mostReads = relay ? 1 + READS_AHEAD : 1;
  let next = start;
  const begin = (isNeededNow: boolean): void => {
    const wanted = Math.min(readSize, LARGEST_POOLED_READ, end - next);
    const begun: Read = { buffer: borrow(), offset: next, wanted };
    reads.push(begun);
    begun.chunk = fillFrom(file, next, begun.buffer.subarray(HEADROOM, HEADROOM + wanted), isNeededNow);
    // A failure is thrown in its turn.
    if (begun.chunk instanceof Promise) begun.chunk.catch(ignore);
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
      const { offset, wanted, chunk: reading } = reads[0];
      const chunk = (reading instanceof Promise ? await reading : reading) as Buffer;
      const pending = use(chunk);
      if (pending === true) return true;
      if (pending) await pending;
      giveBack((reads.shift() as Read).buffer);
      if (chunk.length < wanted) throw fileShrank(locator.path, offset + chunk.length);
      const pause = pace();
      if (pause) await pause;
    }
    return false;
  } finally {
    await abandon(reads);
    await file.close();
  }
}

async function abandon(reads: Read[]): Promise<void> {
  await Promise.allSettled(reads.map(({ chunk }) => chunk));
  for (const { buffer } of reads.splice(0)) giveBack(buffer);
}
