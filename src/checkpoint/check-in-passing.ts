import { ByteQueue } from '../sources/bytes/byte-queue.js';
import type { Bytes } from '../sources/open-input.js';
import type { Bookmark } from './bookmark.js';
import { type Digest, isDigestOf } from './format.js';
import { noLongerMatches, readForward } from './recognise.js';

/** A tail this near the start is checked at once, or a mismatch would cut short the bytes that detection reads. */
const NEAR_BYTES = 1024 * 1024;

/**
 * The same bytes, compared with the bookmark as they pass, so that none is fetched for the check alone. Unless they
 * match, an error comes in place of all that follow the bookmark.
 */
export async function checkInPassing(bytes: Bytes, name: string, bookmark: Bookmark): Promise<Bytes> {
  const { first, tail, offset } = bookmark.reached;
  const { queue } = bytes;
  const expectAhead = async (passed: number, digest: Digest): Promise<void> => {
    const start = digest.offset - passed;
    const found = queue
      ? (await queue.peek(start + digest.length)).subarray(start, start + digest.length)
      : await readForward(bytes)(digest.offset, digest.length);
    if (queue?.hasFailed && found.length < digest.length) await queue.skip(Number.POSITIVE_INFINITY);
    const size = queue ? queue.received : bytes.store.size;
    if (size < digest.offset || !isDigestOf(digest, found)) throw noLongerMatches(name, bookmark);
  };
  await expectAhead(0, first);
  // The tail ends a range, which may reach past the last record that was acknowledged.
  const passed = Math.min(offset, tail.offset);
  if (!queue || passed <= NEAR_BYTES) return expectAhead(0, tail).then(() => bytes);
  async function* check(unchecked: ByteQueue): AsyncGenerator<Buffer> {
    yield* unchecked.take(passed);
    await expectAhead(passed, tail);
    yield* unchecked;
  }
  return { ...bytes, queue: new ByteQueue(check(queue)) };
}
