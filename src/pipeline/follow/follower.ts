import type { FoundFile } from '../../sources/list-inputs.js';
import { decodesAsStream } from '../../text/detect-layout.js';
import type { Checkpoint } from '../checkpoint/checkpoint.js';
import type { FollowOptions } from '../options.js';
import type { Cutting } from '../planning/cutting.js';
import type { Task } from '../planning/task.js';
import { Alarm } from './alarm.js';
import type { FollowedFile } from './followed-file.js';
import { Lister, type PathSource } from './lister.js';
import { Roster } from './roster.js';

/** How long a rotated file stays open for late writes, once it is idle and its successor has begun. */
const LATE_WRITES_MS = 30_000;
/** Past this many, a file is open only while it is read. */
const MOST_OPEN_FILES = 128;

/** Makes ranges of what is added to files, through their rotation, until the signal or `stopAtEnd` ends it. */
export class Follower {
  private readonly roster: Roster;
  private readonly lister: Lister;

  constructor(
    sources: PathSource[],
    private readonly cutting: Cutting,
    private readonly options: Required<FollowOptions>,
    private readonly isExcluded: (path: string) => boolean,
    private readonly checkpoint: Checkpoint | undefined,
  ) {
    const { reading } = cutting.opening;
    if (decodesAsStream(reading)) throw new TypeError(`follow cannot find the ends of records in ${reading.encoding}.`);
    this.lister = new Lister(sources, isExcluded);
    this.roster = new Roster(checkpoint?.bookmarks ?? [], cutting, isExcluded);
  }

  /** Fixes where reading starts, and saves that, before anything is delivered. */
  async start(): Promise<void> {
    await this.refresh();
    const { from } = this.options;
    if (from !== 'start' && !this.checkpoint?.isResumed) {
      for (const file of this.roster.files)
        await file.startBeforeLast(from === 'end' ? 0 : from.lastLines).finally(() => file.close());
    }
    await this.checkpoint?.begin();
  }

  async *tasks(): AsyncGenerator<Task> {
    const { pollMs, idleFlushMs, stopAtEnd } = this.options;
    const alarm = new Alarm(this.cutting.opening.signal, this.isExcluded);
    let caughtUpAt: number | undefined;
    try {
      for (;;) {
        const listed = await this.refresh();
        // What is still held back by then belongs to a file that is being written, and is left to the next run.
        const isLastPass = caughtUpAt !== undefined && performance.now() - caughtUpAt > idleFlushMs;
        const waitMs = yield* this.readAll();
        if (waitMs === 0) continue;
        if (stopAtEnd) {
          if (waitMs === undefined || (isLastPass && !this.roster.files.some((file) => file.isAwaited))) return;
          caughtUpAt ??= performance.now();
        } else alarm.watchOnly(await this.lister.directoriesOf(listed));
        await alarm.wait(Math.min(pollMs, waitMs ?? pollMs));
      }
    } finally {
      alarm.close();
      await this.close();
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.roster.files.map((file) => file.close()));
  }

  private async refresh(): Promise<FoundFile[]> {
    for (;;) {
      this.cutting.opening.signal.throwIfAborted();
      const listed = await this.lister.list();
      const outcome = await this.roster.reconcile(listed);
      if (outcome === 'changed') this.checkpoint?.touch();
      if (outcome !== 'outdated') return listed;
    }
  }

  /** Reads each file once. Returns how soon something held back falls due, or 0 where the roster must look again. */
  private async *readAll(): AsyncGenerator<Task, number | undefined> {
    const files = [...this.roster.files];
    const blockedNames = new Set<string>();
    let waitMs: number | undefined;
    // Opened first, so that a file that rotates during a long read of another is still within reach.
    for (const file of files.slice(0, MOST_OPEN_FILES)) if (!file.isLost) await file.open();
    for (const [index, file] of files.entries()) {
      if (blockedNames.has(file.bookmark.path)) continue;
      yield* file.drain();
      if (file.isLost) {
        // Its copy, if there is one, comes before its successor.
        if (!file.wasSearchedFor) return 0;
        yield* this.finish(file);
        continue;
      }
      const dueMs = yield* this.releaseHeld(file);
      if (dueMs !== undefined) {
        waitMs = Math.min(waitMs ?? dueMs, dueMs);
        if (!file.isListed) blockedNames.add(file.bookmark.path);
      } else if (this.isOver(file)) yield* this.finish(file);
      if (index >= MOST_OPEN_FILES && file.isListed) await file.close();
    }
    return waitMs;
  }

  /** Delivers what an idle file holds back, where nothing more can be expected. Returns how long that is off. */
  private async *releaseHeld(file: FollowedFile): AsyncGenerator<Task, number | undefined> {
    const { idleFlushMs, pollMs } = this.options;
    if (file.isAwaited) return pollMs;
    const endsHere = file.holdsBytes && !file.isListed && this.hasSuccessor(file);
    if (!endsHere && !file.holdsLines) return undefined;
    const idleMs = await file.measureIdleMs();
    if (idleMs === undefined) return 1;
    if (idleMs < idleFlushMs) return Math.ceil(idleFlushMs - idleMs);
    yield* endsHere ? file.drain(true) : file.flushLines();
    return undefined;
  }

  private isOver(file: FollowedFile): boolean {
    if (file.isListed) return false;
    if (file.isUnlinked) return file.untouchedMs > this.options.idleFlushMs;
    // Without a successor its writer may still be at work in it, which is worth a descriptor while there are enough.
    const isCrowded = this.roster.files.length > MOST_OPEN_FILES;
    return file.untouchedMs > LATE_WRITES_MS && (isCrowded || this.hasSuccessor(file));
  }

  private async *finish(file: FollowedFile): AsyncGenerator<Task> {
    yield* file.drain(true);
    if (file.isLost && !file.wasSearchedFor) return;
    await this.roster.retire(file);
    this.checkpoint?.touch();
  }

  private hasSuccessor(file: FollowedFile): boolean {
    const { files } = this.roster;
    return files
      .slice(files.indexOf(file) + 1)
      .some((other) => other.bookmark.path === file.bookmark.path && other.stats.size > 0);
  }
}
