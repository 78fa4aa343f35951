import http, { type IncomingMessage } from 'node:http';
import { afterSilence, LONGEST_TIMER_MS } from '../../host/clock.js';
import { readEnvironment } from '../../host/permissions.js';
import type { HttpLocator } from '../bytes/http-locator.js';
import { refusal } from './http-error.js';

const REQUEST_TIMEOUT_MS = 60_000;
const STALL_MS = 10_000;

/** One GET, through the global agent as it is now, or through the proxy that the environment names. */
export async function send(
  url: URL,
  headers: Record<string, string>,
  locator: HttpLocator,
  signal: AbortSignal,
): Promise<IncomingMessage> {
  const client = await clientFor(url);
  const abandoning = new AbortController();
  const proxied =
    readEnvironment('NODE_USE_ENV_PROXY') === '1'
      ? (await import('./proxy.js')).proxyOptions(url, client.globalAgent, abandoning.signal)
      : undefined;
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    // Node's own `signal` destroys with an error, which is uncaught if the socket is just then returning to its pool.
    const outgoing = client.request(url, { ...proxied, headers }, (response) => {
      stopWaiting();
      const destroy = (): void => void response.destroy();
      signal.addEventListener('abort', destroy);
      response.on('close', () => signal.removeEventListener('abort', destroy));
      // The reader of the body may come much later, and gets the error then.
      resolve(response.on('error', () => {}));
    });
    // A request that still waits for its agent to give it a socket reports nothing when it is destroyed.
    const fail = (thrown: Error): void => {
      stopWaiting();
      reject(thrown);
      if (!outgoing.socket) abandoning.abort();
      outgoing.destroy();
    };
    const abort = (): void => fail(signal.reason);
    const cancelTimeout = afterSilence(timeoutOf(locator), () => fail(notBegun(locator)));
    const stopWaiting = (): void => {
      cancelTimeout();
      signal.removeEventListener('abort', abort);
    };
    signal.addEventListener('abort', abort);
    // Where Node's own agent does the proxying, a tunnel that is refused is an error with the proxy's status.
    outgoing.on('error', (thrown: Error & { statusCode?: number }) => {
      const { statusCode } = thrown;
      fail(statusCode ? refusal(locator, { statusCode, headers: {} }) : thrown);
    });
    outgoing.end();
  });
}

/** How many connections the caller's agent allows. */
export async function countSockets(url: URL): Promise<number> {
  const { maxSockets, maxTotalSockets } = (await clientFor(url)).globalAgent;
  return Math.min(maxSockets || Number.POSITIVE_INFINITY, maxTotalSockets || Number.POSITIVE_INFINITY);
}

/**
 * Gives the chunks of a body. Only time spent waiting for the server counts as a stall, not time spent by a slow
 * consumer. A body that is not a range may stall for as long as a response may take to begin, since the server may
 * still be producing it, and a retry would fetch all of it again.
 */
export async function* readBody(
  response: IncomingMessage,
  locator: HttpLocator,
  isPart: boolean,
): AsyncGenerator<Buffer> {
  const stallMs = locator.stallMs ?? (isPart ? STALL_MS : Math.max(STALL_MS, timeoutOf(locator)));
  let cancelTimeout = afterSilence(timeoutOf(locator), () => response.destroy(notBegun(locator)));
  try {
    for await (const chunk of response) {
      cancelTimeout();
      yield chunk;
      cancelTimeout = afterSilence(stallMs, () => response.destroy(timedOut('The server stopped sending')));
    }
  } finally {
    cancelTimeout();
  }
}

/** This uses the module's default export, since its named exports would not show a replaced `globalAgent`. */
async function clientFor({ protocol }: URL): Promise<Pick<typeof http, 'request' | 'globalAgent'>> {
  return protocol === 'https:' ? (await import('node:https')).default : http;
}

function timeoutOf({ requestTimeoutMs = REQUEST_TIMEOUT_MS }: HttpLocator): number {
  return Math.min(requestTimeoutMs, LONGEST_TIMER_MS);
}

function notBegun(locator: HttpLocator): Error {
  return timedOut(
    `The answer did not begin within ${timeoutOf(locator)} ms. For a slow server, raise requestTimeoutMs`,
  );
}

function timedOut(message: string): Error {
  return Object.assign(new Error(message), { code: 'ETIMEDOUT' });
}
