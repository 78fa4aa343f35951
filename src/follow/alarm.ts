import { setTimeout as sleep } from 'node:timers/promises';

/** Without a pause, a file that is written all the time would keep a whole core busy. */
const SHORTEST_PAUSE_MS = 4;

/** What a follower sleeps on until there is something to do. */
export class Alarm {
  private hasRung = false;
  private wake: (() => void) | undefined;

  constructor(private readonly signal: AbortSignal) {
    signal.addEventListener('abort', this.ring);
  }

  readonly ring = (): void => {
    this.hasRung = true;
    this.wake?.();
  };

  async wait(milliseconds: number): Promise<void> {
    if (this.hasRung) await sleep(SHORTEST_PAUSE_MS);
    else if (!this.signal.aborted) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, milliseconds);
        this.wake = () => {
          clearTimeout(timer);
          resolve();
        };
      });
    }
    this.wake = undefined;
    this.hasRung = false;
    this.signal.throwIfAborted();
  }
}
