import { isMainThread } from 'node:worker_threads';
import { now } from './clock.js';

/** A worker has only its own messages to answer, and gains from finishing one range before it turns to the next. */
const TIME_SLICE_MS = isMainThread ? 4 : 40;

let sliceStart: number | undefined;

/** Gives the event loop a turn, if work has held it for a whole time slice. */
export function pace(): Promise<void> | undefined {
  if (sliceStart === undefined) {
    sliceStart = now();
    setImmediate(() => {
      sliceStart = undefined;
    });
  } else if (now() - sliceStart > TIME_SLICE_MS) return new Promise((resolve) => setImmediate(resolve));
  return undefined;
}
