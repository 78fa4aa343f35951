import type { ByteQueue } from '../bytes/byte-queue.js';
import type { HttpVersion } from '../bytes/http-locator.js';
import { sha256 } from '../bytes/sha256.js';

const HASHED_BYTES = 1024;
/** A body that trickles is not held up. A hash of fewer bytes can only make a later run read the object again. */
const PATIENCE_MS = 100;

/**
 * What a later run compares, to know that it need not read the object again. A validator tells apart only the versions of
 * one resource, and a redirect or a query may lead to another, so the first bytes count too.
 */
export async function describeVersion(
  { size, etag, lastModified }: HttpVersion,
  stored: ByteQueue,
): Promise<string | undefined> {
  const validator = etag || lastModified;
  // A date or a weak ETag may stay the same while the object grows, so it needs the size beside it.
  const isStrong = etag && !etag.startsWith('W/');
  if (!validator || (!isStrong && size === undefined)) return undefined;
  const firstBytes = (await stored.peek(HASHED_BYTES, PATIENCE_MS)).subarray(0, HASHED_BYTES);
  return `${size ?? ''}:${validator}:${sha256(firstBytes)}`;
}
