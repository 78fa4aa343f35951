import type { FileHandle } from 'node:fs/promises';
import { readAt, viewAsStore } from '../../sources/file-store.js';
import { Seeker } from '../../sources/seek.js';
import { type Detection, detectLayout, HEAD_BYTES } from '../../text/detect-layout.js';
import type { Bookmark } from '../checkpoint/bookmark.js';
import { FINGERPRINT_BYTES, lastBytes } from '../checkpoint/fingerprint-bytes.js';
import { sha256 } from '../checkpoint/format.js';
import { Cutter } from '../planning/cutter.js';
import type { Cutting } from '../planning/cutting.js';
import { acceptDetection } from '../planning/read-input.js';
import { chooseChunkSize } from '../planning/sizes.js';
import type { OpenInput, Task } from '../planning/task.js';
import { measureHole } from './head.js';
import { findLastLines } from './start-point.js';

const READ_BYTES = 1024 * 1024;

/**
 * Makes ranges of what is added to one plain file. Every read overlaps the bytes before it, so that a file that was
 * truncated and has regrown is noticed within the very read that would otherwise go wrong.
 */
export class Tail {
  /** Absent until the file holds enough to show its layout. */
  cutter: Cutter | undefined;
  private input: OpenInput | undefined;
  private offset = 0;
  private recent: Buffer = Buffer.alloc(0);

  constructor(
    private readonly bookmark: Bookmark,
    private readonly cutting: Cutting,
  ) {}

  /** Whether the file still holds the content. */
  async isIntact(handle: FileHandle): Promise<boolean> {
    if (this.cutter) return (await this.readFresh(handle, 0)) !== undefined;
    const { head, tail } = this.bookmark.reached;
    for (const { offset, length, sha256: expected } of [head, tail])
      if (sha256(await readAt(handle, offset, length)) !== expected) return false;
    return true;
  }

  /** Reads up to `size`, calling `onRead` whenever bytes prove to be the content's. Returns whether all did. */
  async *read(
    handle: FileHandle,
    name: string,
    size: number,
    isFinal: boolean,
    onRead: () => void,
  ): AsyncGenerator<Task, boolean> {
    const { config, opening } = this.cutting;
    if (!this.cutter && !(await this.start(handle, name, isFinal))) return false;
    const { cutter, input } = this;
    if (!cutter || !input) return true;
    input.name = name;
    do {
      opening.signal.throwIfAborted();
      const fresh = await this.readFresh(handle, Math.min(config.readSize ?? READ_BYTES, size - this.offset));
      if (!fresh) return false;
      if (fresh.length === 0) break;
      this.offset += fresh.length;
      this.recent = lastBytes(this.recent, fresh, FINGERPRINT_BYTES);
      const { bookmark } = this;
      const known = bookmark.headOffset + bookmark.head.length;
      if (bookmark.head.length < FINGERPRINT_BYTES && known < this.offset) {
        const added = fresh.subarray(known - this.offset).subarray(0, FINGERPRINT_BYTES - bookmark.head.length);
        bookmark.head = Buffer.concat([bookmark.head, added]);
      }
      onRead();
      yield* cutter.push(fresh);
    } while (this.offset < size);
    return true;
  }

  /** Moves the bookmark past all but the last whole lines of the first `size` bytes. */
  async startBeforeLast(handle: FileHandle, name: string, size: number, lines: number): Promise<void> {
    const { bookmark, cutting } = this;
    const detection = await this.detect(handle, false);
    if (!detection) return;
    const seeker = new Seeker(viewAsStore(handle, name, size), detection.format, cutting.opening.signal);
    const start = await findLastLines(seeker, detection, size, lines);
    if (start.offset <= detection.start.offset) return;
    const tail = await seeker.read(Math.max(0, start.offset - FINGERPRINT_BYTES), start.offset);
    bookmark.acknowledge(start, bookmark.reach(start, tail, detection.format));
  }

  /** `undefined` where the bytes before them, or the file's first, are no longer those that were read. */
  private async readFresh(handle: FileHandle, length: number): Promise<Buffer | undefined> {
    const { recent, offset, bookmark } = this;
    const bytes = await readAt(handle, offset - recent.length, recent.length + Math.max(0, length));
    const head = await readAt(handle, bookmark.headOffset, bookmark.head.length);
    const isSame = bytes.subarray(0, recent.length).equals(recent) && head.equals(bookmark.head);
    return isSame ? bytes.subarray(recent.length) : undefined;
  }

  /** Sets up the cutting, if the layout can be told yet. Returns whether the file still holds the content. */
  private async start(handle: FileHandle, name: string, isFinal: boolean): Promise<boolean> {
    const { bookmark, cutting } = this;
    if (!(await this.isIntact(handle))) return false;
    const detection = await this.detect(handle, isFinal || bookmark.hasStarted);
    if (!detection) return this.isIntact(handle);
    const peek = (offset: number, length: number): Promise<Buffer> => readAt(handle, offset, length);
    const origin = bookmark.hasStarted ? await bookmark.resume(detection.format, peek) : detection.start;
    const length = Math.min(origin.offset, FINGERPRINT_BYTES);
    const preceding = await readAt(handle, origin.offset - length, length);
    // Again, since all of this may have been read from a successor.
    if (preceding.length < length || !(await this.isIntact(handle))) return false;

    acceptDetection(detection, name, cutting, bookmark);
    const { config, plan, meter } = cutting;
    meter.passOver(bookmark.hasStarted ? undefined : origin, 0);
    this.offset = origin.offset;
    this.recent = preceding;
    this.input = { name, format: detection.format, bookmark, counted: undefined };
    const chunkSize = meter.noteChunkSize(chooseChunkSize(config, plan, undefined));
    const { span } = config;
    this.cutter = new Cutter(this.input, origin, { span, preceding, nextIndex: meter.nextIndex, chunkSize });
    return true;
  }

  private async detect(handle: FileHandle, mustSettle: boolean): Promise<Detection | undefined> {
    const { bookmark, cutting } = this;
    const hole = bookmark.isKnown ? bookmark.headOffset : await measureHole((at, length) => readAt(handle, at, length));
    for (let length = HEAD_BYTES + 4; ; length *= 4) {
      const head = await readAt(handle, hole, length);
      if (head.length === 0) return undefined;
      const isAll = head.length < length;
      const detection = await detectLayout(head, mustSettle && isAll, cutting.opening.reading);
      if (!detection.isSettled && isAll) return undefined;
      if (!detection.isSettled) continue;
      bookmark.head = Buffer.from(head.subarray(0, FINGERPRINT_BYTES));
      bookmark.identify({ offset: hole, bytes: bookmark.head });
      // A file that is still growing is never known to be one line.
      detection.format.layout.isOneLine = false;
      return { ...detection, start: { ...detection.start, offset: hole + detection.start.offset } };
    }
  }
}
