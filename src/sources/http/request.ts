import { type IncomingMessage, request as requestHttp, STATUS_CODES } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { printable } from '../../errors/printable.js';
import type { HttpLocator } from '../bytes/http-locator.js';

const STALL_MS = 10_000;
const MOST_REDIRECTS = 10;
const MOST_RETRIES = 5;
const FIRST_BACKOFF_MS = 100;
const LONGEST_RETRY_AFTER_MS = 120_000;
const REDIRECTS = [301, 302, 303, 307, 308];
const PASSING_FAULTS = [
  'ECONNRESET',
  'ECONNREFUSED',
  'ECONNABORTED',
  'EPIPE',
  'ETIMEDOUT',
  'EAI_AGAIN',
  'EHOSTUNREACH',
  'ENETUNREACH',
];

/** An error of the transfer itself. Like a system error, it is a plain Error with a code. */
export function httpError(locator: HttpLocator, reason: string, details: object = {}): Error {
  return Object.assign(
    new Error(printable(`${locator.name}: ${reason}`)),
    { code: 'ERR_HTTP', file: locator.name },
    details,
  );
}

/** Counts the failures in a row of one transfer, and waits between its tries. */
export class Retries {
  private failures = 0;

  constructor(
    private readonly locator: HttpLocator,
    private readonly signal: AbortSignal,
  ) {}

  noteProgress(): void {
    this.failures = 0;
  }

  /** Throws the error where it is final, or the tries are used up. */
  async after(thrown: unknown): Promise<void> {
    const {
      code,
      status,
      retryAfterMs = 0,
      message,
    } = thrown as Error & { code: string; status?: number; retryAfterMs?: number };
    const mayPass =
      status === undefined ? PASSING_FAULTS.includes(code) : status === 408 || status === 429 || status >= 500;
    if (!mayPass || this.signal.aborted) throw thrown;
    if (this.failures === MOST_RETRIES || retryAfterMs > LONGEST_RETRY_AFTER_MS) {
      const place = status === undefined ? `${this.locator.name}: ` : '';
      const why =
        retryAfterMs > LONGEST_RETRY_AFTER_MS
          ? `It asks to wait ${retryAfterMs / 1000} s`
          : `Gave up after ${MOST_RETRIES + 1} tries`;
      // Where a host has several addresses and all fail, Node's error has no message.
      const cause = message.replace(/\.$/, '') || code;
      throw Object.assign(thrown as Error, { message: `${place}${cause}. ${why}.`, file: this.locator.name });
    }
    const backoff = FIRST_BACKOFF_MS * 2 ** this.failures++ * (1 + Math.random() / 4);
    await sleep(Math.max(backoff, retryAfterMs), undefined, { signal: this.signal });
  }
}

/** One GET, with its redirects. Any answer but a success, 412 or 416 is thrown. */
export async function get(
  locator: HttpLocator,
  headers: Record<string, string>,
  signal: AbortSignal,
): Promise<IncomingMessage> {
  let url = new URL(locator.url);
  const home = url.origin;
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    if (locator.allowedOrigins && !locator.allowedOrigins.includes(url.origin)) {
      throw httpError(locator, `This worker may not read from ${url.origin}. Add it with --allow.`, { code: 'EACCES' });
    }
    // The caller's headers may hold credentials, which are for the origin that the caller named.
    const own = url.origin === home ? locator.headers : {};
    const response = await send(url, { ...own, 'accept-encoding': 'identity', ...headers }, locator, signal);
    const { statusCode: status = 0, headers: answer } = response;
    if ([200, 204, 206, 412, 416].includes(status)) return response;
    response.destroy();
    if (!REDIRECTS.includes(status) || !URL.canParse(answer.location ?? 'http://', url.href))
      throw refusal(locator, response);
    const target = new URL(answer.location as string, url);
    if (target.protocol !== 'https:' && target.protocol !== url.protocol) {
      throw httpError(
        locator,
        `The server redirects from ${url.protocol} to ${target.protocol}, which is not followed.`,
      );
    }
    url = target;
  }
  throw httpError(locator, `The server redirects more than ${MOST_REDIRECTS} times.`);
}

/** The body's chunks. Only time spent waiting for the server counts as a stall, not that spent by a slow consumer. */
export async function* readBody(response: IncomingMessage, locator: HttpLocator): AsyncGenerator<Buffer> {
  const startTimer = (): NodeJS.Timeout => setTimeout(() => response.destroy(stalled()), locator.stallMs ?? STALL_MS);
  let timer = startTimer();
  try {
    for await (const chunk of response) {
      clearTimeout(timer);
      yield chunk;
      timer = startTimer();
    }
  } finally {
    clearTimeout(timer);
  }
}

async function send(
  url: URL,
  headers: Record<string, string>,
  locator: HttpLocator,
  signal: AbortSignal,
): Promise<IncomingMessage> {
  const request = url.protocol === 'https:' ? (await import('node:https')).request : requestHttp;
  return new Promise((resolve, reject) => {
    const outgoing = request(url, { headers, signal }, (response) => {
      clearTimeout(timer);
      resolve(response);
    });
    const timer = setTimeout(() => outgoing.destroy(stalled()), locator.stallMs ?? STALL_MS);
    outgoing.on('error', (thrown) => {
      clearTimeout(timer);
      reject(thrown);
    });
    outgoing.end();
  });
}

function stalled(): Error {
  return Object.assign(new Error('The server stopped sending'), { code: 'ETIMEDOUT' });
}

/** The server's own reason phrase and body are left out, as they may repeat the request's secrets. */
function refusal(locator: HttpLocator, { statusCode: status, headers }: IncomingMessage): Error {
  const advice =
    status === 401 || status === 403 ? ' Check the headers option, or whether a presigned URL has expired.' : '';
  // RFC 9110, section 10.2.3: a number of seconds, or a date.
  const retryAfter = headers['retry-after'] ?? '';
  const retryAfterMs = /^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now() || 0;
  return httpError(locator, `The server answered ${status} ${STATUS_CODES[status as number] ?? ''}.${advice}`, {
    status,
    retryAfterMs,
  });
}
