import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { pace } from '../../chain/pace.js';
import { after, runWaits } from '../../chain/pending.js';
import type { Pending, Receiver } from '../../chain/receiver.js';
import type { Scope } from '../../chain/scope.js';
import type { RangeBody } from '../../cutting/task.js';
import type { Locator } from '../../sources/bytes/store.js';
import { HEADROOM, readInPlace } from '../../sources/files/read-in-place.js';
import { readRange } from '../../sources/read-range.js';
import { Block, type Range } from '../../text/blocks/block.js';
import { BlockReader } from '../../text/blocks/block-reader.js';
import type { Position } from '../../text/framing/position.js';
import { type Piece, Splitter } from '../../text/framing/splitter.js';
import { BlockSplitter } from '../../transforms/streams/block-splitter.js';
import type { PortableHead } from './lane.js';
import { splitCompressed } from './split-compressed.js';

const SEAM_BYTES = 4096;

/** Reads one range into a chain of stages, on whatever thread this is, and returns its line count. */
export async function readInto(
  chain: Receiver,
  range: Range,
  body: RangeBody,
  { readSize, allowsLeases }: Pick<PortableHead, 'readSize' | 'allowsLeases'>,
  scope: Scope,
): Promise<number> {
  const isLeased = body.pieces
    ? body.areLeased === true
    : body.compression !== undefined || (allowsLeases && body.locator.kind === 'file');
  const reader = new BlockReader(range, isLeased);
  const seekable = body.compression ? undefined : body.locator;
  const passMark = (): Pending => chain.mark({ range, offset: reader.offset, linesIntoRange: reader.lineCount });
  const passAgain = async (piece: Piece, locator: Locator): Promise<void> =>
    consume(await judgeAgain(piece, range, locator, scope));
  function* pass(pieces: Iterable<Piece>): Generator<Promise<void>, void> {
    let isFirst = true;
    for (const piece of pieces) {
      // Between reads it is the caller that pauses, when it holds no buffer.
      const pause = isFirst ? undefined : pace();
      if (pause) yield pause;
      isFirst = false;
      scope.throwIfHalted();
      if (piece.kind === 'records' && piece.isProvisional && seekable && range.format.layout.csv) {
        yield passAgain(piece, seekable);
        continue;
      }
      for (const item of reader.read(piece)) {
        const pending = item instanceof Block ? chain.records(item) : chain.fault(item, range);
        if (pending) yield pending;
      }
      // The few bytes at a seam between two reads are not worth a mark, nor the flush that one brings.
      if (piece.kind === 'records' && piece.isCopy && piece.bytes.length < SEAM_BYTES) continue;
      const pending = passMark();
      if (pending) yield pending;
    }
  }
  const consume: Consume = (pieces) => after(runWaits(pass(pieces)), pace);

  if (body.pieces) await consume(body.pieces);
  else if (body.compression) {
    const position = (): Position => ({ offset: reader.offset, line: (range.linesBefore ?? 0) + reader.lineCount });
    for await (const pieces of splitCompressed(range, body.locator, body.compression, position, scope))
      await consume(pieces);
    // Only this tells the merge where such a range ends.
    await passMark();
  } else {
    const splitter = new Splitter(range.format.framing, range.start, range.format.layout.maxRecordBytes);
    const { locator } = body;
    if (isLeased && locator.kind === 'file') {
      await readInPlace(locator, range.start, range.end, readSize, (chunk) =>
        runWaits(pass(splitter.push(chunk, HEADROOM))),
      );
      await consume(splitter.end());
    } else {
      const chunks = readRange(locator, range.start, range.end, { readSize, signal: scope.createSignal() });
      await readThroughStreams(chunks, splitter, consume);
    }
  }
  await chain.end();
  return reader.lineCount;
}

/** A stray quote is a different error once it has outrun the limit, and the range may have ended before that showed. */
async function judgeAgain(piece: Piece, range: Range, locator: Locator, scope: Scope): Promise<Piece[]> {
  const splitter = new Splitter(range.format.framing, piece.offset, range.format.layout.maxRecordBytes);
  const options = { signal: scope.createSignal() };
  for await (const chunk of readRange(locator, piece.offset, range.inputSize ?? range.end, options)) {
    const [first, second] = splitter.push(chunk);
    if (first?.kind === 'oversize' && second) return [first, second];
    if (first) break;
  }
  return [{ ...piece, isProvisional: false } as Piece];
}

type Consume = (pieces: Iterable<Piece>) => Pending;

async function readThroughStreams(chunks: AsyncGenerator<Buffer>, splitter: Splitter, consume: Consume): Promise<void> {
  let consuming: Pending;
  try {
    await pipeline(
      Readable.from(chunks, { highWaterMark: 1 }),
      new BlockSplitter(splitter),
      async (pieces: AsyncIterable<Piece>) => {
        for await (const piece of pieces) {
          // Also a throw must become its rejection, or the AbortError of the destroyed streams would take its place.
          consuming = (async () => consume([piece]))();
          await consuming;
        }
      },
    );
  } finally {
    // A failed pipeline() waits neither for the chain nor for a read in flight. The chain's own error comes first.
    await chunks.return(undefined);
    await consuming;
  }
}
