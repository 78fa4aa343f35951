import { isMainThread } from 'node:worker_threads';
import { now } from '../../host/clock.js';

/** A call that takes longer has gone to a disk or a network. */
const QUICK_MS = 3;
/** After a slow call has blocked, none blocks for this many times as long as it overran. */
const BACKOFF = 20;

let wasQuick = false;
let blocksFrom = 0;

/**
 * Makes one call to the file system, in its `blocking` form or its `waiting` form. A call that the system answers from
 * memory is cheapest when it blocks, and a read then leaves its bytes in the cache of the core that scans them. But a
 * slow disk must not hold the main thread, so there a call blocks only if the one before it was quick.
 *
 * A caller that makes many calls in a row has to `pace()` them, since a blocking call gives the event loop no turn.
 */
export function blockWhileQuick<Result>(
  blocking: () => Result,
  waiting: () => Promise<Result>,
): Result | Promise<Result> {
  if (!isMainThread) return blocking();
  const startedAt = now();
  const judge = (): number => {
    const overrunMs = now() - startedAt - QUICK_MS;
    wasQuick = overrunMs < 0;
    return overrunMs;
  };
  if (!wasQuick || startedAt < blocksFrom) return waiting().finally(judge);
  try {
    return blocking();
  } finally {
    // Without this, a disk on which quick and slow calls alternate would block on each slow one.
    blocksFrom = startedAt + judge() * BACKOFF;
  }
}
