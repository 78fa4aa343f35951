import type { IncomingHttpHeaders } from 'node:http';

/** A reset beyond this is a Unix time, as GitHub sends it, and no number of seconds. */
const EARLIEST_UNIX_TIME = 1e9;

/** How long a refusal asks the client to wait. `Retry-After` comes first, as the drafts of `RateLimit` require. */
export function askedWaitMs(headers: IncomingHttpHeaders): number {
  // Dates are compared with the server's own clock, since ours may differ from it.
  const now = Date.parse(headers.date ?? '') || Date.now();
  // RFC 9110, section 10.2.3: a number of seconds, or a date.
  const retryAfter = headers['retry-after'] ?? '';
  const named = /^\d+(\.\d+)?$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - now;
  if (!Number.isNaN(named)) return Math.max(0, named);
  const waits = readQuotas(headers)
    .filter(({ remaining = '0', reset = '' }) => Number(remaining) === 0 && /^\d+(\.\d+)?$/.test(reset))
    .map(({ reset }) => Number(reset) * 1000 - (Number(reset) > EARLIEST_UNIX_TIME ? now : 0));
  return Math.max(0, ...waits);
}

function readQuotas(headers: IncomingHttpHeaders): { remaining?: string; reset?: string }[] {
  const header = (name: string): string | undefined => headers[name]?.toString();
  // The name of a policy is a quoted string, and may hold any of the separators.
  const field = (header('ratelimit') ?? '').replace(/"(?:[^"\\]|\\.)*"/g, '');
  const valueIn = (text: string, key: string): string | undefined =>
    new RegExp(`(?:^|[;,])\\s*${key}=([\\d.]+)`).exec(text)?.[1];
  return [
    // From draft 8 on, and Hugging Face: "resolvers";r=0;t=55
    ...field.split(',').map((policy) => ({ remaining: valueIn(policy, 'r'), reset: valueIn(policy, 't') })),
    // Draft 7: limit=100, remaining=0, reset=55
    { remaining: valueIn(field, 'remaining'), reset: valueIn(field, 'reset') },
    ...['ratelimit', 'x-ratelimit'].map((prefix) => ({
      remaining: header(`${prefix}-remaining`),
      reset: header(`${prefix}-reset`),
    })),
  ];
}
