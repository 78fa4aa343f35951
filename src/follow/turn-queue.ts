import { LONGEST_TIMER_MS } from '../host/clock.js';
import type { Log } from './logs/log.js';
import type { Wait } from './read-log.js';

/** The logs that have something to do: now, in the order of their turns, or after a wait. */
export class TurnQueue {
  private readonly due = new Set<Log>();
  private readonly waiting = new Map<Log, { timer: NodeJS.Timeout; waits: Wait[] }>();

  constructor(private readonly onTimer: () => void) {}

  add(log: Log): void {
    this.cancel(log);
    this.due.add(log);
  }

  addWaiting(): void {
    for (const log of this.waiting.keys()) this.add(log);
  }

  next(): Log | undefined {
    const [log] = this.due;
    this.due.delete(log);
    return log;
  }

  /** Queues a log that has just had its turn, behind all the others or after its shortest wait. */
  schedule(log: Log, waits: Wait[]): void {
    const ms = Math.min(...waits.map((wait) => wait.ms));
    if (this.due.delete(log) || ms <= 0) this.add(log);
    else if (ms < Number.POSITIVE_INFINITY) {
      const wake = (): void => {
        this.add(log);
        this.onTimer();
      };
      this.waiting.set(log, { timer: setTimeout(wake, Math.min(ms, LONGEST_TIMER_MS)), waits });
    }
  }

  waitsFor(kind: Wait['for']): boolean {
    return [...this.waiting.values()].some(({ waits }) => waits.some((wait) => wait.for === kind));
  }

  close(): void {
    for (const log of this.waiting.keys()) this.cancel(log);
  }

  private cancel(log: Log): void {
    clearTimeout(this.waiting.get(log)?.timer);
    this.waiting.delete(log);
  }
}
