import type { Bookmark } from '../checkpoint/bookmark.js';
import { FINGERPRINT_BYTES } from '../checkpoint/fingerprint-bytes.js';
import { ByteQueue } from '../sources/bytes/byte-queue.js';
import type { Store } from '../sources/bytes/store.js';
import { readRange } from '../sources/read-range.js';
import { Seeker } from '../sources/seek.js';
import type { Detection } from '../text/detection/detect-layout.js';
import { reaches } from '../text/framing/position.js';
import { feedCutter } from './cut-queue.js';
import { Cutter } from './cutter.js';
import type { Cutting } from './cutting.js';
import type { OpenInput, Task } from './task.js';

/** How long records wait for more to join their range: briefly where they may be all that is wanted. */
const LINGER_MS = { brief: 0, usual: 200 };
/** An object up to this size is cut as finely as a file, since its ranges are small in any case. */
const SMALL_BYTES = 16 * 1024 * 1024;
const FIRST_OVERRUN_BYTES = 4096;

/**
 * Whether the calling thread fetches an object for its ranges. The workers of a cluster fetch their own, unless finding
 * the cuts would take every byte here as well.
 */
export function isFetchedHere(
  { format, start, firstBytes }: Detection & { firstBytes: Buffer },
  { cluster, countsLines }: Cutting,
): boolean {
  if (!cluster) return true;
  return cluster.hasSpool === true && (countsLines || format.framing.proveStart(firstBytes.subarray(start.offset)) < 0);
}

/** The ranges of an object that has one reader, so that each byte is fetched once, but that need not start at its top. */
export async function* cutFetched(
  name: string,
  store: Store,
  { format, start: top, firstBytes }: Detection & { firstBytes: Buffer },
  cutting: Cutting,
  bookmark: Bookmark | undefined,
): AsyncGenerator<Task> {
  const { counts, span } = cutting;
  const { signal } = cutting.opening;
  const seeker = new Seeker(store, format, signal, firstBytes);
  const peek = (offset: number, length: number): Promise<Buffer> =>
    seeker.read(offset, Math.min(store.size, offset + length));
  const known = bookmark?.hasStarted ? await bookmark.resume(format, peek) : top;
  const needsLines =
    bookmark !== undefined || cutting.locates || span.from.line > known.line || Number.isFinite(span.to.line);
  const jumps = !needsLines && !reaches(known, span.from);
  const origin = jumps ? { ...known, offset: await seeker.firstStart(span.from.offset, known.offset) } : known;
  counts.passOver(origin === top && reaches(top, span.from) ? top : undefined, origin.offset);

  const input: OpenInput = {
    name,
    format,
    bookmark,
    counted: undefined,
    async countLinesBefore(offset) {
      const from = input.counted && input.counted.offset <= offset ? input.counted : known;
      return (await seeker.walk(from, { offset, line: 0 })).line;
    },
  };
  const cutter = new Cutter(input, origin, {
    span,
    preceding: bookmark && (await seeker.read(Math.max(0, origin.offset - FINGERPRINT_BYTES), origin.offset)),
    areLinesUnknown: jumps,
    nextIndex: counts.nextIndex,
    chunkSize: cutting.chooseChunkSize(store.size <= SMALL_BYTES ? store.size : undefined),
  });
  if (reaches(origin, span.to)) return;
  const closing = new AbortController();
  const close = (): void => closing.abort();
  signal.throwIfAborted();
  signal.addEventListener('abort', close);
  const queue = new ByteQueue(readPast(store, origin.offset, span.to.offset, closing.signal));
  try {
    yield* feedCutter(cutter, queue, { name, signal, lingerMs: LINGER_MS[cutting.mayStopEarly ? 'brief' : 'usual'] });
  } finally {
    signal.removeEventListener('abort', close);
    close();
    await queue.close();
  }
}

/** Reads up to `goal`, and past it in growing steps, since the record that lies across it may end at any moment. */
async function* readPast(store: Store, start: number, goal: number, signal: AbortSignal): AsyncGenerator<Buffer> {
  for (let offset = start, step = FIRST_OVERRUN_BYTES; offset < store.size; step *= 4) {
    const end = Math.min(store.size, Math.max(offset, goal) + step);
    yield* readRange(store.locator, offset, end, { readSize: undefined, borrows: false, signal });
    offset = end;
  }
}
