import type { ByteQueue } from '../bytes/byte-queue.js';
import type { HttpVersion } from '../bytes/http-locator.js';
import { sha256 } from '../bytes/sha256.js';

const HASHED_BYTES = 1024;
/**
 * A slow body is waited for only this long. Hashing fewer bytes can at worst make a later run read the object again.
 */
const PATIENCE_MS = 100;

/**
 * Gives the text that a later run compares to see whether the object is unchanged. It includes a hash of the first
 * bytes, since a redirect or a query may lead to another resource that has the same validator.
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
