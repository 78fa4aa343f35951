import type { FileHandle } from 'node:fs/promises';
import type { Bookmark } from '../../checkpoint/bookmark.js';
import { FINGERPRINT_BYTES, lastBytes } from '../../checkpoint/fingerprint-bytes.js';
import { measureHole, type ReadForward } from '../../checkpoint/first-bytes.js';
import { isDigestOf } from '../../checkpoint/format.js';
import { resumeFollowed } from '../../checkpoint/resume.js';
import { endsInsideLine } from '../../checkpoint/terminators.js';
import type { Cutter } from '../../cutting/cutter.js';
import type { OpenInput } from '../../cutting/task.js';
import { DETECTED_BYTES, type Detection, detectLayout } from '../../detection/detect-layout.js';
import { readAt, viewAsStore } from '../../sources/files/file-store.js';
import { leavesRecordOpen } from '../../text/framing/multiline-framing.js';
import type { FollowContext } from './context.js';
import { findLastLines } from './start-point.js';
import { measureTornEnd } from './torn-end.js';
import type { Turn } from './turn.js';

/** A file as it was when last asked for its size. */
export interface OpenFile {
  handle: FileHandle;
  name: string;
  size: number;
}

/** `'changed'` says that the file no longer holds the content. */
export type Progress = 'more' | 'done' | 'changed';

/**
 * Makes ranges of what is added to one plain file. Every read overlaps the bytes before it, so that a file that was
 * truncated and has regrown is noticed within the very read that would otherwise go wrong.
 */
export class PlainReader {
  /** Absent until the file holds enough to show its layout. */
  private cutter: Cutter | undefined;
  private input: OpenInput | undefined;
  private offset = 0;
  /** Where the records start, after any hole and CSV header, as far as detection can tell so far. */
  private recordsStart = 0;
  private recent: Buffer = Buffer.alloc(0);

  constructor(
    private readonly bookmark: Bookmark,
    private readonly context: FollowContext,
  ) {}

  get hasBegun(): boolean {
    return this.cutter !== undefined;
  }

  /** Where the bytes begin that are in no range yet. */
  get cutTo(): number {
    return this.cutter?.position.offset ?? Math.max(this.bookmark.reached.offset, this.recordsStart);
  }

  /** Whether whole lines are held only because a later line could still join them. */
  get holdsLines(): boolean {
    return this.cutter?.holdsLines ?? false;
  }

  /** Whether the bytes that are held, if there are any, may end in a line without a terminator. */
  get mayEndInsideLine(): boolean {
    return !this.cutter || endsInsideLine(this.recent, (this.input as OpenInput).format);
  }

  /** Whether the file still holds the content. */
  async isIntact(handle: FileHandle): Promise<boolean> {
    if (this.cutter) return (await this.readFresh(handle, 0)) !== undefined;
    const { first, tail } = this.bookmark.reached;
    for (const digest of new Set([first, tail]))
      if (!isDigestOf(digest, await readAt(handle, digest.offset, digest.length))) return false;
    return true;
  }

  /** With `isWhole`, the file is read to its end, and its layout is decided from what it holds however little that is. */
  async read(file: OpenFile, turn: Turn, isWhole = false): Promise<Progress> {
    const { bookmark } = this;
    const { readSize = turn.bytes, signal } = this.context.opening;
    if (!this.cutter && !(await this.start(file, isWhole))) return 'changed';
    const { cutter, input } = this;
    if (!cutter || !input) return 'done';
    input.name = file.name;
    const end = isWhole ? file.size : Math.min(file.size, this.offset + turn.bytes);
    let fresh: Buffer | undefined;
    do {
      signal.throwIfAborted();
      fresh = await this.readFresh(file.handle, Math.min(readSize, end - this.offset));
      if (!fresh?.length) break;
      this.offset += fresh.length;
      this.recent = lastBytes(this.recent, fresh, FINGERPRINT_BYTES);
      const known = bookmark.firstOffset + bookmark.firstBytes.length;
      const missing = FINGERPRINT_BYTES - bookmark.firstBytes.length;
      if (missing > 0 && known < this.offset)
        bookmark.firstBytes = Buffer.concat([
          bookmark.firstBytes,
          fresh.subarray(known - this.offset).subarray(0, missing),
        ]);
      for (const task of cutter.push(fresh)) turn.tasks.push(task);
    } while (this.offset < end);
    turn.tasks.push(...cutter.flush());
    if (!fresh) return 'changed';
    return fresh.length > 0 && this.offset < file.size ? 'more' : 'done';
  }

  /** Ends the open multi-line record at its last whole line. */
  flushLines(turn: Turn): void {
    turn.tasks.push(...(this.cutter?.flushLines() ?? []));
  }

  /** Delivers all that is held back. Whatever is added later is cut afresh. */
  flushAll(turn: Turn): void {
    turn.tasks.push(...(this.cutter?.end() ?? []));
    this.cutter = undefined;
  }

  /** Takes half a character or terminator off what is held back, so that it is read again with its other half. */
  async unreadTornEnd(file: OpenFile, turn: Turn): Promise<Progress> {
    const format = this.input?.format;
    const length = this.offset - this.cutTo;
    if (!this.cutter || !format || length > format.layout.maxRecordBytes) return 'done';
    const torn = measureTornEnd(await readAt(file.handle, this.cutTo, length), format);
    if (torn === 0) return 'done';
    this.cutter = undefined;
    return this.read({ ...file, size: this.offset - torn }, turn, true);
  }

  /** Whether what is held back would still be waiting for its `recordEnd` if its last line were whole. */
  async holdsOpenRecord({ handle }: OpenFile): Promise<boolean> {
    const format = this.input?.format;
    if (!format?.layout.recordEnd) return false;
    const length = this.offset - this.cutTo;
    return (
      length > format.layout.maxRecordBytes ||
      leavesRecordOpen(format.framing, await readAt(handle, this.cutTo, length))
    );
  }

  /** Moves the bookmark past all but the file's last whole lines. */
  async startBeforeLast(file: OpenFile, lines: number): Promise<void> {
    const { handle, name, size } = file;
    const { bookmark } = this;
    const detection = await this.detect(file, false);
    if (!detection) return;
    const store = viewAsStore(handle, name, size);
    const start = await findLastLines(store, detection, lines, this.context.opening.signal);
    if (start.offset <= detection.start.offset) return;
    const tail = await store.read(Math.max(0, start.offset - FINGERPRINT_BYTES), start.offset);
    bookmark.acknowledge(start, bookmark.reach(start, tail, detection.format));
  }

  /** Reads the next bytes. Gives `undefined` if the bytes before them, or the file's first bytes, have changed. */
  private async readFresh(handle: FileHandle, length: number): Promise<Buffer | undefined> {
    const { recent, offset, bookmark } = this;
    const bytes = await readAt(handle, offset - recent.length, recent.length + Math.max(0, length));
    const first = await readAt(handle, bookmark.firstOffset, bookmark.firstBytes.length);
    const isSame = bytes.subarray(0, recent.length).equals(recent) && first.equals(bookmark.firstBytes);
    return isSame ? bytes.subarray(recent.length) : undefined;
  }

  /** Sets up the cutting, if the layout can be told yet. Returns whether the file still holds the content. */
  private async start(file: OpenFile, isWhole: boolean): Promise<boolean> {
    const { handle, name } = file;
    const { bookmark } = this;
    if (!(await this.isIntact(handle))) return false;
    const detection = await this.detect(file, isWhole || bookmark.hasStarted);
    const origin =
      bookmark.hasStarted && detection
        ? await resumeFollowed(bookmark, detection.format, (at, length) => readAt(handle, at, length))
        : detection?.start;
    if (!detection || !origin) return this.isIntact(handle);
    const length = Math.min(origin.offset, FINGERPRINT_BYTES);
    const preceding = await readAt(handle, origin.offset - length, length);
    // The check is repeated, since the file may have been truncated and refilled during the reads above.
    if (preceding.length < length || !(await this.isIntact(handle))) return false;

    this.offset = origin.offset;
    this.recent = preceding;
    this.input = { name, format: detection.format, bookmark, counted: undefined };
    this.cutter = this.context.cutting.cutPlain(this.input, detection, origin, preceding);
    return true;
  }

  private async detect({ handle, size }: OpenFile, mustSettle: boolean): Promise<Detection | undefined> {
    const { bookmark } = this;
    // First bytes that came after the file was looked at may follow a generation that no search has seen.
    const end = bookmark.isKnown ? Number.POSITIVE_INFINITY : size;
    const read: ReadForward = (at, length) => readAt(handle, at, Math.max(0, Math.min(length, end - at)));
    const hole = bookmark.isKnown ? bookmark.firstOffset : await measureHole(read);
    for (let length = DETECTED_BYTES + 4; ; length *= 4) {
      const bytes = await read(hole, length);
      this.recordsStart = hole;
      if (bytes.length === 0) return undefined;
      const isAll = bytes.length < length;
      const detection = await detectLayout(bytes, mustSettle && isAll, this.context.opening.reading);
      if (detection.hasHeader) this.recordsStart += detection.start.offset;
      if (!detection.isSettled && isAll) return undefined;
      if (!detection.isSettled) continue;
      bookmark.firstBytes = Buffer.from(bytes.subarray(0, FINGERPRINT_BYTES));
      bookmark.identify({ offset: hole, bytes: bookmark.firstBytes });
      // A file that is still growing is never known to be one line.
      detection.format.layout.isOneLine = false;
      return { ...detection, start: { ...detection.start, offset: hole + detection.start.offset } };
    }
  }
}
