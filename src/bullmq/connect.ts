import type { Redis, RedisOptions } from 'ioredis';
import { messageOf } from '../errors/printable.js';
import { SeamlineError } from '../errors/seamline-error.js';
import { ownUrl, requireFrom } from '../pipeline/host/package-files.js';

const FIRST_CONTACT_MS = 3000;
const RECONNECT_MS = 250;

/** BullMQ and its client are optional peer dependencies. */
export async function loadPeers(): Promise<typeof import('bullmq') & { Redis: typeof Redis }> {
  try {
    // Both are CommonJS, which import() would first scan for its exports.
    const require = requireFrom(ownUrl());
    return { ...require('bullmq'), Redis: require('ioredis') };
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw cause;
    throw new SeamlineError(
      'ERR_WORKER',
      'Running on other machines needs two more packages: npm install bullmq ioredis',
      { cause },
    );
  }
}

/** A client of our own that is ready. From then on it reconnects for ever, and its commands wait for that. */
export async function connectRedis(connection: string | object): Promise<Redis> {
  const { Redis } = await loadPeers();
  const ours: RedisOptions = {
    maxRetriesPerRequest: null,
    enableOfflineQueue: true,
    lazyConnect: false,
    retryStrategy: () => RECONNECT_MS,
    disconnectTimeout: 0,
  };
  const { url, ...given } = (
    typeof connection === 'string' ? { url: connection } : ((connection as Redis).options ?? connection)
  ) as RedisOptions & { url?: string };
  const client = url ? new Redis(url, { ...given, ...ours }) : new Redis({ ...given, ...ours });
  let failure: unknown = 'no answer';
  client.on('error', (thrown) => {
    failure = thrown;
  });
  const isReady = await new Promise<boolean>((resolve) => {
    const timer = setTimeout(resolve, FIRST_CONTACT_MS, false);
    client.once('ready', () => {
      clearTimeout(timer);
      resolve(true);
    });
  });
  if (isReady) return client;
  client.disconnect();
  // The client's error is no cause here, since that of a failed AUTH carries the password.
  const why = messageOf(failure) || (failure as NodeJS.ErrnoException).code;
  throw new SeamlineError(
    'ERR_WORKER',
    `Redis at ${addressOf(client)} cannot be reached (${why}). Check that it runs, and the address and password.`,
  );
}

/** Without credentials. */
export function addressOf({ options }: Redis): string {
  return options.path ?? `${options.host}:${options.port}`;
}
