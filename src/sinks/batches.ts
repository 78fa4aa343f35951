import { setTimeout as sleep } from 'node:timers/promises';
import { blameFatally } from '../chain/operator.js';
import type { Scope } from '../chain/scope.js';
import { expectFunction, expectInteger, expectLimit, expectOptions } from '../errors/expect.js';
import { backoffMs, LONGEST_TIMER_MS } from '../host/clock.js';
import { type Ledger, type Sink, Terminal } from './sink.js';

/** Options of `toBatches()`. */
export interface BatchOptions {
  /** The most records in a batch. Default: 1000. */
  size?: number;
  /** How long a batch that is not full waits for more. Default: 1000. */
  maxWaitMs?: number;
  /** How often a failed batch is tried again, after a wait that doubles from 100 ms to 30 s. Default: 0. */
  retries?: number;
}

const LONGEST_BACKOFF_MS = 30_000;

export function batchesSink(fn: (records: never[]) => unknown, options: BatchOptions): Sink {
  expectFunction('The first argument of toBatches()', fn);
  expectOptions('toBatches()', options, ['size', 'maxWaitMs', 'retries']);
  const { size = 1000, maxWaitMs = 1000, retries = 0 } = options;
  expectInteger('size', size, 1);
  expectLimit('maxWaitMs', maxWaitMs, 0);
  expectLimit('retries', retries, 0);
  return {
    name: 'toBatches()',
    stages: [{ kind: 'batch', count: size, maxWaitMs: maxWaitMs > LONGEST_TIMER_MS ? undefined : maxWaitMs }],
    resumes: 'at-least-once',
    open: (scope, ledger) => new BatchTerminal(scope, ledger, fn, retries),
  };
}

class BatchTerminal extends Terminal {
  private readonly signal = this.scope.createSignal();

  constructor(
    scope: Scope,
    ledger: Ledger,
    private readonly fn: (records: never[]) => unknown,
    private readonly retries: number,
  ) {
    super(scope, ledger);
  }

  async value(batch: unknown): Promise<void> {
    const { fn, scope, signal } = this;
    for (let attempt = 0; ; attempt++) {
      scope.throwIfHalted();
      try {
        // A copy, since a try that empties its array must not starve the next.
        await fn((batch as never[]).slice());
        return;
      } catch (thrown) {
        const culprit = attempt > 0 ? `toBatches(), tried ${attempt + 1} times,` : 'toBatches()';
        if (attempt >= this.retries) return this.fault(blameFatally(culprit, thrown), undefined);
      }
      await sleep(Math.min(LONGEST_BACKOFF_MS, backoffMs(attempt)), undefined, { signal });
    }
  }
}
