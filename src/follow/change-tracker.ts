import { dirname } from 'node:path';
import { isSameFile, versionOf } from '../checkpoint/file-identity.js';
import { quoted } from '../errors/printable.js';
import type { ExactStats } from '../sources/listing/exact-stats.js';
import { isOutOfReach, mapInGroups } from '../sources/listing/file-stats.js';
import { isDirectory } from '../sources/listing/list-inputs.js';
import { DirectoryWatcher } from './disk/directory-watcher.js';
import { statPath } from './disk/small-calls.js';
import type { FollowedPaths } from './logs/followed-paths.js';
import type { Log } from './logs/log.js';
import type { LogTable } from './logs/log-table.js';
import type { FollowContext } from './reading/context.js';
import type { FollowedFile } from './reading/followed-file.js';
import type { OpenFiles } from './reading/open-files.js';
import { SearchQueue } from './rotation/search-queue.js';

/** How many paths one poll looks at, beside those whose changes the system does not report. */
const POLLED_AT_ONCE = 100;
/** Without the system's help, a poll this often keeps the delay low. */
const UNAIDED_POLL_MS = 50;
/** The pause between two scans, as a multiple of their cost: after a report of a new name, and without one. */
const SCAN_PAUSE = { reported: { factor: 50, mostMs: 2000 }, routine: { factor: 500, mostMs: 15_000 } };
/** A scan that costs less is never put off. */
const CHEAP_SCAN_MS = 1;
const TIDY_MS = 60_000;

export interface TrackerEvents {
  /** There is something for `update` to do. */
  onReport(): void;
  /** A log has something to read. `wasSearched` says that its bookmarks may have changed. */
  onDue(log: Log, wasSearched: boolean): void;
}

/** Finds out which paths have changed, at a cost that follows the changes and not the number of files. */
export class ChangeTracker {
  readonly searches: SearchQueue;
  private readonly watcher: DirectoryWatcher | undefined;
  /** The paths to look at, each with whether the system reported it. */
  private changed = new Map<string, boolean>();
  /** Paths whose last change only a poll found, as on a network file system. */
  private readonly unreported = new Set<string>();
  /** The followed links, by their targets. */
  private links = new Map<string, string>();
  /** What the present round of polls has yet to look at. */
  private unpolled: string[] = [];
  private wantsScan = false;
  private readonly at = { poll: 0, reportedScan: 0, routineScan: 0, tidy: 0 };

  constructor(
    private readonly context: FollowContext,
    private readonly table: LogTable,
    private readonly paths: FollowedPaths,
    private readonly openFiles: OpenFiles,
    private readonly events: TrackerEvents,
  ) {
    this.searches = new SearchQueue(
      context,
      table,
      paths,
      openFiles,
      (log) => this.noteSearched(log),
      () => this.scan(),
    );
    if (!context.settings.stopAtEnd)
      this.watcher = new DirectoryWatcher((path, isRename) => this.noteEvent(path, isRename));
  }

  /** How long it is until `update` has something to do. */
  get dueInMs(): number {
    if (!this.searches.isEmpty || this.changed.size > 0) return 0;
    return Math.max(
      0,
      Math.min(this.at.poll, this.wantsScan ? this.at.reportedScan : Number.POSITIVE_INFINITY) - performance.now(),
    );
  }

  /** Looks at every path, and runs the searches that this calls for. */
  async updateAll(): Promise<void> {
    await this.scan();
    for (const path of this.allPaths()) this.noteChanged(path, false);
    await this.settle();
  }

  /** Looks at what was reported, and polls if that is due. A run that stops at the end asks for `updateAll` instead. */
  async update(): Promise<void> {
    const now = performance.now();
    const isPollDue = this.watcher !== undefined && now >= this.at.poll;
    if (isPollDue) this.poll();
    if ((isPollDue && now >= this.at.routineScan) || (this.wantsScan && now >= this.at.reportedScan)) await this.scan();
    await this.settle();
    if (isPollDue && now >= this.at.tidy) this.tidy();
  }

  close(): void {
    this.watcher?.close();
  }

  private allPaths(): string[] {
    return [...new Set([...this.paths.all(), ...this.table.filePaths()])];
  }

  private noteEvent(path: string, isRename: boolean): void {
    const { paths, table } = this;
    const affected = [path, this.links.get(path) ?? path].filter((each) => paths.has(each) || table.fileAt(each));
    for (const each of affected) {
      this.noteChanged(each, true);
      this.unreported.delete(each);
    }
    const mayMatch =
      isRename && !paths.has(path) && (paths.directories.has(dirname(path)) || paths.directories.has(path));
    const isNewWish = mayMatch && !this.wantsScan && !this.context.isOwn(path);
    this.wantsScan ||= isNewWish;
    if (affected.length > 0 || isNewWish) this.events.onReport();
  }

  private noteChanged(path: string, isReported: boolean): void {
    if (isReported || !this.changed.has(path)) this.changed.set(path, isReported);
  }

  private noteSearched(log: Log): void {
    if (log.target) this.links.set(log.target, log.path);
    // The file may have changed before the watch began.
    if (log.target && this.watcher?.add(dirname(log.target))) this.noteChanged(log.path, true);
    this.events.onDue(log, true);
  }

  private poll(): void {
    const { pollMs } = this.context.settings;
    this.at.poll = performance.now() + (this.watcher?.wasRefused ? Math.min(pollMs, UNAIDED_POLL_MS) : pollMs);
    this.searches.retryObscured();
    if (this.unpolled.length === 0) this.unpolled = this.allPaths();
    for (const path of [...this.unpolled.splice(0, POLLED_AT_ONCE), ...this.unreported, ...this.searches.undecided])
      this.noteChanged(path, false);
  }

  /** Returns the new paths. */
  private async scan(): Promise<string[]> {
    const { paths, table, watcher } = this;
    this.wantsScan = false;
    const isInUse = (path: string): boolean =>
      table.fileAt(path) !== undefined || table.filesOf(table.logAt(path)).length > 0;
    const added = await paths.scan(isInUse);
    for (const path of added) this.noteChanged(path, true);
    const costMs = paths.scanCostMs < CHEAP_SCAN_MS ? 0 : paths.scanCostMs;
    const after = ({ factor, mostMs }: { factor: number; mostMs: number }): number =>
      performance.now() + Math.min(costMs * factor, mostMs);
    this.at.routineScan = after(SCAN_PAUSE.routine);
    this.at.reportedScan = after(SCAN_PAUSE.reported);
    for (const [target, link] of this.links)
      if (!paths.has(link) || table.logAt(link)?.target !== target) this.links.delete(target);
    // A new file may have appeared before the watch began.
    if (watcher?.watchOnly(new Set([...paths.directories, ...Array.from(this.links.keys(), dirname)])))
      this.wantsScan = true;
    return added;
  }

  private async settle(): Promise<void> {
    const { searches } = this;
    await this.lookAtChanged();
    if (searches.isEmpty) return;
    // A rotation brings new names, and a search does better for knowing which of them are followed.
    if (this.watcher && performance.now() >= this.at.reportedScan) {
      await this.scan();
      await this.lookAtChanged();
    }
    await searches.run();
  }

  private async lookAtChanged(): Promise<void> {
    const changed = [...this.changed];
    this.changed = new Map();
    const stats = await mapInGroups(changed, ([path]) => this.stat(path));
    const grown = changed.flatMap(([path, isReported], index) => {
      const found = stats[index];
      return (found !== 'out of reach' && this.look(path, found, isReported)) || [];
    });
    await this.openFiles.openEarly(grown);
  }

  private async stat(path: string): Promise<ExactStats | undefined | 'out of reach'> {
    const { paths } = this;
    try {
      const stats = await statPath(path);
      if (!stats || stats.isFile()) return stats;
      if (!paths.isGiven(path)) return undefined;
      if (stats.isDirectory()) throw isDirectory(paths.nameOf(path));
      throw new TypeError(
        `follow needs regular files, but ${quoted(paths.nameOf(path))} is a pipe or a device. Read it without follow.`,
      );
    } catch (thrown) {
      if (!isOutOfReach(thrown)) throw thrown;
      this.context.badFiles.warnUnreachable(paths.nameOf(path), thrown);
      return 'out of reach';
    }
  }

  /** Compares a path with the table, and returns its file if that has something to read. */
  private look(path: string, stats: ExactStats | undefined, isReported: boolean): FollowedFile | undefined {
    const { table, paths, searches } = this;
    const file = table.fileAt(path);
    if (!file || !stats || file.isLost || !isSameFile(file.stats, stats)) {
      if (file) searches.request(file.bookmark.path);
      const isUnknown = stats && paths.has(path) && !searches.wasPassedOver({ kind: 'file', name: path, stats });
      if (isUnknown) searches.request(path);
      if (!stats) for (const polled of [this.unreported, searches.undecided]) polled.delete(path);
      return undefined;
    }
    const hasShrunk = stats.size < file.stats.size;
    if (file.noteStats(stats) && !isReported) this.unreported.add(path);
    file.isDue ||= isReported;
    if (file.isCurrent) file.namedMs = stats.ctimeMs;
    // With no record read yet, a copy-and-truncate leaves no sign in a file but a new time.
    const isUnsearched = file.isCurrent && !file.bookmark.hasStarted && file.searchedVersion !== versionOf(stats);
    if (hasShrunk || isUnsearched) searches.request(file.bookmark.path);
    if (!file.isDue) return undefined;
    this.events.onDue(table.ensureLog(file.bookmark.path), false);
    return file;
  }

  private tidy(): void {
    this.at.tidy = performance.now() + TIDY_MS;
    this.table.forgetExpired();
    this.searches.forget();
  }
}
