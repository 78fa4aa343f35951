import type { Bookmark } from '../../checkpoint/bookmark.js';
import { identityOf, isSameFile } from '../../checkpoint/file-identity.js';
import { findExpired } from '../../checkpoint/retention.js';
import type { ExactStats } from '../../sources/listing/exact-stats.js';
import type { FoundFile } from '../../sources/listing/list-inputs.js';
import type { FollowedFile } from '../reading/followed-file.js';
import { Log } from './log.js';

/** Records which log each content belongs to and which file holds it. A file is found by its bookmark, path or inode. */
export class LogTable {
  private readonly logs = new Map<string, Log>();
  private readonly byBookmark = new Map<Bookmark, FollowedFile>();
  private readonly byPath = new Map<string, FollowedFile>();
  private readonly byIdentity = new Map<string, FollowedFile>();

  constructor(inherited: readonly Bookmark[]) {
    for (const bookmark of inherited) this.ensureLog(bookmark.path).bookmarks.push(bookmark);
  }

  allLogs(): Log[] {
    return [...this.logs.values()];
  }

  allBookmarks(): Bookmark[] {
    return this.allLogs().flatMap((log) => log.bookmarks);
  }

  allFiles(): FollowedFile[] {
    return [...this.byBookmark.values()];
  }

  filePaths(): Iterable<string> {
    return this.byPath.keys();
  }

  logAt(path: string): Log | undefined {
    return this.logs.get(path);
  }

  ensureLog(path: string): Log {
    const log = this.logs.get(path) ?? new Log(path);
    this.logs.set(path, log);
    return log;
  }

  /** The files that hold a log's contents, oldest first. */
  filesOf(log: Log | undefined): FollowedFile[] {
    return log?.bookmarks.flatMap((bookmark) => this.byBookmark.get(bookmark) ?? []) ?? [];
  }

  fileOf(bookmark: Bookmark): FollowedFile | undefined {
    return this.byBookmark.get(bookmark);
  }

  /** The file that was last seen there. */
  fileAt(path: string): FollowedFile | undefined {
    return this.byPath.get(path);
  }

  /** The file that last had this inode. */
  fileWith(stats: ExactStats): FollowedFile | undefined {
    return this.byIdentity.get(identityOf(stats));
  }

  /**
   * The followed file with this inode. One that is not open must also have the same path, since its inode may have been
   * reused.
   */
  holderOf({ name, stats }: FoundFile): FollowedFile | undefined {
    const file = this.fileWith(stats);
    const isCertain = file?.isOpen || (file?.path === name && isSameFile(file.stats, stats));
    return isCertain && !file?.isLost ? file : undefined;
  }

  add(file: FollowedFile): void {
    this.byBookmark.set(file.bookmark, file);
    this.byIdentity.set(identityOf(file.stats), file);
  }

  setPath(file: FollowedFile, path: string | undefined): void {
    if (file.path !== undefined && this.byPath.get(file.path) === file) this.byPath.delete(file.path);
    file.path = path;
    if (path !== undefined) this.byPath.set(path, file);
  }

  /** The table is up to date before anything is awaited. */
  remove(file: FollowedFile): Promise<void> {
    this.setPath(file, undefined);
    this.byBookmark.delete(file.bookmark);
    if (this.fileWith(file.stats) === file) this.byIdentity.delete(identityOf(file.stats));
    return file.close();
  }

  /** Takes a bookmark out of its log. */
  detach(bookmark: Bookmark): void {
    const log = this.logs.get(bookmark.path);
    if (log) log.bookmarks = log.bookmarks.filter((other) => other !== bookmark);
  }

  forgetExpired(): void {
    const expired = findExpired(this.allBookmarks().filter((bookmark) => !this.byBookmark.has(bookmark)));
    for (const log of this.logs.values()) {
      log.bookmarks = log.bookmarks.filter((bookmark) => !expired.has(bookmark));
      if (log.bookmarks.length === 0) this.logs.delete(log.path);
    }
  }
}
