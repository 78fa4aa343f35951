import { setImmediate } from 'node:timers/promises';
import type { Bookmark } from '../checkpoint/bookmark.js';
import { FINGERPRINT_BYTES, lastBytes } from '../checkpoint/fingerprint-bytes.js';
import type { Detection } from '../detection/detect-layout.js';
import { SeamlineError } from '../errors/seamline-error.js';
import { withFile } from '../errors/with-file.js';
import { pace } from '../host/pace.js';
import { isBareByte } from '../json/value-scanner.js';
import { ByteQueue } from '../sources/bytes/byte-queue.js';
import { ChunkTrail } from '../sources/bytes/lease.js';
import type { Bytes } from '../sources/open-input.js';
import { asciiView } from '../text/encoding/ascii-view.js';
import type { Codec } from '../text/encoding/codec.js';
import type { Position } from '../text/framing/position.js';
import { Cutter } from './cutter.js';
import type { Cutting } from './cutting.js';
import type { Task } from './task.js';

/** How long records from a live stream wait for more to join their range. */
const LINGER_MS = 2;
const LARGE_CHUNK_BYTES = 256 * 1024;

/** The ranges of an input that can only be read from its start. */
export async function* cutQueue(
  name: string | undefined,
  { queue, stored, isLive, compression, size, version }: Bytes & { store?: undefined },
  { format, start: top }: Detection,
  cutting: Cutting,
  bookmark: Bookmark | undefined,
): AsyncGenerator<Task> {
  const { counts, opening } = cutting;
  let preceding: Buffer = Buffer.alloc(0);
  let passed = 0;
  const passTo = async (offset: number): Promise<void> => {
    for await (const chunk of queue.take(offset - passed)) preceding = lastBytes(preceding, chunk, FINGERPRINT_BYTES);
    passed = offset;
  };
  const peek = (offset: number, length: number): Promise<Buffer> => passTo(offset).then(() => queue.peek(length));
  // Only the JSON before an offset shows how deeply that offset is nested, so a resumed run scans it again.
  const walkedTo = format.layout.json && bookmark?.reached.offset;
  const origin = bookmark?.hasStarted && !walkedTo ? await bookmark.resume(format, peek) : top;
  await passTo(origin.offset);
  const { from, to } = cutting.span;
  const span = { from: { ...from, offset: Math.max(from.offset, walkedTo ?? 0) }, to };
  const isFromTop = origin === top && span.from.line <= top.line && span.from.offset <= top.offset;
  counts.passOver(isFromTop ? top : undefined, compression ? 0 : origin.offset);
  let reported = 0;
  const takeStoredBytes = (): number => {
    const fresh = stored.received - reported;
    reported = stored.received;
    return fresh;
  };
  const cutter = new Cutter({ name, format, bookmark, counted: undefined }, origin, {
    span,
    preceding,
    nextIndex: counts.nextIndex,
    takeStoredBytes: compression && takeStoredBytes,
    chunkSize: cutting.chooseChunkSize(undefined),
  });
  const chunks =
    walkedTo && walkedTo > origin.offset
      ? new ByteQueue(refuseGrownValue(queue, origin, bookmark.reached, format.codec))
      : queue;
  yield* feedCutter(cutter, chunks, { name, signal: opening.signal, lingerMs: isLive ? LINGER_MS : undefined });
  // If the span starts past the last record, the bookmark has not reached the end, and the input is not finished.
  if (bookmark && !cutter.isDone && cutter.position.offset <= Math.max(origin.offset, bookmark.reached.offset))
    bookmark.noteWhole(compression && size, version);
}

/**
 * Passes the bytes on, but fails if the last value that was delivered has grown. A number or a word has no closing
 * mark, so it can grow while all the bytes up to `reached` stay the same.
 */
async function* refuseGrownValue(
  queue: ByteQueue,
  origin: Position,
  reached: Position,
  codec: Codec,
): AsyncGenerator<Buffer> {
  const { offset, line } = reached;
  yield* queue.take(offset - origin.offset - codec.width);
  const seam = asciiView((await queue.peek(2 * codec.width)).subarray(0, 2 * codec.width), codec, true);
  if (seam.length === 2 && seam.every(isBareByte)) {
    const reason =
      'The last value that was delivered has since grown, so it was not whole or has been rewritten. ' +
      'Once the file is complete, read it with a new checkpoint.';
    throw new SeamlineError('ERR_INPUT_CHANGED', reason, { line: line + 1, offset });
  }
  yield* queue.take(Number.POSITIVE_INFINITY);
}

/** Pushes chunks until the span or the input ends. After a silence of `lingerMs`, the records so far make a range. */
export async function* feedCutter(
  cutter: Cutter,
  queue: ByteQueue,
  { name, signal, lingerMs }: { name: string | undefined; signal: AbortSignal; lingerMs: number | undefined },
): AsyncGenerator<Task> {
  const trail = new ChunkTrail();
  try {
    for (
      let chunk = await queue.next();
      chunk && !cutter.isDone;
      chunk = cutter.isDone ? undefined : await queue.next()
    ) {
      trail.moveTo(chunk);
      yield* cutter.push(chunk);
      // A source in memory answers without ever letting the event loop turn, and workers wait for a turn to be fed.
      await (chunk.length < LARGE_CHUNK_BYTES ? pace() : setImmediate());
      if (lingerMs !== undefined && !cutter.isDone && !(await queue.arrivesWithin(lingerMs))) yield* cutter.flush();
    }
    if (cutter.isDone) return;
    trail.moveTo(undefined);
    yield* cutter.end();
  } catch (thrown) {
    signal.throwIfAborted();
    // The whole records before the failure are delivered; one that it cut short is not.
    yield* cutter.flush();
    throw withFile(thrown, name, cutter.position);
  }
}
