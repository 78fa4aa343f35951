import type { Stats } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { withFile } from '../../errors/with-file.js';
import { detectCompression } from '../../sources/compression/decompress.js';
import { readAt, viewAsStore } from '../../sources/file-store.js';
import { type FoundFile, isMissing } from '../../sources/list-inputs.js';
import { Seeker } from '../../sources/seek.js';
import { type Detection, detectLayout, HEAD_BYTES } from '../../text/detect-layout.js';
import type { Position } from '../../text/position.js';
import type { Bookmark } from '../checkpoint/bookmark.js';
import { FINGERPRINT_BYTES, lastBytes } from '../checkpoint/fingerprint-bytes.js';
import { sha256 } from '../checkpoint/format.js';
import { Cutter } from '../planning/cutter.js';
import type { Cutting } from '../planning/cutting.js';
import { acceptDetection, readInput } from '../planning/read-input.js';
import { chooseChunkSize } from '../planning/sizes.js';
import type { OpenInput, Task } from '../planning/task.js';
import { findLastLines, measureHole } from './start-point.js';

const READ_BYTES = 1024 * 1024;
/** File times are coarse, so a file this fresh may have changed without a change of size or time. */
const FRESH_MS = 2000;
/** A compressed file that is cut off counts as still being written until it has been left alone this long. */
const UNFINISHED_MS = 5000;

/**
 * One content that is being followed. Every read overlaps the bytes before it, so that a file that was truncated and
 * has regrown is noticed within the very read that would otherwise go wrong.
 */
export class FollowedFile {
  /** Whether a followed name still leads to it. */
  isListed = true;
  /** Set once the file no longer holds this content, or cannot be found. */
  isLost = false;
  stats: Stats;
  /** Whether its content has been looked for elsewhere since it was lost. */
  wasSearchedFor = false;
  /** What the last listing said of it. */
  listing: Stats | undefined;
  /** How long it had not grown when it was last read. */
  idleMs = 0;
  private grewAt: number;
  private isCompressed: boolean | undefined;
  private name: string;
  private handle: FileHandle | undefined;
  private input: OpenInput | undefined;
  private cutter: Cutter | undefined;
  private offset = 0;
  private recent: Buffer = Buffer.alloc(0);
  private isChecked = false;

  constructor(
    found: FoundFile,
    readonly bookmark: Bookmark,
    private readonly cutting: Cutting,
  ) {
    ({ name: this.name, stats: this.stats } = found);
    this.grewAt = performance.now() - Math.max(0, Date.now() - found.stats.mtimeMs);
    bookmark.isFollowed = true;
  }

  /** Whether bytes have been seen that are in no range yet. */
  get holdsBytes(): boolean {
    if (this.isCompressed) return this.isAwaited;
    return this.cutter ? this.offset > this.cutter.position.offset : this.stats.size > this.bookmark.reached.offset;
  }

  get holdsLines(): boolean {
    return this.cutter?.holdsLines ?? false;
  }

  /** Whether it is compressed, and was cut off when last read. */
  get isAwaited(): boolean {
    return this.isCompressed === true && !this.isChecked;
  }

  get needsLook(): boolean {
    return !this.listing || !this.isUnchanged(this.listing);
  }

  get isOpen(): boolean {
    return this.handle !== undefined;
  }

  /** Follows the content to a new name, or into a copy. */
  async moveTo(found: FoundFile): Promise<void> {
    if (found.stats.ino !== this.stats.ino || this.isLost) {
      await this.close();
      this.stats = found.stats;
      this.isChecked = false;
      this.isCompressed = undefined;
    }
    this.name = found.name;
    if (this.input) this.input.name = found.name;
    this.isLost = false;
  }

  async refreshStats(): Promise<void> {
    const stats = await this.handle?.stat();
    if (stats) this.stats.nlink = stats.nlink;
  }

  private isUnchanged(stats: Stats): boolean {
    return (
      this.isChecked &&
      stats.size === this.stats.size &&
      stats.mtimeMs === this.stats.mtimeMs &&
      Date.now() - stats.mtimeMs > FRESH_MS
    );
  }

  /** Leaves out all but the last whole lines that the file has now. */
  async startBeforeLast(lines: number): Promise<void> {
    const handle = await this.open();
    if (handle && detectCompression(await readAt(handle, 0, 4))) {
      // An archive has no tail to follow, so it is passed over whole.
      for await (const _ of this.readCompressed());
      this.bookmark.acknowledged = this.bookmark.reached;
      return;
    }
    const detection = handle && (await this.detect(handle, false));
    if (!handle || !detection) return;
    const { bookmark } = this;
    const seeker = new Seeker(
      viewAsStore(handle, this.name, this.stats.size),
      detection.format,
      this.cutting.opening.signal,
    );
    const start = await findLastLines(seeker, detection, this.stats.size, lines);
    const tail = await seeker.read(Math.max(0, start.offset - FINGERPRINT_BYTES), start.offset);
    bookmark.acknowledge(start, bookmark.reach(start, tail, detection.format));
  }

  /** The ranges of all that has been added. `isFinal` also gives up what was held back. */
  async *drain(isFinal = false): AsyncGenerator<Task> {
    const handle = !this.isLost && (isFinal || this.needsLook) ? await this.open() : undefined;
    const stats = await handle?.stat();
    if (stats && stats.size !== this.stats.size) this.grewAt = performance.now();
    this.idleMs = performance.now() - this.grewAt;
    try {
      if (handle && stats && (isFinal || !this.isUnchanged(stats))) yield* this.look(handle, stats, isFinal);
      if (this.cutter) yield* isFinal ? this.cutter.end() : this.cutter.flush();
      if (isFinal) this.cutter = undefined;
    } catch (thrown) {
      throw withFile(thrown, this.name);
    }
  }

  *flushLines(): Generator<Task> {
    if (this.cutter) yield* this.cutter.flushLines();
  }

  async close(): Promise<void> {
    const { handle } = this;
    this.handle = undefined;
    await handle?.close();
  }

  /** Opens the file if need be. Without one, the name has come to mean another file since it was listed. */
  async open(): Promise<FileHandle | undefined> {
    if (this.handle) return this.handle;
    this.handle = await open(this.name, 'r').catch((thrown) =>
      isMissing(thrown) ? undefined : Promise.reject(thrown),
    );
    if ((await this.handle?.stat())?.ino === this.stats.ino) return this.handle;
    await this.close();
    this.isLost = true;
    return undefined;
  }

  private async *look(handle: FileHandle, stats: Stats, isFinal: boolean): AsyncGenerator<Task> {
    const { bookmark } = this;
    this.stats = stats;
    if (stats.size >= 4) this.isCompressed ??= detectCompression(await readAt(handle, 0, 4)) !== undefined;
    if (this.isCompressed) return yield* this.readCompressed();
    this.isChecked = true;
    if (!this.cutter) await this.start(handle, isFinal);
    if (this.cutter) yield* this.readOn(handle, this.cutter);
    if (this.isListed && !this.isLost) bookmark.mtimeMs = stats.mtimeMs;
  }

  /** A compressed file cannot be tailed. It is read from its bookmark to its end each time that it has changed. */
  private async *readCompressed(): AsyncGenerator<Task> {
    const found: FoundFile = { kind: 'file', name: this.name, stats: this.stats };
    this.cutter = undefined;
    this.isChecked = this.bookmark.isSpent(found);
    if (this.isChecked) return;
    try {
      yield* readInput(found, this.cutting, this.bookmark);
      this.bookmark.mtimeMs = this.stats.mtimeMs;
      this.isChecked = true;
    } catch (thrown) {
      const { code } = thrown as { code?: string };
      this.isLost = isMissing(thrown) || code === 'ERR_INPUT_CHANGED';
      const mayBeUnfinished = code === 'ERR_CORRUPT_INPUT' && Date.now() - this.stats.ctimeMs < UNFINISHED_MS;
      if (!this.isLost && !mayBeUnfinished) throw thrown;
    }
  }

  private async *readOn(handle: FileHandle, cutter: Cutter): AsyncGenerator<Task> {
    const { bookmark, cutting } = this;
    const { size } = this.stats;
    const readSize = cutting.config.readSize ?? READ_BYTES;
    do {
      cutting.opening.signal.throwIfAborted();
      const { recent, offset } = this;
      const bytes = await readAt(
        handle,
        offset - recent.length,
        recent.length + Math.max(0, Math.min(readSize, size - offset)),
      );
      const head = await readAt(handle, bookmark.headOffset, FINGERPRINT_BYTES);
      this.isLost = !startsWith(bytes, recent) || !startsWith(head, bookmark.head);
      const fresh = bytes.subarray(recent.length);
      if (this.isLost || fresh.length === 0) return;
      this.offset += fresh.length;
      this.recent = lastBytes(recent, fresh, FINGERPRINT_BYTES);
      bookmark.head = head.subarray(0, this.offset - bookmark.headOffset);
      yield* cutter.push(fresh);
    } while (this.offset < size);
  }

  /** Sets up the cutting, once the file holds enough to show its layout. */
  private async start(handle: FileHandle, isFinal: boolean): Promise<void> {
    const { bookmark, cutting } = this;
    const { head, tail } = bookmark.reached;
    const isIntact = async (): Promise<boolean> =>
      sha256(await readAt(handle, head.offset, head.length)) === head.sha256 &&
      sha256(await readAt(handle, tail.offset, tail.length)) === tail.sha256;
    const detection = await this.detect(handle, isFinal || bookmark.hasStarted);
    const peek = (offset: number, length: number): Promise<Buffer> => readAt(handle, offset, length);
    const origin: Position | undefined =
      detection && bookmark.hasStarted ? await bookmark.resume(detection.format, peek) : detection?.start;
    const length = Math.min(origin?.offset ?? 0, FINGERPRINT_BYTES);
    const preceding = await readAt(handle, (origin?.offset ?? 0) - length, length);
    this.isLost = !(await isIntact());
    if (this.isLost || !detection || !origin) return;
    if (preceding.length < length) {
      this.isChecked = false;
      return;
    }
    acceptDetection(detection, this.name, cutting, bookmark);
    const { config, plan, meter } = cutting;
    meter.passOver(bookmark.hasStarted ? undefined : origin, 0);
    this.offset = origin.offset;
    this.recent = preceding;
    this.input = { name: this.name, format: detection.format, bookmark, counted: undefined };
    const chunkSize = meter.noteChunkSize(chooseChunkSize(config, plan, undefined));
    this.cutter = new Cutter(this.input, origin, {
      span: config.span,
      preceding,
      nextIndex: meter.nextIndex,
      chunkSize,
    });
  }

  private async detect(handle: FileHandle, mustSettle: boolean): Promise<Detection | undefined> {
    const { bookmark, cutting } = this;
    const hole = bookmark.hasStarted ? bookmark.headOffset : await measureHole(handle, this.stats.size);
    for (let length = HEAD_BYTES + 4; ; length *= 4) {
      const head = await readAt(handle, hole, length);
      const isAll = head.length < length;
      const detection = await detectLayout(head, mustSettle && isAll, cutting.opening.reading);
      if (head.length === 0 || (!detection.isSettled && isAll)) return undefined;
      if (!detection.isSettled) continue;
      bookmark.headOffset = hole;
      bookmark.head = Buffer.from(head.subarray(0, FINGERPRINT_BYTES));
      // A file that is still growing is never known to be one line.
      detection.format.layout.isOneLine = false;
      return { ...detection, start: { ...detection.start, offset: hole + detection.start.offset } };
    }
  }
}

function startsWith(bytes: Buffer, prefix: Buffer): boolean {
  return bytes.subarray(0, prefix.length).equals(prefix);
}
