import { type FSWatcher, watch } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** Without the system's help, a look this often keeps the delay low. */
const UNAIDED_POLL_MS = 50;
/** A busy directory must not turn the follower into a spin. */
const SHORTEST_PAUSE_MS = 4;

/** Wakes a follower when a directory changes, and in any case after a while, since not every change is reported. */
export class Alarm {
  private readonly watchers = new Map<string, FSWatcher>();
  private isUnaided = false;
  private hasRung = false;
  private wake: (() => void) | undefined;

  /** `isOwn` tells the files that the run itself writes, whose changes mean nothing. */
  constructor(
    private readonly signal: AbortSignal,
    private readonly isOwn: (path: string) => boolean,
  ) {
    signal.addEventListener('abort', this.ring);
  }

  watchOnly(directories: Set<string>): void {
    this.isUnaided = false;
    for (const directory of this.watchers.keys()) if (!directories.has(directory)) this.forget(directory);
    for (const directory of directories) {
      if (this.watchers.has(directory)) continue;
      try {
        const watcher = watch(directory, (_event, name) => {
          if (!name || !this.isOwn(join(directory, name))) this.ring();
        });
        this.watchers.set(
          directory,
          watcher.on('error', () => this.forget(directory)),
        );
        // A change may have come before the watch did.
        this.hasRung = true;
      } catch (thrown) {
        this.isUnaided ||= (thrown as NodeJS.ErrnoException).code !== 'ENOENT';
      }
    }
  }

  async wait(milliseconds: number): Promise<void> {
    if (this.hasRung) await sleep(SHORTEST_PAUSE_MS);
    else if (!this.signal.aborted) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, this.isUnaided ? Math.min(milliseconds, UNAIDED_POLL_MS) : milliseconds);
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

  close(): void {
    this.watchOnly(new Set());
  }

  private forget(directory: string): void {
    this.watchers.get(directory)?.close();
    this.watchers.delete(directory);
  }

  private readonly ring = (): void => {
    this.hasRung = true;
    this.wake?.();
  };
}
