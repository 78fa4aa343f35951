import { setTimeout as sleep } from 'node:timers/promises';
import { backoffMs } from '../../host/clock.js';
import type { HttpLocator } from '../bytes/http-locator.js';
import type { Budget } from './budget.js';
import { withUrl } from './http-error.js';

const MOST_RETRIES = 5;
/** Hugging Face counts requests in windows of this length. */
const LONGEST_WAIT_MS = 300_000;
const PASSING_FAULTS = [
  'ECONNRESET',
  'ECONNREFUSED',
  'ECONNABORTED',
  'EPIPE',
  'ETIMEDOUT',
  'EAI_AGAIN',
  'EHOSTUNREACH',
  'ENETUNREACH',
  'ERR_PROXY_TUNNEL',
];

type Failure = Error & { code: string; status?: number; retryAfterMs?: number };

/** Counts the failures in a row of one transfer, and waits between its tries. */
export class Retries {
  private failures = 0;
  private finishedBefore: number | undefined;

  constructor(
    private readonly locator: HttpLocator,
    private readonly signal: AbortSignal,
    private readonly budget?: Budget,
  ) {}

  noteProgress(): void {
    this.failures = 0;
  }

  /** Waits before the next try, or throws the error if it is final or the tries are used up. */
  async after(thrown: unknown): Promise<void> {
    this.signal.throwIfAborted();
    const failure = withUrl(thrown, this.locator) as Failure;
    const { code, status, retryAfterMs = 0 } = failure;
    // GitHub answers 403 when a rate limit is spent.
    const isBusy = status === 429 || status === 503 || (status === 403 && retryAfterMs > 0);
    const mayPass = status === undefined ? PASSING_FAULTS.includes(code) : isBusy || status === 408 || status >= 500;
    if (!mayPass) throw failure;
    if (isBusy) this.giveWay();
    if (this.failures === MOST_RETRIES || retryAfterMs > LONGEST_WAIT_MS) {
      const why =
        retryAfterMs > LONGEST_WAIT_MS
          ? `It asks to wait ${Math.ceil(retryAfterMs / 1000)} s`
          : `Gave up after ${MOST_RETRIES + 1} tries`;
      throw Object.assign(failure, { message: `${failure.message} ${why}.` });
    }
    await sleep(Math.max(backoffMs(this.failures++), retryAfterMs), undefined, { signal: this.signal });
  }

  /** Slows the run down. If other requests of the run have succeeded meanwhile, this one gets its tries back. */
  private giveWay(): void {
    if (!this.budget) return;
    if (this.budget.finished !== this.finishedBefore) this.failures = Math.min(this.failures, 1);
    this.finishedBefore = this.budget.finished;
    this.budget.slowDown();
  }
}
