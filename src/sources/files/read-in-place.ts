import type { Pending } from '../../chain/receiver.js';
import { pace } from '../../host/pace.js';
import { RESIDENT_BYTES } from '../../kernel/kernel.js';
import { Lease } from '../bytes/lease.js';
import type { FileLocator } from '../bytes/store.js';
import { fileShrank } from './file-store.js';
import { fillFrom } from './fill-from.js';
import { openLocator } from './reopen.js';

/** The consumer of a chunk may write to this many bytes before it. */
export const HEADROOM = 64 * 1024;
const USUAL_READ = 1024 * 1024;
const LARGEST_READ = RESIDENT_BYTES - HEADROOM;

/**
 * Gives `use` each chunk of `[start, end)` in a leased buffer, or fails. Each lease ends as soon as `use` has finished,
 * so ranges that take turns on a thread share one buffer, which stays in the processor's cache. `use` returns `true` to
 * stop early, and then so does this function.
 */
export async function readInPlace(
  locator: FileLocator,
  start: number,
  end: number,
  readSize: number | undefined,
  use: (chunk: Buffer) => Pending | boolean,
): Promise<boolean> {
  if (start >= end) return false;
  const step = Math.min(readSize ?? USUAL_READ, LARGEST_READ);
  const file = await openLocator(locator);
  try {
    for (let offset = start; offset < end; offset += step) {
      const wanted = Math.min(step, end - offset);
      const lease = Lease.takeInKernel(HEADROOM + wanted);
      try {
        // An `await` of what is ready already would let another range read in between.
        const reading = fillFrom(file, offset, lease.bytes.subarray(HEADROOM));
        const chunk = reading instanceof Promise ? await reading : reading;
        const pending = use(chunk);
        if (pending === true) return true;
        if (pending) await pending;
        if (chunk.length < wanted) throw fileShrank(locator.path, offset + chunk.length);
      } finally {
        lease.end();
      }
      const pause = pace();
      if (pause) await pause;
    }
    return false;
  } finally {
    await file.close();
  }
}
