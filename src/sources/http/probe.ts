import type { IncomingMessage } from 'node:http';
import type { HttpLocator, HttpVersion } from '../bytes/http-locator.js';
import { describeAnswer, statedSize, wrongAnswer } from './answer.js';
import type { Budget } from './budget.js';
import { httpError } from './http-error.js';
import { discard, get, type Reached } from './request.js';
import { Retries } from './retries.js';

export interface Probe {
  locator: HttpLocator & { version: HttpVersion };
  /** The body of this response is the start of the object. An empty object has no response. */
  response: IncomingMessage | undefined;
  hasRanges: boolean;
}

const EMPTY_VERSION = { etag: undefined, lastModified: undefined, size: 0, contentEncoding: undefined };

/** Learns an object's size and version by asking for its first bytes, since a presigned URL allows no HEAD. */
export async function probe(given: HttpLocator, length: number, signal: AbortSignal, budget: Budget): Promise<Probe> {
  const { response, route } = await getFirstBytes(given, length, signal, budget);
  const { statusCode: status, headers } = response;
  try {
    if (status === 412) throw httpError(given, 'The server answered 412. Check the headers option.', { status });
    const size = statedSize(response);
    // Only an empty object has no first byte.
    const isEmpty = status === 204 || (status === 416 && (size === 0 || (size === undefined && length === 1)));
    if (status === 416 && !isEmpty) throw wrongAnswer(given, 0, `416 for an object of ${size} bytes`);
    const { version, isPart } = isEmpty
      ? { version: EMPTY_VERSION, isPart: false }
      : describeAnswer(response, given, 0);
    const locator = { ...given, version, route };
    if (version.size === 0) {
      discard(response);
      return { locator, response: undefined, hasRanges: false };
    }
    // A range that covers the object may be answered as if none had been asked for.
    const isCovered =
      (version.size ?? Number.POSITIVE_INFINITY) <= length &&
      (headers['accept-ranges'] === 'bytes' || headers['content-range'] !== undefined);
    return { locator, response, hasRanges: version.size !== undefined && (isPart || isCovered) };
  } catch (thrown) {
    response.destroy();
    // Some servers refuse or misstate a range that runs past the end, where RFC 9110 has them shorten it.
    if (length > 1 && status !== 412) return probe(given, 1, signal, budget);
    throw thrown;
  }
}

async function getFirstBytes(
  locator: HttpLocator,
  length: number,
  signal: AbortSignal,
  budget: Budget,
): Promise<Reached> {
  const retries = new Retries(locator, signal, budget);
  for (;;) {
    try {
      return await get(locator, locator.url, { range: `bytes=0-${length - 1}` }, signal);
    } catch (thrown) {
      await retries.after(thrown);
    }
  }
}
