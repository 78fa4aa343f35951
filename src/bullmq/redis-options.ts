import type { Redis, RedisOptions } from 'ioredis';
import { invalidOption } from '../errors/expect.js';
import { isRedisUrl } from './protocol.js';

export const RECONNECT_MS = 250;
const SENTINEL_PORT = 26379;
const SENTINEL_ANSWER_MS = 2000;
/** ioredis leaves the values of a URL's query as strings. */
const NUMERIC_OPTION = /Timeout$|^keepAlive$|^protocol$/;

/** These override the application's settings, which should decide only where Redis is and how to log in. */
const OURS = {
  // A command waits for its answer, through any number of reconnections. `RedisLink` decides when to give up.
  commandTimeout: undefined,
  socketTimeout: undefined,
  blockingTimeout: undefined,
  maxRetriesPerRequest: null,
  enableOfflineQueue: true,
  autoResendUnfulfilledCommands: true,
  retryStrategy: () => RECONNECT_MS,
  sentinelRetryStrategy: () => RECONNECT_MS,
  maxLoadingRetryTime: RECONNECT_MS,
  lazyConnect: false,
  disconnectTimeout: 0,
  // Replies have their plain types, and each command goes out alone, so that it can be sent again alone.
  stringNumbers: false,
  replyMapping: undefined,
  enableAutoPipelining: false,
  scripts: undefined,
  himportFieldsets: undefined,
  // The client writes, so it must reach a primary.
  role: 'master',
  readOnly: false,
  monitor: false,
} as const;

/** Refuses what ioredis would take for no address at all, and so for localhost. */
export function expectConnection(connection: unknown): void {
  const expected = 'a redis:// URL or options of ioredis';
  if (typeof connection === 'string' || connection instanceof URL) {
    // It is not shown, since it may hold a password.
    if (!isRedisUrl(String(connection))) throw invalidOption('connection', '…', expected);
    return;
  }
  if (typeof connection !== 'object' || !connection) throw invalidOption('connection', connection, expected);
  if (Array.isArray(connection) || (connection as Redis).isCluster)
    throw new TypeError('connection names a Redis Cluster, which is not supported. Give one server, or sentinels.');
  if ('then' in connection) throw new TypeError('connection is a promise. Await it.');
  const given = settingsOf(connection);
  if ('socket' in given && !(given.url ?? given.host ?? given.path))
    throw new TypeError(`connection has the settings of node-redis. Give ${expected}.`);
}

/** The options for a client of our own. `keyPrefix` is still among them. */
export function resolveOptions(Client: typeof Redis, connection: string | object): RedisOptions {
  const { url, ...rest } = settingsOf(connection);
  const given = url ? readUrl(Client, url, rest) : rest;
  return {
    ...given,
    ...OURS,
    // The ready check hides why a server is not ready. It is kept for sentinels, which may name a former primary.
    enableReadyCheck: Boolean(given.sentinels) && given.enableReadyCheck !== false,
    sentinelCommandTimeout: given.sentinelCommandTimeout ?? SENTINEL_ANSWER_MS,
  };
}

/** Gives an address that is safe to show, since it has no credentials. */
export function addressOf({ sentinels, name, path, host, port }: RedisOptions): string {
  if (!sentinels) return path ?? `${host}:${port}`;
  const addresses = sentinels.map((each) => `${each.host ?? 'localhost'}:${each.port ?? SENTINEL_PORT}`);
  return `"${name}" of the sentinels ${addresses.join(', ')}`;
}

function settingsOf(connection: string | object): RedisOptions & { url?: string } {
  if (typeof connection === 'string' || connection instanceof URL) return { url: String(connection) };
  return (connection as Redis).options ?? connection;
}

/** ioredis lets a URL's query overrule the options beside it, so the two are merged before ours are laid over them. */
function readUrl(Client: typeof Redis, url: string, rest: RedisOptions): RedisOptions {
  const Merging = Client as unknown as new (...earliestWins: unknown[]) => Redis;
  const options: Record<string, unknown> = { ...new Merging({ lazyConnect: true }, url, rest).options };
  for (const [name, value] of Object.entries(options))
    if (typeof value === 'string' && NUMERIC_OPTION.test(name)) options[name] = Number(value) || undefined;
  return options.master ? { ...options, ...readSentinels(new URL(url)) } : options;
}

/** Reads sentinels from a URL. ioredis has no such form, but a URL is all that a worker is given. */
function readSentinels({ host, protocol, searchParams }: URL): RedisOptions {
  const sentinels = [host, ...searchParams.getAll('sentinel')].map((address) => {
    const { hostname, port } = new URL(`redis://${address}`);
    return { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || SENTINEL_PORT) };
  });
  const secured = protocol === 'rediss:' && { enableTLSForSentinelMode: true, sentinelTLS: {} };
  return { sentinels, name: searchParams.get('master') as string, ...secured };
}
