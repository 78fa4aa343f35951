import { RECORDS } from '../../chain/description.js';
import type { RangeBody } from '../../cutting/task.js';
import { connectWithReducer } from '../../sinks/reducers/index.js';
import { HEADROOM, readInPlace } from '../../sources/files/read-in-place.js';
import { openLocator } from '../../sources/files/reopen.js';
import { readRange } from '../../sources/read-range.js';
import { pipeRange, type RangeWork } from './pipe-range.js';
import { RangeFeed, splitterFor } from './range-feed.js';
import { splitCompressed } from './split-compressed.js';

/**
 * Runs the first stages of a pipeline over one range: the same code on the calling thread, in a worker and on another
 * machine. Resolves to the line count, or to `undefined` where the last output ends the run.
 */
export async function runRange(body: RangeBody, work: RangeWork, allowsLeases: boolean): Promise<number | undefined> {
  const { range, readSize, stages, reducer, merge, scope } = work;
  const seekable = body.compression ? undefined : body.locator;
  if (seekable?.kind === 'file' && !allowsLeases && range.end > range.start) {
    const file = await openLocator(seekable);
    try {
      return await pipeRange({ ...seekable, fd: file.fd }, work);
    } finally {
      await file.close();
    }
  }
  const chain = connectWithReducer(stages, reducer, RECORDS, merge, scope, true);
  if (body.feed) return body.feed(chain, scope);
  const isLeased = body.pieces ? body.areLeased === true : seekable?.kind !== 'http';
  const feed = new RangeFeed(chain, range, scope, seekable, isLeased);
  return feed.run(async () => {
    if (body.pieces) return feed.consume(body.pieces);
    const { locator, compression } = body;
    if (compression) {
      for await (const pieces of splitCompressed(range, locator, compression, () => feed.position, scope))
        await feed.consume(pieces);
      // Only this tells the merge where such a range ends.
      return feed.passMark();
    }
    const splitter = splitterFor(range);
    const { start, end } = range;
    if (locator.kind === 'file')
      await readInPlace(locator, start, end, readSize, (chunk) => feed.pass(splitter.push(chunk, HEADROOM)));
    else {
      for await (const chunk of readRange(locator, start, end, { signal: scope.createSignal() }))
        await feed.consume(splitter.push(chunk));
    }
    return feed.consume(splitter.end());
  });
}
