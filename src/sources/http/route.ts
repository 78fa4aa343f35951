import type { IncomingMessage } from 'node:http';
import type { HttpLocator, HttpRoute } from '../bytes/http-locator.js';
import { withoutSecrets } from '../listing/list-inputs.js';
import { discard, get, type Reached } from './request.js';

/** A server answers with one of these once a URL from a redirect has expired. Google Cloud Storage uses 400. */
const EXPIRED = [400, 401, 403, 404, 410];
const MOST_RESOLUTIONS = 6;
const MOST_RENEWALS = 64;

/**
 * The URL that replaces each expired route. The whole thread shares these, since on a cluster each range has its own
 * locator.
 */
const renewals = new Map<string, Promise<string>>();

/**
 * Sends a GET to the URL that the first request was redirected to. If that URL has expired, one request follows the
 * redirects again, and the others use the URL that it finds.
 */
export async function getAlongRoute(
  locator: HttpLocator,
  headers: Record<string, string>,
  signal: AbortSignal,
): Promise<IncomingMessage> {
  const { route } = locator;
  if (!route) return (await get(locator, locator.url, headers, signal)).response;
  const key = JSON.stringify([locator.url, locator.headers, locator.version, route.url]);
  for (let isFirstTry = true; ; isFirstTry = false) {
    const renewal = renewals.get(key);
    const url = (await renewal) ?? route.url;
    try {
      return (await get(locator, url, headers, signal)).response;
    } catch (thrown) {
      if (!isExpired(thrown)) throw thrown;
    }
    // Another request's new URL is tried only once, since a link may be valid for just one request or one range.
    if (isFirstTry && renewals.get(key) !== renewal) continue;
    const resolving = resolveAgain(locator, route, headers, signal);
    const renewed = resolving.then(
      (reached) => reached.route?.url ?? locator.url,
      () => url,
    );
    renewals.delete(key);
    if (renewals.set(key, renewed).size > MOST_RENEWALS) renewals.delete(renewals.keys().next().value as string);
    return (await resolving).response;
  }
}

function isExpired(thrown: unknown): boolean {
  return EXPIRED.includes((thrown as { status: number }).status);
}

/**
 * Follows the redirects from the first URL again. It repeats that if they lead to a mirror that lacks the object, or
 * whose own validators cannot confirm the version.
 */
async function resolveAgain(
  locator: HttpLocator,
  earlier: HttpRoute,
  headers: Record<string, string>,
  signal: AbortSignal,
): Promise<Reached> {
  const { etag, lastModified } = locator.version ?? {};
  for (let count = 1; ; count++) {
    let wasRedirected = false;
    const reached = await get(locator, locator.url, headers, signal, () => {
      wasRedirected = true;
    }).catch((thrown) => {
      if (!wasRedirected || !isExpired(thrown) || count === MOST_RESOLUTIONS) throw thrown;
    });
    if (!reached) continue;
    const seen = reached.response.headers;
    const isSamePlace = withoutSecrets(reached.route?.url ?? locator.url) === withoutSecrets(earlier.url);
    const vouches = etag ? seen.etag === etag : seen['last-modified'] === lastModified;
    if (isSamePlace || vouches || count === MOST_RESOLUTIONS) return reached;
    discard(reached.response);
  }
}
