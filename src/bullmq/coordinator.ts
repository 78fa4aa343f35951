import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { deserialize, serialize } from 'node:v8';
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { type Deferred, defer, ignore } from '../chain/pending.js';
import type { Pending } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { quoted } from '../errors/printable.js';
import { SeamlineError } from '../errors/seamline-error.js';
import type { Lane, Order, Packets, PortableHead } from '../pipeline/ranges/lane.js';
import { unpackError } from '../pipeline/ranges/portable-error.js';
import { describeOrder, describeRemoteHead } from './describe-remotely.js';
import { loadPeers } from './peers.js';
import { keys, type Payload, PROTOCOL, type Reply, RUN_TTL_SECONDS, type Ticket } from './protocol.js';
import { RedisLink } from './redis-link.js';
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
  /** The serialized order, if it waits under the run's `orders` key instead of travelling in the ticket. */
  parked: Buffer | undefined;
  reply: Deferred<Reply>;
  /** Set once the job is in the queue. */
  queuedAt?: number;
}

const WATCH_MS = 500;
const WORKER_PATIENCE_MS = 10_000;
const LISTEN_SECONDS = 1;
/** How long a range may go unanswered before the queue is asked what has become of it. */
const OVERDUE_MS = 2000;
/** Redis may have come back a moment ago, so even one that seems away gets a try. */
const CLEAN_UP_MS = { present: 4000, away: 1000 };
const STEP_MS = 100;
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
  /** The spooled outputs that are being read. A worker that lost its connection may send the same reply again. */
  private readonly filesInHand = new Set<string | undefined>();
  private readonly listener: Redis;
  private readonly keys: { run: string; replies: string; orders: string; workers: string };
  private readonly watchdog: NodeJS.Timeout;
  private unservedMs = 0;
  private isChecking = false;
  private isClosed = false;

  static async open(settings: CoordinatorSettings, portableHead: PortableHead, scope: Scope): Promise<Coordinator> {
    const run = randomUUID();
    const spool = new Spool(settings.spool, run);
    scope.onDispose(() => spool.remove());
    const packed = await spool.pack(await describeRemoteHead(portableHead, settings.jobsRoot));
    const { Queue, Redis } = await loadPeers();
    scope.throwIfHalted();
    const link = new RedisLink(Redis, settings);
    scope.onDispose(() => link.close());
    // BullMQ asks for the server's version once, and a queue that got no answer stays broken.
    await scope.race(link.ask(() => link.client.exists(link.key(keys.run(run)))));
    const queue = new Queue(settings.queue, { ...link.forBullmq, streams: { events: { maxLen: 100 } } });
    const coordinator = new Coordinator(settings, run, packed, spool, link, queue.on('error', ignore), scope);
    await scope.race(link.ask(() => coordinator.renew()));
    return coordinator;
  }

  private constructor(
    private readonly settings: CoordinatorSettings,
    private readonly id: string,
    private readonly portableHead: Payload,
    private readonly spool: Spool,
    private readonly link: RedisLink,
    private readonly queue: Queue,
    private readonly scope: Scope,
  ) {
    this.keys = {
      run: link.key(keys.run(id)),
      replies: link.key(keys.replies(id)),
      orders: link.key(keys.orders(id)),
      workers: link.key(keys.workers(settings.queue)),
    };
    this.listener = link.client.duplicate();
    this.watchdog = setInterval(() => this.watch(), WATCH_MS);
    this.listen().catch(this.halt);
    scope.onDispose(() => this.close());
  }

  async run(order: Order, deliver: (packets: Packets) => Pending, scope: Scope): Promise<number | undefined> {
    const { spool } = this;
    const range = order.range.index;
    const hasSpool = this.settings.spool !== undefined;
    const remote = await describeOrder(order);
    // Reading an HTTP object must work without a spool, so bytes that the caller fetched may go through Redis.
    const parked = remote.origins && !hasSpool ? serialize(remote) : undefined;
    const ticket = {
      protocol: PROTOCOL,
      run: this.id,
      range,
      hasSpool,
      program: this.portableHead,
      order: parked ? undefined : await spool.pack(remote),
    };
    const awaited: Awaited = { ticket, parked, reply: defer() };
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
      if (parked) this.link.ask(() => this.link.client.hdel(this.keys.orders, `${range}`)).catch(ignore);
      await Promise.all([spool.discard(ticket.order), spool.discard(reply?.output)]);
      this.filesInHand.delete(reply?.output?.file);
    }
  }

  private jobId(range: number): string {
    return `${this.id}-${range}`;
  }

  private async enqueue(awaited: Awaited): Promise<void> {
    const { ticket, parked } = awaited;
    const { client } = this.link;
    const { orders } = this.keys;
    if (parked)
      await this.link.ask(() =>
        Promise.all([client.hset(orders, ticket.range, parked), client.expire(orders, RUN_TTL_SECONDS)]),
      );
    this.unsettled.add(ticket.range);
    await this.link.ask(() => this.queue.add('range', ticket, { ...JOB_OPTIONS, jobId: this.jobId(ticket.range) }));
    awaited.queuedAt = performance.now();
  }

  private async listen(): Promise<void> {
    while (!this.isClosed) {
      const pop = () => this.listener.blpopBuffer(this.keys.replies, LISTEN_SECONDS);
      const popped = await this.link.ask(pop, LISTEN_SECONDS * 1000);
      if (!popped) continue;
      const reply: Reply = deserialize(popped[1]);
      const awaited = this.awaited.get(reply.range);
      this.awaited.delete(reply.range);
      if (awaited) {
        this.filesInHand.add(reply.output?.file);
        awaited.reply.resolve(reply);
      } else if (!this.filesInHand.has(reply.output?.file)) await this.spool.discard(reply.output);
    }
  }

  private readonly halt = (thrown: unknown): unknown => this.isClosed || this.scope.halt(thrown);

  /** Keeps the run's keys from expiring. It uses no transaction, since ioredis cannot resend one that was refused. */
  private renew(): Promise<unknown> {
    const { client } = this.link;
    return Promise.all([
      client.set(this.keys.run, '', 'EX', RUN_TTL_SECONDS),
      client.expire(this.keys.replies, RUN_TTL_SECONDS),
      client.expire(this.keys.orders, RUN_TTL_SECONDS),
    ]);
  }

  private watch(): void {
    if (this.isChecking) return;
    this.isChecking = true;
    this.check()
      .catch(this.halt)
      .finally(() => {
        this.isChecking = false;
      });
  }

  private async check(): Promise<void> {
    const { link, settings } = this;
    await link.ask(() => this.renew());
    const hasWorker = await link.ask(() => link.client.exists(this.keys.workers));
    // Checks are counted and not time, since no worker can report while Redis is away.
    this.unservedMs = hasWorker || this.awaited.size === 0 ? 0 : this.unservedMs + WATCH_MS;
    if (this.unservedMs > (settings.patienceMs ?? WORKER_PATIENCE_MS)) throw this.describeUnserved();
    const now = performance.now();
    const overdue = [...this.awaited.values()].filter(({ queuedAt = now }) => now - queuedAt > OVERDUE_MS);
    await Promise.all(overdue.map((awaited) => this.chase(awaited)));
    await link.ask(() => this.forgetSettled());
  }

  private describeUnserved(): SeamlineError {
    const { queue } = this.settings;
    const { address, keyPrefix } = this.link;
    const under = keyPrefix && `, under the keyPrefix ${quoted(keyPrefix)}`;
    const url = keyPrefix ? `'URL?${new URLSearchParams({ keyPrefix })}'` : 'URL';
    return new SeamlineError(
      'ERR_WORKER',
      `No worker serves the queue "${queue}" on Redis at ${address}${under}. Start one: seamline worker --redis ${url} --queue ${queue} …`,
    );
  }

  /** Asks after an overdue range, since its job may have failed for good, or been lost in a restart of Redis. */
  private async chase(awaited: Awaited): Promise<void> {
    const { range } = awaited.ticket;
    const state = await this.link.ask(() => this.queue.getJobState(this.jobId(range)));
    // After an outage, its reply may still be on the list.
    const isLost = state === 'unknown' && !(await this.link.ask(() => this.link.client.exists(this.keys.replies)));
    if (isLost && this.awaited.has(range)) await this.enqueue(awaited);
    if (state !== 'failed') return;
    const why = (await this.link.ask(() => this.queue.getJob(this.jobId(range))))?.failedReason;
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
    this.link.stopAsking();
    this.listener.disconnect();
    this.awaited.clear();
    const timeUp = new AbortController();
    await Promise.race([
      this.withdraw(timeUp.signal),
      sleepInSteps(CLEAN_UP_MS[this.link.isAway ? 'away' : 'present'], timeUp.signal),
    ]).catch(ignore);
    timeUp.abort();
    this.link.close();
    await this.queue.close().catch(ignore);
  }

  /** Without the run's key, workers drop what they hold of it, and add nothing more. */
  private async withdraw(signal: AbortSignal): Promise<void> {
    await this.link.client.del(this.keys.run, this.keys.replies, this.keys.orders);
    for (await this.forgetSettled(); this.unsettled.size > 0; await this.forgetSettled())
      await sleep(10, undefined, { signal });
    await this.queue.trimEvents(0);
  }
}

/** Sleeps in short steps, so that a pause of this process or its machine uses up only one of them. */
async function sleepInSteps(milliseconds: number, signal: AbortSignal): Promise<void> {
  for (let slept = 0; slept < milliseconds; slept += STEP_MS) await sleep(STEP_MS, undefined, { signal });
}
