import type { Bookmark } from '../../checkpoint/bookmark.js';
import { FINGERPRINT_BYTES } from '../../checkpoint/fingerprint-bytes.js';
import { type Digest, isDigestOf } from '../../checkpoint/format.js';
import type { Task } from '../../cutting/task.js';
import type { Detection } from '../../detection/detect-layout.js';
import { withFile } from '../../errors/with-file.js';
import { viewAsStore } from '../../sources/files/file-store.js';
import { type Bytes, detect, openStore } from '../../sources/open-input.js';
import type { FollowContext } from './context.js';
import type { OpenFile, Progress } from './plain-reader.js';
import type { Turn } from './turn.js';

/** The size of a range is fixed for a whole pass, so it has to be small enough for the turns of a slow sink. */
const RANGE_BYTES = 128 * 1024;

/** A compressed file cannot be tailed. Each pass inflates it from its start, and makes ranges from its bookmark on. */
export class CompressedReader {
  private pass: AsyncGenerator<Task, Progress> | undefined;

  constructor(
    private readonly bookmark: Bookmark,
    private readonly context: FollowContext,
  ) {}

  /** Whether a pass is under way, which needs the file to stay open. */
  get isReading(): boolean {
    return this.pass !== undefined;
  }

  async read(file: OpenFile, turn: Turn): Promise<Progress> {
    const pass = this.pass ?? this.readThrough(file);
    this.pass = undefined;
    try {
      for (let bytes = 0; bytes < turn.bytes; ) {
        const { done, value } = await pass.next();
        if (done) return value;
        turn.tasks.push(value);
        bytes += value.range.end - value.range.start;
      }
    } catch (thrown) {
      if ((withFile(thrown, file.name) as { code?: string }).code === 'ERR_INPUT_CHANGED') return 'changed';
      throw thrown;
    }
    this.pass = pass;
    return 'more';
  }

  async stop(): Promise<void> {
    const { pass } = this;
    this.pass = undefined;
    await pass?.return('done');
  }

  private async *readThrough({ handle, name, size }: OpenFile): AsyncGenerator<Task, Progress> {
    const { bookmark } = this;
    const { opening, cutting } = this.context;
    const open = (): Promise<Bytes> => openStore(viewAsStore(handle, name, size), opening);
    const detection = await this.detect(await open());
    if (!detection) return 'changed';
    const bytes = await open();
    try {
      if (bytes.store) return 'changed';
      yield* cutting.cutCompressed(name, bytes, detection, bookmark, cutting.chunkSize ?? RANGE_BYTES);
      return 'done';
    } finally {
      await bytes.close();
    }
  }

  /** The layout of what follows any leading hole. `undefined` where the file was written over with another content. */
  private async detect(bytes: Bytes): Promise<Detection | undefined> {
    const { bookmark } = this;
    const { queue } = bytes;
    const { first, tail } = bookmark.reached;
    const hole = bookmark.firstOffset;
    const matches = (start: Buffer, digest: Digest): boolean => isDigestOf(digest, start.subarray(0, digest.length));
    try {
      if (!queue) return undefined;
      await queue.skip(hole);
      // Detection takes the count of received bytes for the content's size, so the hole must not be in it.
      queue.received -= hole;
      const detection = await detect(bytes, this.context.opening.reading);
      const firstBytes = Buffer.from((await queue.peek(FINGERPRINT_BYTES)).subarray(0, FINGERPRINT_BYTES));
      const inHole = Math.max(0, hole - tail.offset);
      await queue.skip(tail.offset + inHole - hole);
      const tailBytes = Buffer.concat([Buffer.alloc(inHole), await queue.peek(tail.length)], tail.length);
      if (!matches(firstBytes, first) || !matches(tailBytes, tail)) return undefined;
      bookmark.firstBytes = firstBytes;
      return { ...detection, start: { ...detection.start, offset: hole + detection.start.offset } };
    } finally {
      await bytes.close();
    }
  }
}
