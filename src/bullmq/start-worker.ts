import { mkdir, readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Worker } from 'bullmq';
import { ignore } from '../chain/pending.js';
import { messageOf, quoted } from '../errors/printable.js';
import type { Permissions } from './admit.js';
import { loadPeers } from './peers.js';
import { expectQueueName, isRedisUrl, keys, type Ticket } from './protocol.js';
import { RangeServer } from './range-server.js';
import { isLasting, withoutSecrets } from './redis-errors.js';
import { RedisLink } from './redis-link.js';
import { Spool, UUID } from './spool.js';

export interface WorkerSettings {
  redis: string;
  queue: string;
  jobs?: string;
  allow: string[];
  spool: string;
  threads: number;
  /** How long to wait for Redis at the start. */
  patienceMs?: number;
}

/** The main thread only renews leases, so they can be short, and a dead worker's ranges soon go to others. */
const LEASES = { lockDuration: 6000, stalledInterval: 2000, maxStalledCount: 3, runRetryDelay: 1000 };
const HEARTBEAT_MS = 1000;
const HEARTBEAT_TTL_MS = 4000;
/** Once told to stop, how long it waits for Redis. Without Redis no range in hand can be answered. */
const PARTING_MS = 3000;
const SWEEP_MS = 60_000;
/** Only a directory this old is removed, since a younger one may belong to a run on another Redis. */
const ABANDONED_MS = 24 * 3600 * 1000;

/**
 * Serves a queue until `stopped` resolves, and then finishes the ranges in hand. It waits out any outage of Redis, and
 * rejects at a refusal that would last.
 */
export async function serveQueue(
  settings: WorkerSettings,
  stopped: Promise<unknown>,
  log: (message: string) => void,
): Promise<void> {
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
  const { Worker, Redis } = await loadPeers();
  const link: RedisLink = new RedisLink(Redis, {
    connection: settings.redis,
    patienceMs: settings.patienceMs,
    waitsForRoom: true,
    onOutage: (reason) =>
      log(`Redis at ${link.address} ${reason ? `cannot be reached (${reason}). Trying again.` : 'is back.'}`),
  });
  const server = new RangeServer(link, permissions, spool, threads, log);
  const beat = (): Promise<unknown> =>
    link.ask(() => link.client.set(link.key(keys.workers(queue)), '', 'PX', HEARTBEAT_TTL_MS));
  const sweeper = setInterval(() => link.isAway || sweep(spool, server).catch(ignore), SWEEP_MS);
  const stopping = stopped.then(() => 'stopped');
  let worker: Worker<Ticket> | undefined;
  try {
    if ((await Promise.race([beat(), stopping])) === 'stopped') return;
    // Each thread runs one range and has the next one ready.
    worker = new Worker<Ticket>(queue, (job) => server.serve(job.data), {
      ...link.forBullmq,
      concurrency: threads * 2,
      ...LEASES,
    });
    reportErrors(worker, link, log);
    const failed = keepBeating(beat);
    const connected = worker.waitUntilReady();
    const ready = Promise.all([link.ask(() => connected), sweep(spool, server)]);
    if ((await Promise.race([ready, failed, stopping])) !== 'stopped') {
      link.patienceMs = Number.POSITIVE_INFINITY;
      log(
        `Serving the queue "${queue}" on Redis at ${link.address} with ${threads} thread${threads === 1 ? '' : 's'}. Ready.`,
      );
      await Promise.race([failed, stopping]);
    }
    log('Finishing the ranges in hand.');
    link.patienceMs = PARTING_MS;
    await Promise.race([worker.close(), failed.catch(() => log('Stopping without Redis.'))]);
  } finally {
    clearInterval(sweeper);
    worker?.close(true).catch(ignore);
    link.close();
    await server.close();
  }
}

/** Rejects once the link has failed. */
async function keepBeating(beat: () => Promise<unknown>): Promise<never> {
  for (;;) await sleep(HEARTBEAT_MS).then(beat);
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

/** BullMQ tries again at once after most errors, so one that repeats is logged once. */
function reportErrors(worker: Worker<Ticket>, link: RedisLink, log: (message: string) => void): void {
  let last: string | undefined;
  worker.on('failed', (_job, thrown) => log(`A range failed: ${messageOf(thrown)}`));
  worker.on('completed', () => {
    last = undefined;
  });
  worker.on('error', (thrown) => {
    if (isLasting(thrown)) return link.note(thrown);
    const { message } = withoutSecrets(thrown);
    if (link.client.status === 'ready' && message !== last) log(message);
    last = message;
  });
}

/** Removes what the runs of killed callers have left in the spool. */
async function sweep(spool: string, server: RangeServer): Promise<void> {
  for (const run of await readdir(spool)) {
    if (!UUID.test(run) || (await server.isWanted(run))) continue;
    const stats = await stat(join(spool, run)).catch(ignore);
    if (stats && Date.now() - stats.mtimeMs > ABANDONED_MS) await new Spool(spool, run).remove();
  }
}
