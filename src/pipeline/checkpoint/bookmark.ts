import { resolve } from 'node:path';
import { SeamlineError } from '../../errors/seamline-error.js';
import type { Found } from '../../sources/list-inputs.js';
import { asBuffer } from '../../text/buffers.js';
import type { TextFormat } from '../../text/layout.js';
import type { Position } from '../../text/position.js';
import { digest, type Fingerprint, type InputEntry } from './format.js';

export type { Fingerprint };

type Point = Position & Fingerprint;

/** An input's first bytes, which lie after any leading hole. */
export interface Head {
  offset: number;
  bytes: Buffer;
}

const EMPTY = Buffer.alloc(0);

/** How far one input has been read, and how far acknowledged. It follows the content, whatever the file is renamed to. */
export class Bookmark {
  /** Absolute, or a URL without its query. */
  path = '';
  inode: number | undefined;
  mtimeMs: number | undefined;
  reached: Point;
  acknowledged: Point;
  isRetired = false;
  /** A follower delivers an unterminated line only on purpose, so more bytes after one are no error. */
  isFollowed = false;
  /** The input's first bytes, which lie after any leading hole. */
  head: Buffer = EMPTY;
  headOffset = 0;
  private wholeSize: number | undefined;

  constructor(entry?: InputEntry) {
    const { offset = 0, line = 0, head = digest(0, EMPTY), tail = head, unterminated } = entry ?? {};
    this.reached = this.acknowledged = { offset, line, head, tail, unterminated };
    if (!entry) return;
    ({ path: this.path, inode: this.inode, mtimeMs: this.mtimeMs, wholeSize: this.wholeSize } = entry);
    this.headOffset = head.offset;
    this.isRetired = entry.retired === true;
  }

  get hasStarted(): boolean {
    return this.reached.offset > 0;
  }

  /** Whether any of the content has been seen, so that it can be told from another. */
  get isKnown(): boolean {
    return this.hasStarted || this.reached.head.length > 0;
  }

  /** Whether all that was read has been acknowledged. */
  get isSettled(): boolean {
    return this.acknowledged.offset >= this.reached.offset;
  }

  get wasReadWhole(): boolean {
    return this.wholeSize !== undefined;
  }

  /** Makes a content known before its first record, so that it is found again if it rotates before that. */
  identify({ offset, bytes }: Head): this {
    if (this.isKnown) return this;
    this.headOffset = offset;
    this.reached = this.acknowledged = { ...this.reached, head: digest(offset, bytes) };
    return this;
  }

  /** For going on in a copy that ends before the fingerprint does. */
  forgetTail(): void {
    const { offset, line } = this.reached;
    const head = this.reached.head.offset + this.reached.head.length <= offset ? this.reached.head : digest(0, EMPTY);
    this.reached = { offset, line, head, tail: digest(offset, EMPTY) };
  }

  /** Notes where the content now lives. */
  attach(found: Found): this {
    if (found.kind !== 'file') this.path = found.name as string;
    else {
      if (!this.isSpent(found)) this.wholeSize = undefined;
      this.path = resolve(found.name);
      ({ ino: this.inode, mtimeMs: this.mtimeMs } = found.stats);
    }
    this.isRetired = false;
    return this;
  }

  /** Whether this is a compressed file that was read whole and has not been touched, which saves inflating it. */
  isSpent(found: Found): boolean {
    if (found.kind !== 'file') return false;
    const { size, mtimeMs, ino } = found.stats;
    return size === this.wholeSize && mtimeMs === this.mtimeMs && ino === this.inode;
  }

  noteWhole(storedSize: number | undefined): void {
    this.wholeSize = storedSize;
  }

  /** Notes that reading has come to a position, with `tail` just before it. */
  reach(position: Position, tail: Buffer, format: TextFormat): Fingerprint {
    const isOpen =
      !this.isFollowed && tail.length > 0 && !terminators(format).some((end) => tail.subarray(-end.length).equals(end));
    this.reached = {
      ...position,
      head: digest(this.headOffset, this.head.subarray(0, position.offset - this.headOffset)),
      tail: digest(position.offset - tail.length, tail),
      unterminated: isOpen || undefined,
    };
    return this.reached;
  }

  acknowledge(position: Position, fingerprint: Fingerprint): void {
    if (position.offset > this.acknowledged.offset) this.acknowledged = { ...fingerprint, ...position };
  }

  /** Where to go on. A last line that was delivered without its terminator may have gained that, but nothing else. */
  async resume(format: TextFormat, peek: (offset: number, length: number) => Promise<Buffer>): Promise<Position> {
    const { offset, line, tail, unterminated } = this.reached;
    if (!unterminated || offset < tail.offset + tail.length) return { offset, line };
    const following = await peek(offset, format.framing.terminatorLength);
    const terminator =
      following.length === 0 ? EMPTY : terminators(format).find((end) => following.subarray(0, end.length).equals(end));
    if (terminator) return { offset: offset + terminator.length, line };
    const reason =
      'The last line was delivered before it was whole, and has since grown. To read a file that is still being written, ' +
      'use follow: { stopAtEnd: true }, which holds such a line back, with a new checkpoint.';
    throw new SeamlineError('ERR_INPUT_CHANGED', reason, { line, offset });
  }

  toEntry(): InputEntry {
    const { path, inode, mtimeMs, isSettled } = this;
    const { offset, line, head, tail, unterminated } = this.acknowledged;
    const wholeSize = isSettled ? this.wholeSize : undefined;
    return {
      path,
      inode,
      mtimeMs,
      offset,
      line,
      head,
      tail,
      unterminated,
      wholeSize,
      retired: (isSettled && this.isRetired) || undefined,
    };
  }
}

/** The longest first. */
function terminators({ layout, codec }: TextFormat): Buffer[] {
  if (layout.csv) return ['\r\n', '\n', '\r'].map(codec.encode);
  return layout.newline === '\n' ? ['\r\n', '\n'].map(codec.encode) : [asBuffer(layout.delimiter)];
}
