import { resolve } from 'node:path';
import { ignore } from '../chain/pending.js';
import type { Checkpoint } from '../checkpoint/checkpoint.js';
import { mayMatchAny } from '../checkpoint/choose-own.js';
import type { Task } from '../cutting/task.js';
import { decodesAsStream } from '../detection/detect-layout.js';
import { printable } from '../errors/printable.js';
import { withFile } from '../errors/with-file.js';
import { pace } from '../host/pace.js';
import { isFileError } from '../sources/listing/bad-files.js';
import { splitExclusions } from '../sources/listing/exclusions.js';
import type { PathSource } from '../sources/listing/list-inputs.js';
import { Alarm } from './alarm.js';
import { ChangeTracker } from './change-tracker.js';
import { FollowedPaths } from './logs/followed-paths.js';
import type { Log } from './logs/log.js';
import { LogTable } from './logs/log-table.js';
import { type LogReading, readLog } from './read-log.js';
import type { FollowContext } from './reading/context.js';
import { OpenFiles } from './reading/open-files.js';
import { TurnSize } from './reading/turn.js';
import { TurnQueue } from './turn-queue.js';

/** A sink that keeps a turn's ranges waiting this long counts as busy, and files are kept track of meanwhile. */
const BUSY_SINK_MS = 20;

/** Makes ranges of what is added to files, through their rotation, until the signal or `stopAtEnd` ends it. */
export class Follower {
  private readonly table: LogTable;
  private readonly openFiles = new OpenFiles();
  private readonly alarm: Alarm;
  private readonly queue: TurnQueue;
  private readonly tracker: ChangeTracker;
  private readonly reading: LogReading;
  private readonly turnSize: TurnSize;
  private isSinkBusy = false;
  private tracking: Promise<void> | undefined;

  static async create(
    sources: PathSource[],
    context: FollowContext,
    checkpoint: Checkpoint | undefined,
  ): Promise<Follower> {
    const { reading } = context.opening;
    if (decodesAsStream(reading)) throw new TypeError(`follow cannot find the ends of records in ${reading.encoding}.`);
    const { included, exclusions } = await splitExclusions(sources, context.warn);
    return new Follower(new FollowedPaths(included, exclusions, context), context, checkpoint);
  }

  private constructor(
    private readonly paths: FollowedPaths,
    private readonly context: FollowContext,
    private readonly checkpoint: Checkpoint | undefined,
  ) {
    this.table = new LogTable(checkpoint?.inherited ?? []);
    this.alarm = new Alarm(context.opening.signal);
    this.queue = new TurnQueue(this.alarm.ring);
    this.turnSize = new TurnSize(context.cutting.chunkSize);
    this.tracker = new ChangeTracker(context, this.table, paths, this.openFiles, {
      onReport: this.alarm.ring,
      onDue: (log, wasSearched) => {
        this.queue.add(log);
        if (wasSearched) checkpoint?.touch();
      },
    });
    this.reading = {
      ...context,
      table: this.table,
      isFollowed: (path) => paths.has(path),
      isShortOfHandles: () => this.openFiles.isFull,
      onBookmarkChanged: () => checkpoint?.touch(),
    };
  }

  /** Fixes where reading starts, and saves that, before anything is delivered. */
  async start(): Promise<void> {
    const { table, tracker, checkpoint } = this;
    const { searches } = tracker;
    const startedAt = Date.now();
    searches.context.unseenAt = checkpoint?.listedAt;
    for (const log of table.allLogs())
      if (log.bookmarks.some(({ isGone, isObscured }) => !isGone || isObscured)) searches.request(log.path);
    await tracker.updateAll();
    while (!searches.isEmpty) await searches.run();
    await this.warnOfUnmatched();
    searches.context.unseenAt ??= startedAt;
    if (checkpoint) checkpoint.followedSince = searches.context.unseenAt;
    const { from } = this.context.settings;
    if (from !== 'start' && !checkpoint?.isResumed) await this.startBeforeLast(from === 'end' ? 0 : from.lastLines);
    table.forgetExpired();
    await checkpoint?.begin(() => table.allBookmarks());
  }

  async *tasks(): AsyncGenerator<Task> {
    try {
      if (this.context.settings.stopAtEnd) return yield* this.catchUp();
      for (;;) {
        yield* this.takeTurns();
        await this.alarm.wait(this.tracker.dueInMs);
      }
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    await this.stopTracking().catch(ignore);
    this.tracker.close();
    this.queue.close();
    await this.openFiles.closeAll();
  }

  /**
   * Points out names that may be mistyped. A name that the checkpoint knows is left to its search, which reports a
   * loss.
   */
  private async warnOfUnmatched(): Promise<void> {
    const known = new Set(this.table.allBookmarks().map(({ path }) => path));
    const outlook = this.context.settings.stopAtEnd ? '' : ' yet, and one is waited for';
    for (const name of await this.paths.findUnmatched()) {
      if (!mayMatchAny(resolve(name), known))
        this.context.warn(
          `${printable(name)}: No file matches this name${outlook}. Check the name and the working directory.`,
        );
    }
  }

  private async startBeforeLast(lines: number): Promise<void> {
    for (const file of this.table.allFiles()) {
      // A bad file is dealt with in its turn.
      const isPassedOver = await file.startBeforeLast(lines).catch((caught) => {
        const thrown = withFile(caught, file.name);
        if (!isFileError(thrown)) throw thrown;
      });
      if (isPassedOver && lines > 0)
        this.context.warn(
          `${printable(file.name)}: Passed over, since it is compressed and has no last lines to follow. To read it, follow from the start.`,
        );
      await this.openFiles.closeSurplus();
    }
  }

  /** Reads what the files hold, and then what they gained meanwhile, and waits a little for what is held back. */
  private async *catchUp(): AsyncGenerator<Task> {
    const { queue, tracker } = this;
    const { pollMs, idleFlushMs, lastLineMs } = this.context.settings;
    yield* this.takeTurns();
    const giveUpAt = performance.now() + Math.max(idleFlushMs, Number.isFinite(lastLineMs) ? lastLineMs : 0);
    for (;;) {
      // What is still held back by then belongs to a file that is being written, and is left to the next run.
      const isLastPass = performance.now() > giveUpAt;
      await tracker.updateAll();
      queue.addWaiting();
      yield* this.takeTurns();
      if (!queue.waitsFor('file') && (isLastPass || !queue.waitsFor('record'))) return;
      await this.alarm.wait(pollMs);
    }
  }

  /** Gives turns until no log has anything to read. Changes are looked for between any two turns. */
  private async *takeTurns(): AsyncGenerator<Task> {
    const { queue, tracker } = this;
    for (;;) {
      this.context.opening.signal.throwIfAborted();
      await tracker.update();
      const log = queue.next();
      if (!log && tracker.searches.isEmpty) return;
      // A log that awaits a search skips its turn, and that search puts it back in the queue.
      if (log && !tracker.searches.has(log.path)) yield* this.takeTurn(log);
      await pace();
    }
  }

  private async *takeTurn(log: Log): AsyncGenerator<Task> {
    const turn = this.turnSize.createTurn();
    const { waits, needsSearch, failure } = await readLog(log, turn, this.reading);
    await this.openFiles.closeSurplus();
    if (needsSearch) this.tracker.searches.request(log.path);
    const bad = failure?.badFile?.found;
    if (turn.tasks.length > 0) {
      const startedAt = performance.now();
      yield* this.handOver(turn.tasks);
      this.turnSize.noteTaken(turn, performance.now() - startedAt);
    }
    this.queue.schedule(log, waits);
    if (!failure) return;
    if (!bad) throw failure.thrown;
    await this.context.badFiles.report(failure.thrown, bad.name);
    failure.badFile?.bookmark.noteSkipped(bad, failure.thrown);
    this.checkpoint?.touch();
  }

  /** While the sink is busy, files still come, rotate and go, and each must be found while it is there. */
  private async *handOver(tasks: Task[]): AsyncGenerator<Task> {
    const timer = setTimeout(() => {
      this.isSinkBusy = true;
      this.tracking = this.trackMeanwhile();
      this.tracking.catch(ignore);
    }, BUSY_SINK_MS);
    try {
      yield* tasks;
    } finally {
      clearTimeout(timer);
      await this.stopTracking();
    }
  }

  private async trackMeanwhile(): Promise<void> {
    while (this.isSinkBusy && !this.context.settings.stopAtEnd) {
      await this.tracker.update();
      if (this.isSinkBusy) await this.alarm.wait(this.tracker.dueInMs);
    }
  }

  private async stopTracking(): Promise<void> {
    const { tracking } = this;
    this.isSinkBusy = false;
    this.tracking = undefined;
    if (tracking) this.alarm.ring();
    await tracking;
  }
}
