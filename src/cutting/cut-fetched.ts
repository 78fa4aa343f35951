import { lastBytes } from '../checkpoint/fingerprint-bytes.js';
import { linkAbort } from '../errors/linked-abort.js';
import { ByteQueue } from '../sources/bytes/byte-queue.js';
import type { HttpLocator } from '../sources/bytes/http-locator.js';
import { readRange } from '../sources/read-range.js';
import { stepPast } from '../sources/seek.js';
import { type Position, reaches } from '../text/framing/position.js';
import { feedCutter } from './cut-queue.js';
import { cutPoints } from './cut-store.js';
import { Cutter } from './cutter.js';
import type { Cutting } from './cutting.js';
import { createReadingTask, readTail, type StoredInput } from './stored-input.js';
import type { Task } from './task.js';

const KIB = 1024;
const MIB = 1024 * KIB;
/** How long records wait for more to join their range. The wait is brief if the pipeline may want no more. */
const LINGER_MS = { brief: 0, usual: 200 };
/** An object up to this size is cut as finely as a file, since its ranges are small in any case. */
const SMALL_BYTES = 16 * MIB;
const FIRST_OVERRUN_BYTES = 4 * KIB;
/**
 * The calling thread fetches this much before it checks whether a cluster can take over. The length doubles after each
 * check that fails.
 */
const STRETCH_BYTES = { least: 64 * KIB, most: 64 * MIB };
const PROOF_BYTES = 32 * KIB;
/** Without a spool, a range carries at most this many bytes through Redis. */
const UNSPOOLED_BYTES = MIB;

interface Start {
  origin: Position;
  areLinesUnknown: boolean;
  /**
   * If this is set, fetching ends once it has passed this offset and has reached bytes in which a cut can be proved.
   */
  leastEnd?: number;
}

/**
 * Cuts an HTTP object into ranges, so that each byte is fetched once. The calling thread fetches the bytes, and they
 * travel with their range. On a cluster, the workers instead fetch those ranges whose cuts a small window can prove.
 */
export async function* cutFetched(stored: StoredInput, cutting: Cutting): AsyncGenerator<Task> {
  const { store, seeker, input, top, known } = stored;
  const { from, to } = cutting.span;
  const hasLastLine = Number.isFinite(to.line);
  const needsLines = input.bookmark !== undefined || cutting.locates || from.line > known.line || hasLastLine;
  const jumps = !needsLines && !reaches(known, from);
  const origin = jumps ? { ...known, offset: await seeker.firstStart(from.offset, known.offset) } : known;
  cutting.counts.passOver(origin === top && reaches(top, from) ? top : undefined, origin.offset);
  const start: Start = { origin, areLinesUnknown: jumps };
  if (!cutting.cluster || cutting.countsLines || hasLastLine) return void (yield* fetchRanges(stored, start, cutting));

  const end = Math.min(store.size, to.offset);
  let offset = yield* fetchRanges(stored, { ...start, leastEnd: store.heldBytes ?? 0 }, cutting);
  if (offset >= end) return;
  const chunkSize = cutting.chooseChunkSize(end - origin.offset);
  while (offset < end) {
    for await (const cut of cutPoints(seeker, offset, end, () => chunkSize, seeker.provenStart.bind(seeker))) {
      yield await createReadingTask(stored, cut, undefined, cutting);
      offset = cut.end;
    }
    if (offset >= end) return;
    const rest = { origin: { offset, line: 0 }, areLinesUnknown: true, leastEnd: offset + chunkSize };
    offset = yield* fetchRanges(stored, rest, { ...cutting, span: { from: rest.origin, to } });
  }
}

/** Makes ranges that carry their bytes, and returns the offset at which the last one ends. */
async function* fetchRanges(stored: StoredInput, start: Start, cutting: Cutting): AsyncGenerator<Task, number> {
  const { store, input } = stored;
  const { origin, areLinesUnknown } = start;
  const { span, cluster } = cutting;
  const { signal } = cutting.opening;
  const chunkSize = cutting.chooseChunkSize(store.size <= SMALL_BYTES ? store.size : undefined);
  const cutter = new Cutter(input, origin, {
    span,
    preceding: input.bookmark && (await readTail(stored, origin.offset)),
    areLinesUnknown,
    nextIndex: cutting.counts.nextIndex,
    // A cutter's range can come to twice this size, and without a spool its output is limited too.
    chunkSize: cluster && !cluster.hasSpool ? Math.ceil(Math.min(chunkSize, UNSPOOLED_BYTES) / 2) : chunkSize,
  });
  if (reaches(origin, span.to)) return origin.offset;
  signal.throwIfAborted();
  const closing = linkAbort(signal);
  const queue = new ByteQueue(fetchFor(cutter, stored, start, closing.signal));
  const lingerMs = LINGER_MS[cutting.mayStopEarly ? 'brief' : 'usual'];
  const fetchedFrom = cluster && (store.locator as HttpLocator);
  try {
    for await (const task of feedCutter(cutter, queue, { name: input.name, signal, lingerMs }))
      yield fetchedFrom ? { ...task, body: { ...task.body, fetchedFrom } } : task;
    return cutter.position.offset;
  } finally {
    closing.abort();
    await queue.close();
  }
}

/** Fetches the bytes that a cutter needs, and as few as possible beyond the end of its span. */
async function* fetchFor(
  cutter: Cutter,
  { store, input: { format } }: StoredInput,
  { origin, leastEnd = Number.POSITIVE_INFINITY }: Start,
  signal: AbortSignal,
): AsyncGenerator<Buffer> {
  const fetch = (start: number, end: number): AsyncGenerator<Buffer> =>
    readRange(store.locator, start, end, { signal });
  let { offset } = origin;
  let length = leastEnd - offset < PROOF_BYTES ? STRETCH_BYTES.least : leastEnd - offset;
  while (offset + length < Math.min(store.size, cutter.span.to.offset)) {
    const end = offset + length - (length % format.codec.width);
    let recent: Buffer = Buffer.alloc(0);
    for await (const chunk of fetch(offset, end)) {
      recent = lastBytes(recent, chunk, PROOF_BYTES);
      yield chunk;
    }
    offset = end;
    length = Math.min(length * 2, STRETCH_BYTES.most);
    if (reaches(cutter.position, cutter.span.from) && format.framing.proveStart(recent) >= 0) cutter.endWith(offset);
  }
  for (const [start, end] of stepPast(offset, cutter.span.to.offset, store.size, FIRST_OVERRUN_BYTES))
    yield* fetch(start, end);
}
