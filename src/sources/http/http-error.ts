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

/** The codes of OpenSSL for a certificate whose authority is unknown. */
const UNTRUSTED = /SELF_SIGNED_CERT|^UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)/;
const TRUST_ADVICE = ' To trust a private authority, name its certificate in NODE_EXTRA_CA_CERTS.';

/** An error of the transfer itself. Like a system error, it is a plain Error with a code. */
export function httpError(locator: HttpLocator, reason: string, details: object = {}): Error {
  return Object.assign(
    new Error(printable(`${locator.name}: ${reason}`)),
    { code: 'ERR_HTTP', file: locator.name },
    details,
  );
}

/** The server's own reason phrase and body are left out, as they may repeat the request's secrets. */
export function refusal(
  locator: HttpLocator,
  { statusCode: status = 0, headers }: Pick<IncomingMessage, 'statusCode' | 'headers'>,
): Error {
  const reason = `The server answered ${status} ${STATUS_CODES[status] ?? ''}.${ADVICE[status] ?? ''}`;
  return httpError(locator, reason, { status, retryAfterMs: askedWaitMs(headers) });
}

/** Node's errors of the network, of TLS and of its parser do not say which input they concern. */
export function withUrl(thrown: unknown, { name }: HttpLocator): unknown {
  const { code, file, message } = thrown as NodeJS.ErrnoException & { file?: string };
  if (file !== undefined || thrown instanceof TypeError || typeof code !== 'string') return thrown;
  // Where a host has several addresses and all fail, Node's error has no message.
  const cause = message.trim().replace(/\.$/, '') || code;
  const advice = UNTRUSTED.test(code) ? TRUST_ADVICE : '';
  return Object.assign(thrown as Error, { message: printable(`${name}: ${cause}.${advice}`), file: name });
}
