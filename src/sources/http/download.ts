import type { IncomingMessage } from 'node:http';
import type { HttpLocator, HttpVersion } from '../bytes/http-locator.js';
import { describeAnswer, isSameVersion, objectChanged, statedSize, wrongAnswer } from './answer.js';
import type { Budget } from './budget.js';
import { httpError } from './http-error.js';
import { Retries } from './retries.js';
import { getAlongRoute } from './route.js';
import { readBody } from './send.js';

/**
 * Gives the bytes of `[start, end)`, from the version of the object that was first seen. `end` may be infinite. A body
 * that drops or stalls is resumed after its last byte. `first` is a response to use before another is requested.
 */
export async function* download(
  locator: HttpLocator,
  start: number,
  end: number,
  signal: AbortSignal,
  { first, budget }: { first?: IncomingMessage; budget?: Budget } = {},
): AsyncGenerator<Buffer> {
  const version = locator.version as HttpVersion;
  const retries = new Retries(locator, signal, budget);
  let response = first;
  for (let offset = start; offset < end; response = undefined) {
    try {
      response ??= await getAlongRoute(locator, requestHeaders(version, offset, end), signal);
      if (response.statusCode === 416 && offset > 0 && version.size === undefined) {
        if ((statedSize(response) ?? offset) === offset) return;
      }
      if (response.statusCode === 412 || response.statusCode === 416) throw objectChanged(locator, offset);
      const answer = describeAnswer(response, locator, offset);
      if (!isSameVersion(version, answer)) throw objectChanged(locator, offset);
      if (answer.start < offset && !version.etag && !version.lastModified) {
        throw httpError(
          locator,
          'The transfer cannot be resumed: the server has neither ranges nor an ETag. Run again.',
        );
      }
      let position = answer.start;
      for await (const chunk of readBody(response, locator, answer.isPart)) {
        if (position + chunk.length > (answer.end ?? Number.POSITIVE_INFINITY))
          throw wrongAnswer(locator, answer.start, 'more of them than its Content-Range names');
        const wanted = chunk.subarray(Math.max(0, offset - position), end - position);
        position += chunk.length;
        if (wanted.length > 0) {
          offset += wanted.length;
          retries.noteProgress();
          yield wanted;
        }
        // A body that ends here is read to its end, which frees the connection for another request.
        if (offset >= end && answer.end !== end) return;
      }
      if (answer.end === undefined && end === Number.POSITIVE_INFINITY && position >= offset) return;
      if (position < (answer.end ?? end))
        throw Object.assign(new Error('The body ended early'), { code: 'ECONNRESET' });
    } catch (thrown) {
      const { status } = thrown as { status?: number };
      await retries.after(status === 404 || status === 410 ? objectChanged(locator, offset) : thrown);
    } finally {
      if (!response?.complete) response?.destroy();
    }
  }
}

export async function gather(chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  const gathered: Buffer[] = [];
  for await (const chunk of chunks) gathered.push(chunk);
  return Buffer.concat(gathered);
}

function requestHeaders({ etag }: HttpVersion, start: number, end: number): Record<string, string> {
  const range = `bytes=${start}-${Number.isFinite(end) ? end - 1 : ''}`;
  // If-Match compares strongly, so a weak tag would never pass (RFC 9110, section 13.1.1).
  return etag?.startsWith('"') ? { range, 'if-match': etag } : { range };
}
