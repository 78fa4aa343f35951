import type { Stats } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { withFile } from '../../errors/with-file.js';
import { detectCompression } from '../../sources/compression/decompress.js';
import { readAt } from '../../sources/file-store.js';
import { type FoundFile, isMissing, statAll } from '../../sources/list-inputs.js';
import type { Bookmark } from '../checkpoint/bookmark.js';
import { Recogniser } from '../checkpoint/recognise.js';
import type { Cutting } from '../planning/cutting.js';
import type { Task } from '../planning/task.js';
import { readArchive } from './archive.js';
import { findHead } from './head.js';
import { Tail } from './tail.js';

/** File times are coarse, so a file this fresh may change again without a change of size or time. */
const FRESH_MS = 2000;
/** A compressed file that is cut off counts as still being written until it has been left alone this long. */
const UNFINISHED_MS = 5000;

/** One file, for as long as it holds one content. */
export class FollowedFile {
  name: string;
  /** As of the last read. */
  stats: Stats;
  /** What the last listing said of it. Absent once no followed name leads to it. */
  listing: FoundFile | undefined;
  /** Set once the file no longer holds the content, or cannot be found. */
  isLost = false;
  /** Whether the content has been looked for elsewhere since it was lost. */
  wasSearchedFor = false;
  /** Its size and time when the roster last looked for copies of it. */
  surveyedVersion = '';
  isUnlinked = false;
  /** Whether it is compressed, and was cut off when last read. */
  isAwaited = false;
  private grewAt: number;
  /** When to read it again though its size and time stay the same. */
  private recheckAt = 0;
  private isCompressed: boolean | undefined;
  /** The size at which all that was held back was given up. */
  private flushedSize = 0;
  private handle: FileHandle | undefined;
  private readonly tail: Tail;

  constructor(
    found: FoundFile,
    readonly bookmark: Bookmark,
    private readonly cutting: Cutting,
    isListed: boolean,
  ) {
    ({ name: this.name, stats: this.stats } = found);
    this.listing = isListed ? found : undefined;
    this.grewAt = performance.now() - Math.max(0, Date.now() - found.stats.mtimeMs);
    this.tail = new Tail(bookmark, cutting);
    bookmark.isFollowed = true;
  }

  get found(): FoundFile {
    return { kind: 'file', name: this.name, stats: this.stats };
  }

  get isListed(): boolean {
    return this.listing !== undefined;
  }

  /** Whether it is what its bookmark's path stands for now. */
  get isCurrent(): boolean {
    return this.isListed && !this.isLost;
  }

  /** Whether bytes have been seen that are in no range yet. */
  get holdsBytes(): boolean {
    return !this.isCompressed && this.stats.size > Math.max(this.flushedSize, this.bookmark.reached.offset);
  }

  get holdsLines(): boolean {
    return this.tail.cutter?.holdsLines ?? false;
  }

  /** How long ago it was last written or renamed. */
  get untouchedMs(): number {
    return Math.min(performance.now() - this.grewAt, Date.now() - this.stats.ctimeMs);
  }

  async relist(listing: FoundFile | undefined): Promise<void> {
    this.listing = listing;
    if (listing) this.name = listing.name;
    const handle = listing ? undefined : await this.open();
    this.isUnlinked = (await handle?.stat())?.nlink === 0;
    // No name may lead to it any more, so only the handle can tell what a copy of it would hold.
    if (!handle || this.bookmark.isKnown || (await this.detectCompression(handle))) return;
    this.bookmark.identify(await findHead((offset, length) => readAt(handle, offset, length)));
  }

  /** Asks the file itself, so that a wait for the sink never counts. `undefined` where there is more to read. */
  async measureIdleMs(): Promise<number | undefined> {
    const stats = await (await this.open())?.stat();
    return stats?.size === this.stats.size ? performance.now() - this.grewAt : undefined;
  }

  /** Whether the file still holds the content, and is where it was last seen. */
  async verify(): Promise<boolean> {
    const handle = await this.open();
    if (handle && !(await this.detectCompression(handle)) && !(await this.tail.isIntact(handle))) this.isLost = true;
    if (!handle || this.isLost) return false;
    if (!this.isListed) return ((await handle.stat()).nlink === 0) === this.isUnlinked;
    return (await statAll([this.name]))[0]?.stats.ino === this.stats.ino;
  }

  /** Leaves out all but the last whole lines that the file has now. */
  async startBeforeLast(lines: number): Promise<void> {
    const handle = await this.open();
    if (!handle) return;
    if (!(await this.detectCompression(handle)))
      return this.tail.startBeforeLast(handle, this.name, this.stats.size, lines);
    // An archive has no tail to follow, so it is passed over whole.
    for await (const _ of this.readCompressed());
    this.bookmark.acknowledged = this.bookmark.reached;
  }

  /** The ranges of all that has been added. `isFinal` also gives up what was held back. */
  async *drain(isFinal = false): AsyncGenerator<Task> {
    const { tail, listing } = this;
    try {
      const needsLook = !this.isLost && (isFinal || !listing || !this.isUnchanged(listing.stats));
      const handle = needsLook ? await this.open() : undefined;
      if (handle) yield* this.look(handle, isFinal);
      // The roster may yet find a copy, in which the content goes on.
      const isEnd = isFinal && (!this.isLost || this.wasSearchedFor);
      if (tail.cutter) yield* isEnd ? tail.cutter.end() : tail.cutter.flush();
      if (!isEnd) return;
      tail.cutter = undefined;
      this.flushedSize = this.stats.size;
    } catch (thrown) {
      throw withFile(thrown, this.name);
    }
  }

  *flushLines(): Generator<Task> {
    if (this.tail.cutter) yield* this.tail.cutter.flushLines();
  }

  /** Opens the file if need be. Without a handle, the name has come to mean another file since it was listed. */
  async open(): Promise<FileHandle | undefined> {
    if (this.handle) return this.handle;
    const handle = await open(this.name, 'r').catch((thrown) =>
      isMissing(thrown) ? undefined : Promise.reject(thrown),
    );
    this.handle = handle;
    if ((await handle?.stat())?.ino === this.stats.ino) return handle;
    await this.close();
    this.isLost = true;
    return undefined;
  }

  async close(): Promise<void> {
    const { handle } = this;
    this.handle = undefined;
    await handle?.close();
  }

  private isUnchanged({ size, mtimeMs }: Stats): boolean {
    return Date.now() < this.recheckAt && size === this.stats.size && mtimeMs === this.stats.mtimeMs;
  }

  private async *look(handle: FileHandle, isFinal: boolean): AsyncGenerator<Task> {
    const { bookmark } = this;
    const stats = await handle.stat();
    const isUnchanged = this.isUnchanged(stats);
    if (stats.size !== this.stats.size) this.grewAt = performance.now();
    this.stats = stats;
    if (isUnchanged && !isFinal) return;
    const calmAt = stats.mtimeMs + FRESH_MS;
    this.recheckAt = Date.now() < calmAt ? calmAt : Number.POSITIVE_INFINITY;
    if (await this.detectCompression(handle)) return yield* this.readCompressed();
    // The roster must see the first bytes before they are read, to find a generation that came and went before them.
    if (this.isListed && !bookmark.isKnown) {
      if (stats.size > 0) this.recheckAt = 0;
      return;
    }
    const onRead = (): void => {
      if (this.isListed) bookmark.mtimeMs = stats.mtimeMs;
    };
    if (!(yield* this.tail.read(handle, this.name, stats.size, isFinal, onRead))) this.isLost = true;
  }

  private async detectCompression(handle: FileHandle): Promise<boolean> {
    if (this.isCompressed !== undefined) return this.isCompressed;
    const start = await readAt(handle, 0, 4);
    if (start.length === 4) this.isCompressed = detectCompression(start) !== undefined;
    return this.isCompressed ?? false;
  }

  /** A compressed file cannot be tailed. It is read from its bookmark to its end each time that it has changed. */
  private async *readCompressed(): AsyncGenerator<Task> {
    const { found, bookmark } = this;
    this.isAwaited = false;
    if (bookmark.isSpent(found)) return;
    // One that was written over holds another content.
    if (!(await new Recogniser(this.cutting.opening).holds(found, bookmark))) {
      this.isLost = true;
      return;
    }
    try {
      yield* readArchive(found, this.cutting, bookmark);
      bookmark.mtimeMs = found.stats.mtimeMs;
    } catch (thrown) {
      const { code } = withFile(thrown, found.name) as { code?: string };
      this.isLost = isMissing(thrown) || code === 'ERR_INPUT_CHANGED';
      this.isAwaited = code === 'ERR_CORRUPT_INPUT' && Date.now() - found.stats.ctimeMs < UNFINISHED_MS;
      this.recheckAt = 0;
      if (!this.isLost && !this.isAwaited) throw thrown;
    }
  }
}
