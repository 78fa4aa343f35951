import { type FSWatcher, watch } from 'node:fs';
import { basename, join } from 'node:path';
import { isMissing } from '../../sources/listing/file-stats.js';

/** Passes on what the system reports of directories. It does not report everything, so it only ever saves a wait. */
export class DirectoryWatcher {
  /** Whether the system has refused a watch, as it does past its limit. */
  wasRefused = false;
  private readonly watchers = new Map<string, FSWatcher>();

  /** `isRename` says that the name came or went, rather than that its file was written. */
  constructor(private readonly onEvent: (path: string, isRename: boolean) => void) {}

  /** Returns whether any of them is new, and so may have changed unseen. */
  watchOnly(directories: Set<string>): boolean {
    this.wasRefused = false;
    for (const directory of this.watchers.keys()) if (!directories.has(directory)) this.forget(directory);
    return [...directories].filter((directory) => this.add(directory)).length > 0;
  }

  /** Returns whether the watch is new. */
  add(directory: string): boolean {
    if (this.watchers.has(directory)) return false;
    try {
      const watcher = watch(directory, (event, name) => {
        // This is how the system reports that the directory itself has gone. One that takes its place needs a new watch.
        if (event === 'rename' && name === basename(directory)) this.forget(directory);
        this.onEvent(join(directory, name ?? ''), event === 'rename' || !name);
      });
      watcher.on('error', () => this.forget(directory));
      this.watchers.set(directory, watcher);
      return true;
    } catch (thrown) {
      this.wasRefused ||= !isMissing(thrown) && (thrown as NodeJS.ErrnoException).code !== 'EACCES';
      return false;
    }
  }

  close(): void {
    this.watchOnly(new Set());
  }

  private forget(directory: string): void {
    this.watchers.get(directory)?.close();
    this.watchers.delete(directory);
  }
}
