import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis, RedisOptions } from 'ioredis';
import { SeamlineError } from '../errors/seamline-error.js';
import { isFull, isLasting, isLoginFailure, isPassing, remedyFor, withoutSecrets } from './redis-errors.js';
import { addressOf, RECONNECT_MS, resolveOptions } from './redis-options.js';

export interface LinkSettings {
  connection: string | object;
  patienceMs: number | undefined;
  /** Whether to wait for a Redis that is out of memory or disk, in place of failing. */
  waitsForRoom?: boolean;
  /** Called with each new reason while commands wait, and without one when they no longer do. */
  onOutage?(reason: string | undefined): void;
}

interface Request {
  waitedMs: number;
  reject(error: SeamlineError): void;
}

const TICK_MS = 250;
/** A server that has never answered is more likely a wrong address than an outage. */
const PATIENCE_MS = { unheard: 3000, heard: 30_000 };
/** A shorter wait than this counts as a slow answer, and not as an outage. */
const OUTAGE_MS = 1000;
/** A silent connection is made again after this, since a dead host closes no socket and may have been replaced. */
const REDIAL_MS = 5000;
/** What `reconnectOnError` returns to have a command sent again, on a new connection. */
const RESEND = 2;
const HUNG_UP = /EPIPE|ECONNRESET/;

/**
 * Holds the connections of one run or one worker. It waits out passing failures, and turns others into `ERR_WORKER`.
 */
export class RedisLink {
  /** The link also watches and closes every duplicate of this client, including those that BullMQ makes. */
  readonly client: Redis;
  readonly address: string;
  /** BullMQ refuses a client that has a `keyPrefix`, so `key` adds the prefix instead. */
  readonly keyPrefix: string;
  patienceMs: number | undefined;
  isAway = false;
  private readonly clients: Redis[] = [];
  private readonly requests = new Set<Request>();
  private readonly clock: NodeJS.Timeout;
  private readonly reportedReasons = new Set<string>();
  private wasHeard = false;
  private lastError: Error | undefined;
  private failure: SeamlineError | undefined;

  constructor(
    Client: typeof Redis,
    private readonly settings: LinkSettings,
  ) {
    const reconnectOnError: RedisOptions['reconnectOnError'] = (thrown) => {
      if (!this.waitsOut(thrown)) return false;
      this.note(thrown);
      return RESEND;
    };
    try {
      const options = resolveOptions(Client, settings.connection);
      this.keyPrefix = String(options.keyPrefix ?? '');
      this.client = this.adopt(new Client({ ...options, keyPrefix: '', reconnectOnError } as object));
    } catch (thrown) {
      const cause = withoutSecrets(thrown);
      throw new SeamlineError('ERR_WORKER', `The settings for Redis cannot be used (${cause.message}). Correct them.`, {
        cause,
      });
    }
    this.address = addressOf(this.client.options);
    this.patienceMs = settings.patienceMs;
    this.clock = setInterval(() => this.tick(), TICK_MS);
  }

  /** The options that put a queue or a worker of BullMQ on this link. */
  get forBullmq(): { connection: Redis; prefix: string } {
    return { connection: this.client, prefix: this.key('bull') };
  }

  key(name: string): string {
    return this.keyPrefix + name;
  }

  /** Sends commands that do no harm if they run twice. `blocksMs` is how long Redis may rightly take. */
  ask<Answer>(send: () => Promise<Answer>, blocksMs = 0): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const request = { waitedMs: -blocksMs, reject };
      this.requests.add(request);
      this.persist(send)
        .then(resolve, reject)
        .finally(() => this.requests.delete(request));
    });
  }

  /** Notes an error that belongs to no request. It ends the link only if the error would recur. */
  readonly note = (thrown: unknown): void => {
    const error = withoutSecrets(thrown);
    // A hang-up does not replace the error before it, since that often gives the server's reason.
    if (!this.lastError || !HUNG_UP.test(error.message)) this.lastError = error;
    this.wasHeard ||= error.name === 'ReplyError';
    if (!isLasting(thrown)) return;
    this.fail(this.describeRefusal(thrown));
    // After a SELECT that failed, ioredis would go on in database 0.
    this.close();
  };

  /** Ends all requests. The clients can still be used, to clean up. */
  stopAsking(): void {
    this.fail(new SeamlineError('ERR_WORKER', `The connection to Redis at ${this.address} has been closed.`));
  }

  close(): void {
    this.stopAsking();
    for (const client of this.clients) client.disconnect();
  }

  private adopt(client: Redis): Redis {
    const duplicate = client.duplicate.bind(client) as (override?: object) => Redis;
    client.duplicate = ((override?: object) => this.adopt(duplicate(override))) as Redis['duplicate'];
    this.clients.push(client);
    // ioredis adds a listener to the socket for each command that it sends again.
    return client.on('error', this.note).on('connect', () => client.stream?.setMaxListeners(0));
  }

  private waitsOut(thrown: unknown): boolean {
    return isPassing(thrown) || (this.settings.waitsForRoom === true && isFull(thrown));
  }

  /** ioredis sends a refused command again by itself, but it rejects all that wait when a handshake is refused. */
  private async persist<Answer>(send: () => Promise<Answer>): Promise<Answer> {
    while (!this.failure) {
      try {
        const answer = await send();
        this.wasHeard = true;
        return answer;
      } catch (thrown) {
        if (!this.waitsOut(thrown)) throw this.failure ?? this.describeRefusal(thrown);
        this.note(thrown);
        await sleep(RECONNECT_MS);
      }
    }
    throw this.failure;
  }

  /** Counts ticks and not time, since time in which this process was too busy to listen is no fault of Redis. */
  private tick(): void {
    let waitedMs = -1;
    for (const request of this.requests) {
      waitedMs = Math.max(waitedMs, request.waitedMs);
      request.waitedMs += TICK_MS;
    }
    const isAway = waitedMs >= OUTAGE_MS;
    this.report(isAway);
    // A request that is new since the last tick may have been refused already.
    if (waitedMs < 0) this.lastError = undefined;
    this.isAway = isAway;
    if (!isAway) return;
    if (waitedMs >= (this.patienceMs ?? PATIENCE_MS[this.wasHeard ? 'heard' : 'unheard']))
      this.fail(this.describeOutage(waitedMs));
    else if (waitedMs % REDIAL_MS === 0)
      for (const client of this.clients) if (['connect', 'ready'].includes(client.status)) client.disconnect(true);
  }

  /** An outage may begin with silence or a hang-up, and show its cause only later. */
  private report(isAway: boolean): void {
    const { reason, reportedReasons, settings } = this;
    if (isAway && !reportedReasons.has(reason)) {
      reportedReasons.add(reason);
      settings.onOutage?.(reason);
    } else if (!isAway && this.isAway) {
      reportedReasons.clear();
      settings.onOutage?.(undefined);
    }
  }

  private get reason(): string {
    const message = this.lastError?.message ?? 'no answer';
    return HUNG_UP.test(message) ? `${message}, as when it has too many clients or wants TLS` : message;
  }

  private fail(error: SeamlineError): void {
    this.failure ??= error;
    clearInterval(this.clock);
    for (const { reject } of this.requests) reject(this.failure);
  }

  private describeRefusal(thrown: unknown): SeamlineError {
    const cause = withoutSecrets(thrown);
    const what = this.wasHeard && !isLoginFailure(cause) ? 'has refused a command' : 'cannot be reached';
    return new SeamlineError('ERR_WORKER', `Redis at ${this.address} ${what} (${cause.message}). ${remedyFor(cause)}`, {
      cause,
    });
  }

  private describeOutage(waitedMs: number): SeamlineError {
    const seconds = Math.round(waitedMs / 1000);
    const cause = this.lastError ?? new Error(`No answer came in ${seconds} s.`);
    const what = cause.name === 'ReplyError' ? 'has refused commands' : 'has not answered';
    const reason = this.wasHeard
      ? `${what} for ${seconds} s (${this.reason}). Check it, or wait longer with patienceMs.`
      : `cannot be reached (${this.reason}). Check that it runs, and the address, or wait longer with patienceMs.`;
    return new SeamlineError('ERR_WORKER', `Redis at ${this.address} ${reason}`, { cause });
  }
}
