import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { deserialize } from 'node:v8';
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { type Deferred, defer, ignore } from '../chain/pending.js';
import type { Pending } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { SeamlineError } from '../errors/seamline-error.js';
import type { Lane, Order, Packets, PortableHead } from '../pipeline/ranges/lane.js';
import { unpackError } from '../pipeline/ranges/portable-error.js';
import { addressOf, connectRedis, loadPeers } from './connect.js';
import { describeOrder, describeRemoteHead } from './describe-remotely.js';
import { keys, type Payload, PROTOCOL, type Reply, RUN_TTL_SECONDS, type Ticket } from './protocol.js';
import { Spool } from './spool.js';

export interface CoordinatorSettings {
  connection: string | object;
  queue: string;
  jobsRoot: string;
  spool: string | undefined;
  patienceMs: number | undefined;
}

interface Awaited {
  ticket: Ticket;
  reply: Deferred<Reply>;
  /** Set once the job is in the queue. */
  queuedAt?: number;
}

const WATCH_MS = 500;
const PATIENCE_MS = { redis: 30_000, worker: 10_000 };
/** How long a range may go unanswered before the queue is asked what has become of it. */
const OVERDUE_MS = 2000;
const CLEAN_UP_MS = 4000;
const JOB_OPTIONS = {
  attempts: 3,
  backoff: { type: 'exponential', delay: 250 },
  removeOnComplete: true,
  removeOnFail: { age: RUN_TTL_SECONDS },
};

/** The caller's side of one run. BullMQ hands out the ranges; their results come back on a list of the run's own. */
export class Coordinator implements Lane {
  private readonly awaited = new Map<number, Awaited>();
  /** The ranges whose jobs may still be in the queue. */
  private readonly unsettled = new Set<number>();
  private readonly listener: Redis;
  private readonly watchdog: NodeJS.Timeout;
  private readonly lastSeen = { redis: performance.now(), worker: performance.now() };
  private isChecking = false;
  private isClosed = false;

  static async open(settings: CoordinatorSettings, portableHead: PortableHead, scope: Scope): Promise<Coordinator> {
    const run = randomUUID();
    const spool = new Spool(settings.spool, run);
    scope.onDispose(() => spool.remove());
    const packed = await spool.pack(await describeRemoteHead(portableHead, settings.jobsRoot));
    const client = await connectRedis(settings.connection);
    const { Queue } = await loadPeers();
    const queue = new Queue(settings.queue, { connection: client, streams: { events: { maxLen: 100 } } }).on(
      'error',
      ignore,
    );
    const coordinator = new Coordinator(settings, run, packed, spool, client, queue, scope);
    await scope.race(coordinator.renew());
    return coordinator;
  }

  private constructor(
    private readonly settings: CoordinatorSettings,
    private readonly id: string,
    private readonly portableHead: Payload,
    private readonly spool: Spool,
    private readonly client: Redis,
    private readonly queue: Queue,
    private readonly scope: Scope,
  ) {
    this.listener = client.duplicate().on('error', ignore);
    this.watchdog = setInterval(() => this.watch(), WATCH_MS);
    this.listen().catch((thrown) => this.isClosed || scope.halt(thrown));
    scope.onDispose(() => this.close());
  }

  async run(order: Order, deliver: (packets: Packets) => Pending, scope: Scope): Promise<number | undefined> {
    const { spool } = this;
    const range = order.range.index;
    const ticket = {
      protocol: PROTOCOL,
      run: this.id,
      range,
      hasSpool: this.settings.spool !== undefined,
      program: this.portableHead,
      order: await spool.pack(await describeOrder(order)),
    };
    const awaited: Awaited = { ticket, reply: defer() };
    let reply: Reply | undefined;
    try {
      scope.throwIfHalted();
      this.awaited.set(range, awaited);
      [reply] = await scope.race(Promise.all([awaited.reply.promise, this.enqueue(awaited)]));
      for await (const packets of reply.output ? spool.read(reply.output) : []) {
        scope.throwIfHalted();
        await deliver(packets);
      }
      if (reply.error) throw unpackError(reply.error);
      return reply.lineCount;
    } finally {
      this.awaited.delete(range);
      await Promise.all([spool.discard(ticket.order), spool.discard(reply?.output)]);
    }
  }

  private jobId(range: number): string {
    return `${this.id}-${range}`;
  }

  private async enqueue(awaited: Awaited): Promise<void> {
    const { ticket } = awaited;
    this.unsettled.add(ticket.range);
    await this.queue.add('range', ticket, { ...JOB_OPTIONS, jobId: this.jobId(ticket.range) });
    awaited.queuedAt = performance.now();
  }

  private async listen(): Promise<void> {
    while (!this.isClosed) {
      const popped = await this.listener.blpopBuffer(keys.replies(this.id), 5).catch(this.waitOutRestart);
      if (!popped) continue;
      const reply: Reply = deserialize(popped[1]);
      const awaited = this.awaited.get(reply.range);
      this.awaited.delete(reply.range);
      if (awaited) awaited.reply.resolve(reply);
      else await this.spool.discard(reply.output);
    }
  }

  /** Redis refuses commands while it loads its data. */
  private readonly waitOutRestart = async (thrown: Error): Promise<undefined> => {
    if (!/^(LOADING|UNBLOCKED)/.test(thrown.message)) throw thrown;
    return sleep(WATCH_MS, undefined);
  };

  private renew(): Promise<unknown> {
    return this.client
      .multi()
      .set(keys.run(this.id), '', 'EX', RUN_TTL_SECONDS)
      .expire(keys.replies(this.id), RUN_TTL_SECONDS)
      .exec();
  }

  private watch(): void {
    const { lastSeen, settings, scope } = this;
    const now = performance.now();
    const address = addressOf(this.client);
    if (!this.isChecking) {
      // Time in which this process was too busy to ask is not time in which Redis failed to answer.
      lastSeen.redis = Math.max(lastSeen.redis, this.client.status === 'ready' ? now : 0);
      this.isChecking = true;
      this.check()
        .catch(ignore)
        .finally(() => {
          this.isChecking = false;
        });
    }
    if (now - lastSeen.redis > (settings.patienceMs ?? PATIENCE_MS.redis)) {
      const reason = `Redis at ${address} has not answered for ${Math.round((now - lastSeen.redis) / 1000)} s. Check it, and run again.`;
      scope.halt(new SeamlineError('ERR_WORKER', reason));
    }
  }

  private async check(): Promise<void> {
    const { lastSeen, settings } = this;
    const askedAt = performance.now();
    await this.renew();
    const hasWorker = await this.client.exists(keys.workers(settings.queue));
    const now = performance.now();
    lastSeen.redis = now;
    // After an outage, workers need a moment to report again.
    if (hasWorker || this.awaited.size === 0 || now - askedAt > WATCH_MS) lastSeen.worker = now;
    if (now - lastSeen.worker > (settings.patienceMs ?? PATIENCE_MS.worker)) {
      const reason = `No worker serves the queue "${settings.queue}" on Redis at ${addressOf(this.client)}.`;
      this.scope.halt(
        new SeamlineError('ERR_WORKER', `${reason} Start one: seamline worker --redis URL --queue ${settings.queue} …`),
      );
    }
    const overdue = [...this.awaited.values()].filter(({ queuedAt = now }) => now - queuedAt > OVERDUE_MS);
    await Promise.all(overdue.map((awaited) => this.chase(awaited)));
    await this.forgetSettled();
  }

  /** A job can fail for good, and a restart of Redis can lose it or its reply. */
  private async chase(awaited: Awaited): Promise<void> {
    const { range } = awaited.ticket;
    const state = await this.queue.getJobState(this.jobId(range));
    if (state === 'unknown' && this.awaited.has(range) && !this.isClosed) await this.enqueue(awaited);
    if (state !== 'failed') return;
    const why = (await this.queue.getJob(this.jobId(range)))?.failedReason;
    awaited.reply.reject(
      new SeamlineError('ERR_WORKER', `A range failed on every worker that took it: ${why}. See their logs.`),
    );
  }

  private async forgetSettled(): Promise<void> {
    const answered = [...this.unsettled].filter((range) => !this.awaited.has(range));
    // Removing a job that has gone succeeds; removing one that a worker still holds does not.
    const remove = async (range: number): Promise<unknown> =>
      (await this.queue.remove(this.jobId(range))) === 1 && this.unsettled.delete(range);
    await Promise.all(answered.map(remove));
  }

  private async close(): Promise<void> {
    this.isClosed = true;
    clearInterval(this.watchdog);
    this.listener.disconnect();
    this.awaited.clear();
    const timeUp = new AbortController();
    if (this.client.status === 'ready') {
      await Promise.race([
        this.withdraw(timeUp.signal),
        sleep(CLEAN_UP_MS, undefined, { signal: timeUp.signal }),
      ]).catch(ignore);
    }
    timeUp.abort();
    this.client.disconnect();
    await this.queue.close().catch(ignore);
  }

  /** Without the run's key, workers drop what they hold of it, and add nothing more. */
  private async withdraw(signal: AbortSignal): Promise<void> {
    await this.client.del(keys.run(this.id), keys.replies(this.id));
    for (await this.forgetSettled(); this.unsettled.size > 0; await this.forgetSettled())
      await sleep(10, undefined, { signal });
    await this.queue.trimEvents(0);
  }
}
