import type { Scope } from '../../chain/scope.js';
import { withFile } from '../../errors/with-file.js';
import { ByteQueue } from '../../sources/bytes/byte-queue.js';
import { ChunkTrail } from '../../sources/bytes/lease.js';
import type { Locator } from '../../sources/bytes/store.js';
import { decompress } from '../../sources/compression/decompress.js';
import type { Compression } from '../../sources/compression/signatures.js';
import { isFileError, withAdvice } from '../../sources/listing/bad-files.js';
import { readRange } from '../../sources/read-range.js';
import type { Range } from '../../text/blocks/block.js';
import type { Position } from '../../text/framing/position.js';
import { type Piece, Splitter } from '../../text/framing/splitter.js';

/** The pieces of a range that is a whole compressed file. They are overwritten once the next are asked for. */
export async function* splitCompressed(
  { file, start, format, inputSize = 0 }: Range,
  locator: Locator,
  compression: Compression,
  position: () => Position,
  scope: Scope,
): AsyncGenerator<Iterable<Piece>> {
  const options = { leases: true, signal: scope.createSignal() };
  const stored = new ByteQueue(readRange(locator, 0, inputSize, options));
  const queue = new ByteQueue(decompress(stored, compression, inputSize));
  const splitter = new Splitter(format.framing, start, format.layout.maxRecordBytes);
  const trail = new ChunkTrail();
  try {
    await queue.skip(start);
    for (let chunk = await queue.next(); chunk; chunk = await queue.next()) {
      scope.throwIfHalted();
      trail.moveTo(chunk);
      yield splitter.push(chunk);
    }
    trail.moveTo(undefined);
    yield splitter.end();
  } catch (thrown) {
    const error = withFile(thrown, file, position());
    throw isFileError(error) ? withAdvice(error as Error) : error;
  } finally {
    await queue.close();
  }
}
