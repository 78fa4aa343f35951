import type { IncomingMessage } from 'node:http';
import type { HttpLocator, HttpRoute } from '../bytes/http-locator.js';
import { httpError, refusal } from './http-error.js';
import { send } from './send.js';

/** The bundler fills this in. */
declare const SEAMLINE_RELEASE: string | undefined;

const USER_AGENT = typeof SEAMLINE_RELEASE === 'string' ? `seamline/${SEAMLINE_RELEASE}` : 'seamline';
const MOST_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
/** The body of a redirect is read so that its connection can be reused, but only up to this length. */
const DRAINED_BYTES = 16 * 1024;
/** The headers that are known to hold no secret. Any other may, whatever its name. */
const PUBLIC_HEADER =
  /^(user-agent|accept(-encoding|-language|-charset)?|cache-control|pragma|traceparent|x-(request|correlation)-id|x-amz-request-payer)$/;

export interface Reached {
  response: IncomingMessage;
  /** This is `undefined` if the request was not redirected. */
  route: HttpRoute | undefined;
}

/** Sends a GET to `start`, and follows its redirects. It throws for any status other than a success, 412 or 416. */
export async function get(
  locator: HttpLocator,
  start: string,
  headers: Record<string, string>,
  signal: AbortSignal,
  onRedirect?: () => void,
): Promise<Reached> {
  const home = new URL(locator.url);
  const origins: string[] = [];
  for (let url = new URL(start); origins.push(url.origin) <= MOST_REDIRECTS + 1; ) {
    if (locator.allowedOrigins && !locator.allowedOrigins.includes(url.origin)) {
      throw httpError(locator, `This worker may not read from ${url.origin}. Add it with --allow.`, { code: 'EACCES' });
    }
    const isHome = url.origin === home.origin;
    if (isHome && !url.username && !url.password)
      Object.assign(url, { username: home.username, password: home.password });
    const own = Object.entries(locator.headers).filter(([name]) => isHome || PUBLIC_HEADER.test(name));
    const all = { 'user-agent': USER_AGENT, 'accept-encoding': 'identity', ...Object.fromEntries(own), ...headers };
    const response = await send(url, all, locator, signal);
    if ([200, 204, 206, 412, 416].includes(response.statusCode as number))
      return { response, route: origins.length > 1 ? { url: url.href, origins } : undefined };
    discard(response);
    url = redirectTarget(response, url, locator);
    onRedirect?.();
  }
  throw httpError(locator, `The server redirects more than ${MOST_REDIRECTS} times.`);
}

/** Frees the connection of an answer whose body is not wanted. */
export function discard(response: IncomingMessage): void {
  if (response.complete || Number(response.headers['content-length']) <= DRAINED_BYTES) response.resume();
  else response.destroy();
}

function redirectTarget(response: IncomingMessage, url: URL, locator: HttpLocator): URL {
  // Node reads a header as Latin-1, and a URL would encode each such byte as two.
  const location = (response.headers.location ?? 'http://').replace(
    /[\x80-\xff]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  if (!REDIRECTS.includes(response.statusCode as number) || !URL.canParse(location, url.href))
    throw refusal(locator, response);
  const target = new URL(location, url);
  if (target.protocol === 'https:' || target.protocol === url.protocol) return target;
  throw httpError(locator, `The server redirects from ${url.protocol} to ${target.protocol}, which is not followed.`);
}
