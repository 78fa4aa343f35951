import { createReadStream, read } from 'node:fs';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { RECORDS } from '../../chain/description.js';
import type { Pending, Receiver } from '../../chain/receiver.js';
import type { Scope } from '../../chain/scope.js';
import { connectWithReducer, type Reducer } from '../../sinks/reducers/index.js';
import type { FileLocator } from '../../sources/bytes/store.js';
import { fileShrank } from '../../sources/files/file-store.js';
import type { Range } from '../../text/blocks/block.js';
import type { Piece } from '../../text/framing/splitter.js';
import type { Stage } from '../../transforms/index.js';
import { BlockSplitter } from '../../transforms/streams/block-splitter.js';
import { RangeFeed, splitterFor } from './range-feed.js';

const READ_BYTES = 256 * 1024;

/** All that is done with one range. */
export interface RangeWork {
  range: Range;
  readSize: number | undefined;
  stages: readonly Stage[];
  reducer: Reducer | undefined;
  /** The range's way into the merge sink. On a worker it sends packets there. */
  merge: Receiver;
  scope: Scope;
}

/**
 * A ranged `createReadStream` → the line-splitting Transform → the user's Transforms and other stages → the merge. The
 * stages call one another, since a pipe between each two would cost more for a line than most Transforms do.
 */
export function pipeRange(file: FileLocator & { fd: number }, work: RangeWork): Promise<number | undefined> {
  const { range, readSize = READ_BYTES, stages, reducer, merge, scope } = work;
  const transforms = connectWithReducer(stages, reducer, RECORDS, merge, scope, true);
  const feed = new RangeFeed(transforms, range, scope, file, false);
  return feed.run(() => {
    const bounds = { start: range.start, end: range.end - 1, highWaterMark: readSize };
    const source = createReadStream(file.path, { ...bounds, fd: file.fd, fs: sharedReading(file.path) });
    const splitter = new BlockSplitter(splitterFor(range));
    const sink = new FeedWritable(feed);
    // A failed pipeline() waits neither for a read in flight nor for the stages, whose own error comes first.
    const closed = new Promise<void>((resolve) => source.once('close', resolve));
    return pipeline(source, splitter, sink).finally(() => closed.then(() => sink.passing));
  });
}

/** Other ranges share the descriptor, which a read stream would close even with `autoClose` off. */
function sharedReading(path: string): object & Record<'read' | 'close', (...parameters: never[]) => void> {
  return {
    // The stream reads no further than the range, so a file that ends sooner has lost its end.
    read: (fd: number, buffer: Buffer, index: number, length: number, offset: number, done: ReadCallback) =>
      read(fd, buffer, index, length, offset, (error, count) =>
        done(error ?? (count === 0 ? fileShrank(path, offset) : null), count, buffer),
      ),
    close: (_fd: number, done: () => void) => done(),
  };
}

type ReadCallback = (error: Error | null, count: number, buffer: Buffer) => void;

class FeedWritable extends Writable {
  passing: Pending;

  constructor(private readonly feed: RangeFeed) {
    super({ objectMode: true, highWaterMark: 1 });
  }

  override _write(piece: Piece, _encoding: string, done: (error?: Error) => void): void {
    // The source asks for its next chunk in a tick of its own. Going after that lets it read while these lines are used.
    this.passing = Promise.resolve().then(() => this.feed.consume([piece]));
    this.passing.then(() => done(), done);
  }
}
