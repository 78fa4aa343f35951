import { mkdir, readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Redis } from 'ioredis';
import { ignore } from '../chain/pending.js';
import { messageOf, quoted } from '../errors/printable.js';
import type { Permissions } from './admit.js';
import { addressOf, connectRedis, loadPeers } from './connect.js';
import { expectQueueName, isRedisUrl, keys, type Ticket } from './protocol.js';
import { RangeServer } from './range-server.js';
import { Spool, UUID } from './spool.js';

export interface WorkerSettings {
  redis: string;
  queue: string;
  jobs?: string;
  allow: string[];
  spool: string;
  threads: number;
}

/** The main thread only renews leases, so they can be short, and a dead worker's ranges soon go to others. */
const LEASES = { lockDuration: 6000, stalledInterval: 2000, maxStalledCount: 3, runRetryDelay: 1000 };
const HEARTBEAT_MS = 1000;
const HEARTBEAT_TTL_MS = 4000;
const SWEEP_MS = 60_000;
/** Other queues, on other servers, may share the spool; a directory of theirs is not this old while in use. */
const ABANDONED_MS = 24 * 3600 * 1000;

/** Serves a queue. The function that it resolves to finishes the ranges in hand, and then stops. */
export async function startWorker(
  settings: WorkerSettings,
  log: (message: string) => void,
): Promise<() => Promise<void>> {
  const { queue, threads } = settings;
  expectQueueName('--queue', queue);
  if (!isRedisUrl(settings.redis))
    throw new TypeError('--redis must be a URL such as redis://localhost:6379, with any password percent-encoded.');
  const permissions = await resolvePermissions(settings);
  await mkdir(settings.spool, { recursive: true }).catch((thrown) => {
    throw thrown.code === 'EEXIST'
      ? new TypeError(`--spool names ${quoted(settings.spool)}, which is no directory.`)
      : thrown;
  });
  const spool = await realpath(settings.spool);
  const { Worker } = await loadPeers();
  const client = await connectRedis(settings.redis);
  const server = new RangeServer(client, permissions, spool, threads, log);
  // One range in work and one in hand, for each thread.
  const worker = new Worker<Ticket>(queue, (job) => server.serve(job.data), {
    connection: client,
    concurrency: threads * 2,
    ...LEASES,
  });
  worker.on('failed', (_job, thrown) => log(`A range failed: ${messageOf(thrown)}`));
  worker.on('error', (thrown) => client.status === 'ready' && log(messageOf(thrown)));
  reportOutages(client, log);

  const beat = (): unknown =>
    client.status === 'ready' && client.set(keys.workers(queue), '', 'PX', HEARTBEAT_TTL_MS).catch(ignore);
  const timers = [setInterval(beat, HEARTBEAT_MS), setInterval(() => sweep(spool, client).catch(ignore), SWEEP_MS)];
  await Promise.all([beat(), worker.waitUntilReady(), sweep(spool, client)]);
  log(
    `Serving the queue "${queue}" on Redis at ${addressOf(client)} with ${threads} thread${threads === 1 ? '' : 's'}. Ready.`,
  );
  return async () => {
    // Without Redis no range in hand could be answered.
    await worker.close(client.status !== 'ready');
    for (const timer of timers) clearInterval(timer);
    await server.close();
    client.removeAllListeners('close').disconnect();
  };
}

async function resolvePermissions({ jobs, allow }: WorkerSettings): Promise<Permissions> {
  const locate = (flag: string, path: string): Promise<string> =>
    realpath(path).catch(() => Promise.reject(new TypeError(`${flag} names ${quoted(path)}, which does not exist.`)));
  const urls = allow.filter((entry) => /^https?:\/\//i.test(entry));
  const origins = urls.map((entry) => {
    const url = URL.canParse(entry) ? new URL(entry) : undefined;
    // Taking a longer URL for its origin would allow more than was asked.
    if (url?.href !== `${url?.origin}/`)
      throw new TypeError('--allow takes an origin with no path, such as https://bucket.example.com.');
    return url.origin;
  });
  const paths = await Promise.all(
    allow.filter((entry) => !urls.includes(entry)).map((path) => locate('--allow', path)),
  );
  return { jobs: jobs && (await locate('--jobs', jobs)), paths, origins };
}

function reportOutages(client: Redis, log: (message: string) => void): void {
  let isUp = true;
  const note = (nowUp: boolean, message: string): void => {
    if (isUp !== nowUp) log(`Redis at ${addressOf(client)} ${message}`);
    isUp = nowUp;
  };
  client
    .on('close', () => note(false, 'cannot be reached. Trying again until it can.'))
    .on('ready', () => note(true, 'is back.'));
}

/** Removes what the runs of killed callers have left in the spool. */
async function sweep(spool: string, client: Redis): Promise<void> {
  for (const run of await readdir(spool)) {
    if (!UUID.test(run) || (await client.exists(keys.run(run)))) continue;
    const stats = await stat(join(spool, run)).catch(ignore);
    if (stats && Date.now() - stats.mtimeMs > ABANDONED_MS) await new Spool(spool, run).remove();
  }
}
