import { CR, LF } from '../../bytes/ascii.js';
import { END, STRIDE } from '../../bytes/record-table.js';
import { SAFE_BYTES } from '../../kernel/in-parts.js';
import { RESIDENT_BYTES } from '../../kernel/kernel.js';
import type { BoundaryScanner, Framing } from './framing.js';

export type Piece =
  /** Whole records. `bytes` is a view of the chunk that was pushed, unless `isCopy`. */
  | {
      kind: 'records';
      offset: number;
      bytes: Buffer;
      isCopy: boolean;
      /**
       * Set for one record that only the end of the bytes has closed. The bytes after the range could change its
       * verdict.
       */
      isProvisional?: boolean;
      /** One record with its terminator, whatever the framing would make of its bytes. */
      isSingle?: boolean;
    }
  /** A record has passed the limit. `bytes` is what was held of it; the rest will be discarded. */
  | { kind: 'oversize'; offset: number; bytes: Buffer }
  /** The oversize record, of `lineCount` lines, ended at `offset`. With `isGap` it was no record, but lay between two. */
  | { kind: 'discarded'; offset: number; lineCount: number; isGap?: boolean };

type Records = Piece & { kind: 'records' };

/** What the kernel takes at once: the largest leased read, with the start of a record before it. */
const PIECE_BYTES = RESIDENT_BYTES;
const SAMPLE_BYTES = 256;
const FIRST_SEAM_BYTES = 512;
const EMPTY = Buffer.alloc(0);

/**
 * Cuts a series of chunks into runs of whole records, in linear time. Only a record that spans two chunks is copied.
 * A chunk is not referred to once its pieces have been taken, so the caller may then refill it.
 */
export class Splitter {
  private scanner: BoundaryScanner;
  /** The unfinished record is the first `heldLength` bytes of this. */
  private store: Buffer = EMPTY;
  private heldLength = 0;
  private discarding: { breaks: number; isOpen: boolean } | undefined;

  /** `offset` is that of the first byte to be pushed, which must start a record; it then follows the bytes held. */
  constructor(
    private readonly framing: Framing,
    private offset: number,
    private readonly maxRecordBytes: number,
  ) {
    this.scanner = framing.createScanner();
  }

  /** `headroom` is how many bytes before the chunk may be overwritten, which lets a short record be joined in place. */
  *push(given: Buffer, headroom = 0): Generator<Piece> {
    const joins = !this.discarding && this.heldLength > 0 && this.heldLength <= Math.min(headroom, given.length);
    const chunk = joins ? this.prependHeld(given) : given;
    for (let index = 0; index < chunk.length; ) {
      if (this.heldLength > 0 || this.discarding) {
        index = yield* this.extendHeld(chunk, index);
        continue;
      }
      const piece = chunk.subarray(index, index + (this.isDense(chunk, index) ? SAFE_BYTES : PIECE_BYTES));
      const boundary = this.scanner.scan(piece);
      if (boundary < 0) {
        this.hold(piece);
        yield* this.enforceLimit();
        index += piece.length;
        continue;
      }
      yield* this.judge(this.records(piece.subarray(0, boundary), false));
      this.scanner = this.framing.createScanner();
      index += boundary;
    }
  }

  /** The input has ended, so whatever is held is a record. */
  *end(): Generator<Piece> {
    for (let boundary = this.finishScan(); boundary >= 0; boundary = this.finishScan()) {
      yield this.discarding ? this.endDiscarding(boundary) : { ...this.takeHeld(boundary), isProvisional: true };
      yield* this.restartWithHeld();
    }
    if (this.discarding) yield this.endDiscarding(this.heldLength);
    if (this.heldLength > 0) yield this.takeHeld(this.heldLength);
  }

  /** Whether whole lines are held only because a later line could still join them. */
  get holdsLines(): boolean {
    return !this.discarding && (this.scanner.linesEnd ?? 0) > 0;
  }

  /** Ends the open multi-line record at its last whole line. */
  *flushLines(): Generator<Piece> {
    if (!this.holdsLines) return;
    yield this.takeHeld(this.scanner.linesEnd as number);
    yield* this.restartWithHeld();
  }

  private get held(): Buffer {
    return this.store.subarray(0, this.heldLength);
  }

  private prependHeld(chunk: Buffer): Buffer {
    const joined = Buffer.from(chunk.buffer, chunk.byteOffset - this.heldLength, this.heldLength + chunk.length);
    joined.set(this.held);
    this.restart();
    return joined;
  }

  /** Adds a little of the chunk to the unfinished record, and returns the index at which to go on. */
  private *extendHeld(chunk: Buffer, index: number): Generator<Piece, number> {
    const most = this.isDense(chunk, index) ? SAFE_BYTES : PIECE_BYTES;
    const length = this.discarding ? most : Math.min(most, Math.max(FIRST_SEAM_BYTES, this.heldLength));
    const added = chunk.subarray(index, index + length);
    const reached = index + added.length;
    this.hold(added);
    const boundary = this.scanner.scan(this.held, this.discarding !== undefined);
    if (boundary < 0) {
      yield* this.enforceLimit();
      return reached;
    }
    if (this.discarding) yield this.endDiscarding(boundary);
    else yield* this.judge(this.takeHeld(boundary));
    if (this.heldLength > added.length) {
      yield* this.restartWithHeld();
      return reached;
    }
    // What is left lies in the chunk too, where it can be scanned without a copy.
    const resume = reached - this.heldLength;
    this.restart();
    return resume;
  }

  /** The indexes of very short records or cells are many times their size, so those come in smaller pieces. */
  private isDense(chunk: Buffer, start: number): boolean {
    if (chunk.length - start <= SAFE_BYTES) return false;
    const { separator, lineSyntax } = this.framing;
    let indexBytes = 0;
    for (let index = start; index < start + SAMPLE_BYTES; index++) {
      const byte = chunk[index];
      if (byte === LF || byte === CR || byte === lineSyntax?.terminator) indexBytes += STRIDE * 4;
      else if (byte === separator) indexBytes += 4;
    }
    return indexBytes > SAMPLE_BYTES;
  }

  private finishScan(): number {
    return this.scanner.finish?.(this.held) ?? -1;
  }

  private *judge(piece: Records): Generator<Piece> {
    if (!this.scanner.hasOverrun) return yield piece;
    const { table, lineCount } = this.framing.index(piece.bytes);
    yield { kind: 'oversize', offset: piece.offset, bytes: piece.bytes.subarray(0, table[END]) };
    yield { kind: 'discarded', offset: this.offset, lineCount };
  }

  private *enforceLimit(): Generator<Piece> {
    if (!this.discarding) {
      if (this.scanner.settled <= this.maxRecordBytes + this.framing.terminatorLength) return;
      yield { kind: 'oversize', offset: this.offset, bytes: this.held };
      this.discarding = { breaks: 0, isOpen: true };
    }
    const { settled } = this.scanner;
    this.discard(settled);
    this.scanner.drop(settled);
  }

  private discard(length: number): void {
    if (length === 0 || !this.discarding) return;
    const { breaks, isOpen } = this.framing.countBreaks(this.held.subarray(0, length));
    this.discarding = { breaks: this.discarding.breaks + breaks, isOpen };
    this.offset += length;
    this.store = Buffer.from(this.held.subarray(length));
    this.heldLength -= length;
  }

  private endDiscarding(length: number): Piece {
    this.discard(length);
    const { breaks, isOpen } = this.discarding as { breaks: number; isOpen: boolean };
    this.discarding = undefined;
    return { kind: 'discarded', offset: this.offset, lineCount: isOpen ? breaks + 1 : breaks };
  }

  private hold(bytes: Buffer): void {
    const length = this.heldLength + bytes.length;
    if (length > this.store.length) {
      const grown = Buffer.allocUnsafe(Math.max(length + FIRST_SEAM_BYTES, this.store.length * 2));
      grown.set(this.held);
      this.store = grown;
    }
    this.store.set(bytes, this.heldLength);
    this.heldLength = length;
  }

  private takeHeld(length: number): Records {
    const bytes = this.store.subarray(0, length);
    this.store = this.held.subarray(length);
    this.heldLength -= length;
    return this.records(bytes, true);
  }

  private records(bytes: Buffer, isCopy: boolean): Records {
    const { offset } = this;
    this.offset += bytes.length;
    return { kind: 'records', offset, bytes, isCopy };
  }

  private restart(): void {
    this.store = EMPTY;
    this.heldLength = 0;
    this.scanner = this.framing.createScanner();
  }

  private *restartWithHeld(): Generator<Piece> {
    const { held } = this;
    this.restart();
    yield* this.push(held);
  }
}
