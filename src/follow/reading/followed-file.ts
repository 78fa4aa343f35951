import { type FileHandle, open } from 'node:fs/promises';
import type { Bookmark } from '../../checkpoint/bookmark.js';
import { isSameFile, versionOf } from '../../checkpoint/file-identity.js';
import { findFirstBytes } from '../../checkpoint/first-bytes.js';
import { detectCompression, isUndecided, LONGEST_MARK } from '../../sources/compression/signatures.js';
import { readAt } from '../../sources/files/file-store.js';
import { isFileError } from '../../sources/listing/bad-files.js';
import type { ExactStats } from '../../sources/listing/exact-stats.js';
import { isMissing } from '../../sources/listing/file-stats.js';
import type { FoundFile } from '../../sources/listing/list-inputs.js';
import { statHandle } from '../disk/small-calls.js';
import { CompressedReader } from './compressed-reader.js';
import type { FollowContext } from './context.js';
import { FileFailure } from './file-failure.js';
import type { OpenFiles } from './open-files.js';
import { type OpenFile, PlainReader, type Progress } from './plain-reader.js';
import type { Turn } from './turn.js';

/** File times are coarse, so a file this fresh may change again without a change of size or time. */
const FRESH_MS = 2000;

/** One file, for as long as it holds one content. */
export class FollowedFile {
  /** Absent once no known path leads to it, so that only its handle does. */
  path: string | undefined;
  /** What records and errors call it. */
  name = '';
  /** Whether it may hold bytes that have not been looked at. */
  isDue = true;
  /** Set once the file no longer holds the content, or is not where it was. */
  isLost = false;
  isUnlinked = false;
  /** Whether a logger writes to it under its present name: the caller gave that name, or it has grown there. */
  isLive = false;
  /**
   * Its version at the last search. A file that changes before its first record is searched again, in case it was
   * rotated.
   */
  searchedVersion: string | undefined;
  /**
   * Its change time when it was last seen under its log's name. The bookmark gets this once a read has found the
   * content intact.
   */
  namedMs = 0;
  isCompressed: boolean | undefined;
  readonly failure = new FileFailure();
  readonly plain: PlainReader;
  private readonly compressed: CompressedReader;
  /**
   * The file as it was when this round of reading began. Reading stops at that size, whatever the file has gained
   * since.
   */
  private goal: ExactStats | undefined;
  private hasBacklog = false;
  private grewAt: number;
  /** When to read it again though its size and time stay the same. */
  private recheckAt = Number.POSITIVE_INFINITY;
  private opening: Promise<FileHandle | undefined> | undefined;
  private handle: FileHandle | undefined;

  constructor(
    public stats: ExactStats,
    readonly bookmark: Bookmark,
    context: FollowContext,
    private readonly openFiles: OpenFiles,
  ) {
    this.grewAt = performance.now() - Math.max(0, Date.now() - stats.mtimeMs);
    this.plain = new PlainReader(bookmark, context);
    this.compressed = new CompressedReader(bookmark, context);
    bookmark.isFollowed = true;
  }

  /** The file as it was when last read. */
  get found(): FoundFile {
    return { kind: 'file', name: this.name, stats: (this.isOpen && this.goal) || this.stats };
  }

  /** Whether it still has its log's name. */
  get isCurrent(): boolean {
    return this.path === this.bookmark.path && !this.isLost;
  }

  get isOpen(): boolean {
    return this.handle !== undefined;
  }

  get isInflating(): boolean {
    return this.compressed.isReading;
  }

  get needsReading(): boolean {
    return this.isDue || this.hasBacklog;
  }

  /** Whether it was seen to hold bytes that have not been read. Bytes that were read and are held back do not count. */
  hasUnreadBytes(trustsSize: boolean): boolean {
    if (!this.goal) return this.bookmark.isUnfinished;
    return (
      this.hasBacklog ||
      (this.bookmark.isUnfinished && !this.plain.hasBegun) ||
      (trustsSize && this.stats.size > this.goal.size)
    );
  }

  get worth(): number {
    if (this.isInflating) return Number.POSITIVE_INFINITY;
    return (this.needsReading ? 2 : 0) + (this.path === undefined ? 1 : 0);
  }

  /** Whether its next rotation may take unread lines out of reach, or has done so, or a pass over it is under way. */
  get needsHandle(): boolean {
    return this.isInflating || (this.path === undefined ? this.needsReading : this.isLive);
  }

  get idleMs(): number {
    return performance.now() - this.grewAt;
  }

  /** How long ago it was last written or renamed. */
  get untouchedMs(): number {
    return Math.min(this.idleMs, Date.now() - this.stats.ctimeMs);
  }

  /** Returns whether the file has changed since it was last looked at. */
  noteStats(stats: ExactStats): boolean {
    const hasChanged = versionOf(stats) !== versionOf(this.stats) || stats.mtimeMs !== this.stats.mtimeMs;
    if (stats.size !== this.stats.size) this.grewAt = performance.now();
    this.isLive ||= this.isCurrent && stats.size > this.stats.size;
    this.stats = stats;
    this.isUnlinked = stats.nlink === 0;
    this.isDue ||= hasChanged || Date.now() >= this.recheckAt;
    return hasChanged;
  }

  /**
   * Gets the size and time through the handle, since the name may have moved. A file that cannot be found again is
   * lost.
   */
  async refresh(): Promise<FileHandle | undefined> {
    const wasOpen = this.isOpen;
    const handle = await this.open();
    if (handle && wasOpen) this.noteStats(await statHandle(handle, this.stats));
    return handle;
  }

  /** Finds out whether it is lost. One that cannot be read is given the benefit of the doubt. */
  async verify(): Promise<void> {
    try {
      const handle = await this.refresh();
      if (handle && !(await this.detectCompression(handle)) && !(await this.plain.isIntact(handle))) this.isLost = true;
    } catch (thrown) {
      if (!isFileError(thrown)) throw thrown;
    }
  }

  /** Fingerprints a file that lost its name before any of it was read, so that a copy of it can be recognised. */
  async identify(): Promise<void> {
    const { handle, bookmark } = this;
    if (!handle || bookmark.isKnown || (await this.detectCompression(handle))) return;
    bookmark.identify(await findFirstBytes((offset, length) => readAt(handle, offset, length)));
  }

  async read(turn: Turn): Promise<void> {
    const { bookmark } = this;
    const handle = await this.open();
    if (!handle) return;
    // The goal is fixed here, so that reading reaches an end however fast the file grows.
    if (this.isDue && !this.isInflating) {
      const calmAt = this.stats.mtimeMs + FRESH_MS;
      this.recheckAt = Date.now() < calmAt ? calmAt : Number.POSITIVE_INFINITY;
      this.goal = this.stats;
      this.isDue = false;
    }
    const hadBacklog = this.hasBacklog;
    const namedMs = bookmark.hasStarted ? this.namedMs : 0;
    // This is set beforehand, so that a read that throws is tried again.
    this.hasBacklog = true;
    const isCompressed = await this.detectCompression(handle);
    const progress = await (isCompressed
      ? this.readCompressed(handle, turn)
      : this.plain.read(this.view(handle), turn));
    this.isLost = progress === 'changed';
    this.hasBacklog = this.isLost ? hadBacklog : progress === 'more';
    if (this.isLost) return;
    if (namedMs > 0) bookmark.noteNamed(namedMs);
    bookmark.isUnfinished = isCompressed ? this.hasBacklog : this.found.stats.size > this.plain.cutTo;
    // An empty file with a new time may have been filled, copied and truncated, and its copy is found by the old time.
    const isAccountedFor = bookmark.isKnown || this.searchedVersion === versionOf(this.stats);
    if ((this.isCurrent && isAccountedFor) || isCompressed) bookmark.mtimeMs = this.stats.mtimeMs;
  }

  /** Delivers a last line that has no terminator. With `isFinal`, also a record that has had no end. */
  async flush(turn: Turn, isFinal: boolean): Promise<void> {
    const handle = await this.open();
    if (!handle || this.isCompressed) return;
    this.isLost = (await this.plain.read(this.view(handle), turn, true)) === 'changed';
    if (!this.isLost && !isFinal) this.isLost = (await this.plain.unreadTornEnd(this.view(handle), turn)) === 'changed';
    if (this.isLost || (!isFinal && (await this.plain.holdsOpenRecord(this.view(handle))))) return;
    this.plain.flushAll(turn);
    this.bookmark.isUnfinished = !isFinal && this.found.stats.size > this.plain.cutTo;
  }

  /**
   * Leaves out all but the last whole lines that the file has now. Returns whether the file is compressed, and so was
   * passed over whole.
   */
  async startBeforeLast(lines: number): Promise<boolean> {
    const { bookmark } = this;
    const handle = await this.open();
    if (!handle) return false;
    this.goal = this.stats;
    if (!(await this.detectCompression(handle))) {
      await this.plain.startBeforeLast(this.view(handle), lines);
      return false;
    }
    try {
      while ((await this.compressed.read(this.view(handle), { bytes: 1, tasks: [] })) === 'more');
    } finally {
      bookmark.acknowledged = bookmark.reached;
    }
    return true;
  }

  /** Opens the file if need be. Without a handle, its path has come to mean another file, or none. */
  async open(): Promise<FileHandle | undefined> {
    if (!this.handle) {
      this.opening ??= this.openPath().finally(() => {
        this.opening = undefined;
      });
      this.handle = await this.opening;
    }
    if (this.handle) this.openFiles.noteUsed(this);
    else this.isLost = true;
    return this.handle;
  }

  async close(): Promise<void> {
    const { handle } = this;
    this.handle = undefined;
    this.openFiles.noteClosed(this);
    await this.compressed.stop();
    await handle?.close();
  }

  private async openPath(): Promise<FileHandle | undefined> {
    if (this.path === undefined) return undefined;
    const handle = await open(this.path, 'r').catch((thrown) =>
      isMissing(thrown) ? undefined : Promise.reject(thrown),
    );
    const stats = handle && (await statHandle(handle, this.stats));
    if (!stats || !isSameFile(stats, this.stats)) return void (await handle?.close());
    this.noteStats(stats);
    return handle;
  }

  private view(handle: FileHandle): OpenFile {
    return { handle, name: this.name, size: this.found.stats.size };
  }

  private async detectCompression(handle: FileHandle): Promise<boolean> {
    if (this.isCompressed !== undefined) return this.isCompressed;
    const start = await readAt(handle, 0, LONGEST_MARK);
    if (start.length >= 4 && !isUndecided(start)) this.isCompressed = detectCompression(start) !== undefined;
    return this.isCompressed ?? false;
  }

  private async readCompressed(handle: FileHandle, turn: Turn): Promise<Progress> {
    if (!this.isInflating && this.bookmark.isSpent(this.found)) return 'done';
    if (!this.isInflating && !this.openFiles.canInflateAnother) return 'more';
    return this.compressed.read(this.view(handle), turn);
  }
}
