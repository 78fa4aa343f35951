import type { ByteQueue } from '../bytes/byte-queue.js';
import type { HttpLocator } from '../bytes/http-locator.js';
import { isZip } from '../compression/signatures.js';
import { chooseDecoding } from './content-coding.js';
import { describeVersion } from './describe-version.js';
import { download, gather } from './download.js';
import { type Fetching, HttpStore } from './http-store.js';
import { probe } from './probe.js';

/** How long a body that cannot be resumed may lie unread. Servers drop a client that reads nothing for a while. */
const FRESH_MS = 5000;

export type OpenedUrl = {
  warning: string | undefined;
  /**
   * Gives a text that changes whenever the content does, if the server's validators allow that. It peeks at `stored`
   * without consuming it.
   */
  readVersion(stored: ByteQueue): Promise<string | undefined>;
  /** Fetches ahead as far as the budget allows, and returns whether the whole object has now been requested. */
  fill(): boolean;
  /** Whether the response has waited so long for its turn that the request should be made again. */
  isStale(): boolean;
} & ({ store: HttpStore } | { store?: undefined; chunks: AsyncIterable<Buffer>; size: number | undefined });

/** Makes an object's first request, for `length` bytes. `signal` closes the object. */
export async function openUrl(
  given: HttpLocator,
  { length, isReadWhole, isSharedOut }: { length: number; isReadWhole: boolean; isSharedOut?: boolean },
  fetching: Fetching,
  signal: AbortSignal,
): Promise<OpenedUrl> {
  const { budget } = fetching;
  const { locator, response: first, hasRanges } = await probe(given, length, signal, budget);
  const { size = Number.POSITIVE_INFINITY, contentEncoding, etag, lastModified } = locator.version;
  const { decode, warning } = chooseDecoding(contentEncoding);
  const readVersion = (stored: ByteQueue) => describeVersion(locator.version, stored);
  const asStream = (body: AsyncIterable<Buffer>) =>
    decode && size > 0 ? { chunks: decode(body), size: undefined } : { chunks: body, size: locator.version.size };
  if (!hasRanges) {
    const staleAt = etag || lastModified ? Number.POSITIVE_INFINITY : performance.now() + FRESH_MS;
    return {
      ...asStream(download(locator, 0, size, signal, { first, budget })),
      warning,
      readVersion,
      fill: () => true,
      isStale: () => first?.complete === false && performance.now() > staleAt,
    };
  }
  const firstBytes = await gather(download(locator, 0, Math.min(size, length), signal, { first, budget }));
  signal.throwIfAborted();
  const store = new HttpStore(locator, size, firstBytes, isReadWhole, fetching);
  signal.addEventListener('abort', () => store.close());
  // A zip is read from its end, and only for the members that are wanted.
  if (isReadWhole && (decode || !(isSharedOut || isZip(firstBytes)))) store.expectRest();
  return {
    ...(decode ? asStream(store.stream(0, size, signal)) : { store }),
    warning,
    readVersion,
    fill: () => store.rest?.fill() ?? false,
    isStale: () => false,
  };
}
