import { resolve } from 'node:path';
import { DETECTED_BYTES } from '../detection/detect-layout.js';
import type { SeamlineError } from '../errors/seamline-error.js';
import type { ExactStats } from '../sources/listing/exact-stats.js';
import type { Found } from '../sources/listing/list-inputs.js';
import type { Bytes } from '../sources/open-input.js';
import type { Range } from '../text/blocks/block.js';
import type { Position } from '../text/framing/position.js';
import type { TextFormat } from '../text/layout/layout.js';
import { birthOf, versionOf } from './file-identity.js';
import type { FirstBytes, ReadForward } from './first-bytes.js';
import { digest, type Fingerprint, type InputEntry } from './format.js';
import { resumeFollowed, resumeUnfollowed } from './resume.js';
import { endsInsideLine } from './terminators.js';

type Point = Position & Fingerprint;

const EMPTY = Buffer.alloc(0);

/** How far one input has been read, and how far acknowledged. It follows the content, whatever the file is renamed to. */
export class Bookmark {
  /** Absolute, or a URL without its query. A rotated log keeps its followed name. */
  path = '';
  /** Where the file itself was last seen, if `path` is a link to it or it has been rotated away. */
  location: string | undefined;
  /** Rounded past 2^53, so it only narrows the search for the file. */
  inode: number | undefined;
  /** Absent where a checkpoint holds only the rounded number. */
  exactInode: string | undefined;
  mtimeMs: number | undefined;
  /** A time at which it still had its log's name. A file that is older than that is no later generation. */
  namedMs: number | undefined;
  reached: Point;
  acknowledged: Point;
  /** Whether a follower has read it to its end for good. */
  isRetired = false;
  goneSince: number | undefined;
  /** Whether bytes were seen that have not been read. */
  isUnfinished = false;
  /**
   * Whether permissions hid its file or a later generation from a search. The next search then starts from this one
   * again.
   */
  isObscured = false;
  /** A follower delivers an unterminated line only on purpose, so more bytes after one are no error. */
  isFollowed = false;
  /** The input's first bytes and their offset, which is past any leading NUL bytes. */
  firstBytes: Buffer = EMPTY;
  firstOffset = 0;
  private entry: InputEntry | undefined;
  private birthMs: number | undefined;
  private wholeSize: number | undefined;
  private isSequential = false;
  private wholeVersion: string | undefined;
  private skippedVersion: string | undefined;

  constructor(entry?: InputEntry) {
    const { offset = 0, line = 0, head: first = digest(0, EMPTY), tail = first, unterminated } = entry ?? {};
    this.reached = this.acknowledged = { offset, line, first, tail, unterminated };
    if (!entry) return;
    ({ path: this.path, location: this.location, inode: this.inode, birthMs: this.birthMs } = entry);
    ({ mtimeMs: this.mtimeMs, wholeSize: this.wholeSize, goneSince: this.goneSince } = entry);
    this.exactInode = Number.isSafeInteger(entry.inode) ? `${entry.inode}` : entry.exactInode;
    this.namedMs = entry.namedMs;
    this.isObscured = entry.obscured ?? false;
    this.isSequential = entry.sequential ?? false;
    this.wholeVersion = entry.wholeVersion;
    this.skippedVersion = entry.skipped;
    this.firstOffset = first.offset;
    this.isUnfinished = entry.unfinished ?? tail.offset + tail.length > offset;
    if (entry.retired) this.retire();
  }

  get place(): string {
    return this.location ?? this.path;
  }

  get hasStarted(): boolean {
    return this.reached.offset > 0;
  }

  /** Whether any of the content has been seen, so that it can be told from another. */
  get isKnown(): boolean {
    return this.hasStarted || this.reached.first.length > 0;
  }

  /** Whether all that was read has been acknowledged. */
  get isSettled(): boolean {
    return this.acknowledged.offset >= this.reached.offset;
  }

  get isGone(): boolean {
    return this.goneSince !== undefined;
  }

  /** Whether its URL is checked only while it is read, since a check beforehand would fetch the same bytes twice. */
  get isCheckedInTurn(): boolean {
    return this.hasStarted && this.isSequential;
  }

  get wasReadWhole(): boolean {
    return this.wholeSize !== undefined;
  }

  /** Makes a content known before its first record, so that it is found again if it rotates before that. */
  identify({ offset, bytes }: FirstBytes): this {
    if (this.isKnown) return this;
    this.firstOffset = offset;
    this.reached = this.acknowledged = { ...this.reached, first: digest(offset, bytes) };
    return this;
  }

  /** Takes a new fingerprint from a copy that is too short for the old one. `tail` must end at the offset reached. */
  shortenTo({ offset: firstOffset, bytes }: FirstBytes, tail: Buffer): void {
    const { offset, line } = this.reached;
    const isSettled = this.isSettled;
    this.reached = { offset, line, first: digest(firstOffset, bytes), tail: digest(offset - tail.length, tail) };
    if (isSettled) this.acknowledged = this.reached;
  }

  /** Notes where the content now lives. */
  attach(found: Found): this {
    this.path = pathOf(found);
    if (found.kind === 'file') {
      if (!this.isSpent(found)) this.wholeSize = undefined;
      if (!this.wasSkipped(found)) this.skippedVersion = undefined;
      ({ ino: this.inode, inode: this.exactInode, mtimeMs: this.mtimeMs } = found.stats);
      this.birthMs = birthOf(found.stats);
    }
    this.location = undefined;
    this.isRetired = false;
    this.isUnfinished = false;
    this.goneSince = undefined;
    return this;
  }

  /** Whether this is the file that the content was last seen in, as far as its inode and its age can tell. */
  wasIn(stats: ExactStats): boolean {
    const birthMs = birthOf(stats);
    if (!this.hasInodeOf(stats)) return false;
    if (birthMs === undefined) return true;
    if (this.birthMs !== undefined) return this.birthMs === birthMs;
    // A file created after the last known write is another file, unless it was given that write's time, as a restored
    // one is.
    const { mtimeMs = birthMs } = this;
    return birthMs <= mtimeMs || stats.mtimeMs === mtimeMs;
  }

  noteNamed(timeMs: number): void {
    if (!this.isObscured) this.namedMs = Math.max(this.namedMs ?? 0, timeMs);
  }

  noteGone(): void {
    this.goneSince ??= Date.now();
  }

  retire(): void {
    this.isRetired = true;
    this.noteGone();
  }

  /** Whether this is a compressed file that was read whole and has not been touched, which saves inflating it. */
  isSpent(found: Found): boolean {
    if (found.kind !== 'file') return false;
    const { size, mtimeMs } = found.stats;
    return size === this.wholeSize && mtimeMs === this.mtimeMs && this.hasInodeOf(found.stats);
  }

  /** Whether a URL was read whole at this version. It has to be opened to learn its version. */
  isSpentAt(version: string | undefined): boolean {
    return version !== undefined && version === this.wholeVersion;
  }

  noteWhole(compressedSize: number | undefined, version: string | undefined): void {
    this.wholeSize = compressedSize;
    this.wholeVersion = this.isSequential ? version : undefined;
  }

  /** Notes whether its URL can be read only from the start. */
  noteOpened({ queue, size = Number.POSITIVE_INFINITY }: Bytes): void {
    this.isSequential = queue !== undefined && size > DETECTED_BYTES;
  }

  /** Whether this is a file that proved corrupt or binary, and has not changed since. */
  wasSkipped(found: Found): boolean {
    return found.kind === 'file' && this.hasInodeOf(found.stats) && versionOf(found.stats) === this.skippedVersion;
  }

  /** Other errors are not remembered, since they can pass with no change to the file, as when a user joins a group. */
  noteSkipped(found: Found, thrown: unknown): void {
    if (found.kind === 'file' && (thrown as SeamlineError).code === 'ERR_CORRUPT_INPUT')
      this.skippedVersion = versionOf(found.stats);
  }

  /** Notes that reading has come to a position, with `tail` just before it. */
  reach(position: Position, tail: Buffer, format: TextFormat): Fingerprint {
    this.wholeVersion = undefined;
    this.reached = {
      ...position,
      first: digest(this.firstOffset, this.firstBytes.subarray(0, position.offset - this.firstOffset)),
      tail: digest(position.offset - tail.length, tail),
      unterminated: (!this.isFollowed && endsInsideLine(tail, format)) || undefined,
    };
    return this.reached;
  }

  /** Notes that the input ended, where it was last reached, before a line had matched `recordEnd`. */
  noteOpenRecord(): void {
    if (!this.isFollowed) this.reached.unterminated = 'record';
  }

  acknowledge(position: Position, fingerprint: Fingerprint): void {
    if (position.offset > this.acknowledged.offset) this.acknowledged = { ...fingerprint, ...position };
  }

  /** Where to go on in an input that will not grow during this run. */
  async resume(format: TextFormat, peek: ReadForward): Promise<Position> {
    if (!this.isFollowed) return resumeUnfollowed(this, format, peek);
    const { offset, line } = this.reached;
    return (await resumeFollowed(this, format, peek)) ?? { offset, line };
  }

  /** Returns the same object for as long as nothing has changed, so that a save can reuse its text. */
  toEntry(): InputEntry {
    const { entry: earlier } = this;
    const entry = this.createEntry();
    const isSame = earlier && (Object.keys(entry) as (keyof InputEntry)[]).every((key) => entry[key] === earlier[key]);
    this.entry = isSame ? earlier : entry;
    return this.entry;
  }

  private hasInodeOf({ ino, inode }: ExactStats): boolean {
    return this.exactInode === undefined ? ino === this.inode : inode === this.exactInode;
  }

  private createEntry(): InputEntry {
    const { path, location, inode, birthMs, mtimeMs, isSettled } = this;
    const { offset, line, first, tail, unterminated } = this.acknowledged;
    return {
      path,
      location,
      inode,
      exactInode: Number.isSafeInteger(inode) ? undefined : this.exactInode,
      birthMs,
      mtimeMs,
      namedMs: this.namedMs,
      offset,
      line,
      head: first,
      tail,
      unterminated,
      unfinished: !isSettled || this.isUnfinished || undefined,
      obscured: this.isObscured || undefined,
      // A rerun has to find the file, and read it again, until all of it has been acknowledged.
      wholeSize: isSettled ? this.wholeSize : undefined,
      sequential: this.isSequential || undefined,
      wholeVersion: isSettled ? this.wholeVersion : undefined,
      skipped: isSettled ? this.skippedVersion : undefined,
      retired: (isSettled && this.isRetired) || undefined,
      goneSince: isSettled ? this.goneSince : undefined,
    };
  }
}

/** The path by which a checkpoint knows an input: an absolute one, or a URL without its query. */
export function pathOf(found: Found): string {
  if (found.kind === 'member' && found.key) return found.key;
  return found.kind === 'file' || found.kind === 'member' ? resolve(found.name) : (found.name as string);
}

/** A range as a checkpoint needs to know it. */
export interface BookmarkedRange extends Range {
  readonly input: { readonly bookmark?: Bookmark };
  /** With a bookmark, what the input is known by once this range has been reached. */
  fingerprint?: Fingerprint;
}
