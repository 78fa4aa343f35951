import { realpath } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { quoted } from '../../errors/printable.js';
import { type FoundFile, findFiles, type Source } from '../../sources/list-inputs.js';
import { decodesAsStream } from '../../text/detect-layout.js';
import type { Checkpoint } from '../checkpoint/checkpoint.js';
import type { FollowOptions } from '../options.js';
import type { Cutting } from '../planning/cutting.js';
import type { Task } from '../planning/task.js';
import { Alarm } from './alarm.js';
import type { FollowedFile } from './followed-file.js';
import { identityOf, Roster } from './roster.js';

/** How long a rotated file stays open for late writes, once it is idle and its successor has begun. */
const LATE_WRITES_MS = 30_000;
/** Past this many, a file is open only while it is read. */
const MOST_OPEN_FILES = 128;

/** Makes ranges of what is added to files, through their rotation, until the signal or `stopAtEnd` ends it. */
export class Follower {
  private readonly roster: Roster;
  private readonly linkTargets = new Map<string, string>();

  constructor(
    private readonly sources: (Source & { kind: 'path' })[],
    private readonly cutting: Cutting,
    private readonly options: Required<FollowOptions>,
    private readonly isExcluded: (path: string) => boolean,
    private readonly checkpoint: Checkpoint | undefined,
  ) {
    const { reading } = cutting.opening;
    if (decodesAsStream(reading)) throw new TypeError(`follow cannot find the ends of records in ${reading.encoding}.`);
    this.roster = new Roster(checkpoint?.bookmarks ?? [], cutting);
  }

  /** Fixes where reading starts, and saves that, before anything is delivered. */
  async start(): Promise<void> {
    await this.roster.reconcile(await this.list());
    const { from } = this.options;
    if (from !== 'start' && !this.checkpoint?.isResumed) {
      for (const file of this.roster.files)
        await file.startBeforeLast(from === 'end' ? 0 : from.lastLines).finally(() => file.close());
    }
    await this.checkpoint?.save();
  }

  async *tasks(): AsyncGenerator<Task> {
    const { roster, options } = this;
    const alarm = new Alarm(this.cutting.opening.signal);
    try {
      for (;;) {
        const listed = await this.list();
        if (await roster.reconcile(listed)) this.checkpoint?.touch();
        const waitMs = yield* this.readAll();
        if (waitMs === 0) continue;
        if (options.stopAtEnd && waitMs === undefined) return;
        if (!options.stopAtEnd) alarm.watchOnly(await this.directoriesOf(listed));
        await alarm.wait(Math.min(options.pollMs, waitMs ?? options.pollMs));
      }
    } finally {
      alarm.close();
      await this.close();
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.roster.files.map((file) => file.close()));
  }

  /** Reads each file once. Returns how soon something held back falls due, if anything is. */
  private async *readAll(): AsyncGenerator<Task, number | undefined> {
    const { roster, options } = this;
    const heldBack = new Set<string>();
    let waitMs: number | undefined;
    // Opened first, so that a file that rotates during a long read of another is still within reach.
    for (const file of roster.files.slice(0, MOST_OPEN_FILES)) if (!file.isLost && file.needsLook) await file.open();
    for (const [index, file] of [...roster.files].entries()) {
      if (heldBack.has(file.bookmark.path)) continue;
      if (file.isLost) {
        if (!file.wasSearchedFor) return 0;
        yield* this.finish(file);
        continue;
      }
      yield* file.drain();
      // Its copy, if there is one, comes before its successor.
      if (file.isLost) return 0;
      // Idleness is judged just after a read, so time spent waiting for the sink never counts as the file's.
      const dueMs = Math.max(1, options.idleFlushMs - file.idleMs);
      const isIdle = file.idleMs >= options.idleFlushMs;
      const isSuperseded = !file.isListed && this.hasSuccessor(file);
      if (isSuperseded && file.holdsBytes) {
        if (isIdle) yield* file.drain(true);
        else heldBack.add(file.bookmark.path);
        waitMs = Math.min(waitMs ?? dueMs, dueMs);
      } else if (file.holdsLines || file.isAwaited) {
        if (isIdle) yield* file.flushLines();
        waitMs = Math.min(waitMs ?? dueMs, dueMs);
      } else if (
        !file.isListed &&
        (isSuperseded || file.stats.nlink === 0) &&
        file.idleMs > (file.stats.nlink > 0 ? LATE_WRITES_MS : options.idleFlushMs)
      ) {
        yield* this.finish(file);
      }
      if (index >= MOST_OPEN_FILES && file.isListed) await file.close();
    }
    return waitMs;
  }

  private async *finish(file: FollowedFile): AsyncGenerator<Task> {
    yield* file.drain(true);
    await this.roster.retire(file);
    this.checkpoint?.touch();
  }

  private hasSuccessor(file: FollowedFile): boolean {
    const { files } = this.roster;
    return files
      .slice(files.indexOf(file) + 1)
      .some((other) => other.bookmark.path === file.bookmark.path && other.stats.size > 0);
  }

  private async list(): Promise<FoundFile[]> {
    const listed = (await Promise.all(this.sources.map((source) => findFiles(source, this.isExcluded)))).flat();
    const special = listed.find(({ stats }) => !stats.isFile());
    if (special)
      throw new TypeError(
        `follow needs regular files, but ${quoted(special.name)} is a pipe or a device. Read it without follow.`,
      );
    return [...new Map(listed.map((file) => [identityOf(file.stats), file])).values()];
  }

  /** Writes to a file behind a symbolic link show in its target's directory. */
  private async directoriesOf(listed: FoundFile[]): Promise<Set<string>> {
    const directories = new Set(
      this.sources.map(({ name, isLiteral }) => dirname(resolve(isLiteral ? name : name.replace(/[*?[{(].*/s, 'x')))),
    );
    const known = new Map(this.linkTargets);
    this.linkTargets.clear();
    for (const { name, stats } of listed) {
      const target = known.get(identityOf(stats)) ?? (await realpath(name).catch(() => name));
      this.linkTargets.set(identityOf(stats), target);
      directories.add(dirname(resolve(name))).add(dirname(target));
    }
    return directories;
  }
}
