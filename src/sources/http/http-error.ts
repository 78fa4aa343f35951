import { type IncomingMessage, STATUS_CODES } from 'node:http';
import { printable } from '../../errors/printable.js';
import type { HttpLocator } from '../bytes/http-locator.js';
import { askedWaitMs } from './asked-wait.js';

const ACCESS_ADVICE = ' Check the headers option, or whether a presigned URL has expired.';
const ADVICE: Record<number, string> = {
  401: ACCESS_ADVICE,
  403: ACCESS_ADVICE,
  407: " Check the user and password in the proxy's URL.",
};

/** An error of the transfer itself. Like a system error, it is a plain Error with a code. */
export function httpError(locator: HttpLocator, reason: string, details: object = {}): Error {
  return Object.assign(
    new Error(printable(`${locator.name}: ${reason}`)),
    { code: 'ERR_HTTP', file: locator.name },
    details,
  );
}

/** The server's own reason phrase and body are left out, as they may repeat the request's secrets. */
export function refusal(locator: HttpLocator, { statusCode: status = 0, headers }: IncomingMessage): Error {
  const reason = `The server answered ${status} ${STATUS_CODES[status] ?? ''}.${ADVICE[status] ?? ''}`;
  return httpError(locator, reason, { status, retryAfterMs: askedWaitMs(headers) });
}
