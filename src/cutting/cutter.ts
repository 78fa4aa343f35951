import { FINGERPRINT_BYTES, lastBytes } from '../checkpoint/fingerprint-bytes.js';
import { Lease } from '../sources/bytes/lease.js';
import { JsonSplitter } from '../text/framing/json-splitter.js';
import { leavesRecordOpen } from '../text/framing/multiline-framing.js';
import { type Bound, countLines, findBound, type Position, reaches } from '../text/framing/position.js';
import { type Piece, Splitter } from '../text/framing/splitter.js';
import type { Span } from './cutting.js';
import type { InputRange, OpenInput, Task } from './task.js';

export interface CutterOptions {
  chunkSize: number;
  span: Span;
  nextIndex(): number;
  /** The bytes of the input that come just before the first chunk. */
  preceding?: Buffer;
  /** Set where lines are counted from the origin, since those before it have not been read. */
  areLinesUnknown?: boolean;
  /** For compressed input, this returns how many stored bytes have been read since it was last called. */
  takeStoredBytes?: () => number;
}

/** Makes ranges of an input that has one reader. Each carries its records, so it can still go to any thread. */
export class Cutter {
  /** Whether the end of the span has been passed. */
  isDone = false;
  /** Where the next piece starts. */
  position: Position;
  span: Span;
  private readonly splitter: Splitter | JsonSplitter;
  private start: Position;
  private pieces: Piece[] = [];
  private readonly holds: (() => void)[] = [];
  private recent: Buffer;
  private isDiscardedInSpan = false;
  private hasEnded = false;

  constructor(
    private readonly input: OpenInput,
    origin: Position,
    private readonly options: CutterOptions,
  ) {
    const { layout, codec, framing } = input.format;
    this.splitter = layout.json
      ? new JsonSplitter(layout.json.at, codec, origin.offset, layout.maxRecordBytes)
      : new Splitter(framing, origin.offset, layout.maxRecordBytes);
    this.span = options.span;
    this.position = origin;
    this.start = origin;
    this.recent = options.preceding ?? Buffer.alloc(0);
  }

  get holdsLines(): boolean {
    return this.splitter.holdsLines;
  }

  /** Ends the span with the record that holds this byte, which has yet to be pushed. */
  endWith(offset: number): void {
    this.span = { ...this.span, to: { ...this.span.to, offset: offset + 1 } };
  }

  /** The caller must not overwrite the chunk. If it is leased, the ranges that lie in it hold the lease. */
  *push(chunk: Buffer): Generator<Task> {
    const { chunkSize } = this.options;
    for (let index = 0; index < chunk.length && !this.isDone; index += chunkSize) {
      yield* this.collect(this.splitter.push(chunk.subarray(index, index + chunkSize)));
    }
  }

  /** Use this instead of `push` for bytes that are known to be whole records. With `isSingle`, they are one record. */
  *pushWhole(bytes: Buffer, isSingle: boolean): Generator<Task> {
    if (bytes.length > 0)
      yield* this.collect([{ kind: 'records', offset: this.position.offset, bytes, isCopy: false, isSingle }]);
  }

  /** Makes a range of the whole records so far, however few. */
  *flush(): Generator<Task> {
    if (this.pieces.length === 0) return;
    const { input, start, position, pieces, options } = this;
    const range: InputRange = {
      input,
      file: input.name,
      format: input.format,
      index: options.nextIndex(),
      start: start.offset,
      end: position.offset,
      linesBefore: options.areLinesUnknown ? undefined : start.line,
      storedBytes: options.takeStoredBytes?.(),
    };
    range.fingerprint = input.bookmark?.reach(position, this.recent, input.format);
    const last = pieces.at(-1);
    if (last?.kind === 'records' && this.hasEnded && leavesRecordOpen(input.format.framing, last.bytes))
      input.bookmark?.noteOpenRecord();
    this.pieces = [];
    this.start = position;
    const holds = this.holds.splice(0);
    const release = async (): Promise<void> => {
      for (const letGo of holds) letGo();
    };
    yield { range, body: { pieces, areLeased: holds.length > 0 }, release };
  }

  /** Ends the open multi-line record at its last whole line, and then flushes. */
  *flushLines(): Generator<Task> {
    yield* this.collect(this.splitter.flushLines());
    yield* this.flush();
  }

  *end(): Generator<Task> {
    this.hasEnded = true;
    yield* this.collect(this.splitter.end());
    yield* this.flush();
  }

  private *collect(pieces: Iterable<Piece>): Generator<Task> {
    const { span } = this;
    const { chunkSize } = this.options;
    for (const piece of pieces) {
      if (this.isDone) return;
      if (piece.kind === 'records') this.addRecords(piece);
      else if (piece.kind === 'discarded') {
        if (!piece.isGap) yield* this.flush();
        // What lies between JSON elements counts in the totals, also at the start of a range.
        this.isDiscardedInSpan ||= piece.isGap === true && reaches(this.position, span.from);
        this.position = { offset: piece.offset, line: this.position.line + piece.lineCount };
        this.recent = Buffer.alloc(0);
        if (this.isDiscardedInSpan || this.pieces.length > 0) this.pieces.push(piece);
        else this.start = this.position;
        this.isDiscardedInSpan = false;
      } else {
        this.isDiscardedInSpan = reaches(this.position, span.from) && !reaches(this.position, span.to);
        if (this.isDiscardedInSpan) this.keep(piece);
      }
      this.isDone = reaches(this.position, span.to) && piece.kind !== 'oversize';
      // A range does not end at a gap, since a checkpoint recognises its place by the record just before it.
      if (piece.kind === 'discarded' && piece.isGap && !this.isDone) continue;
      // The rest of an oversize record may be long in coming, and its error must not wait for that.
      if (this.isDone || piece.kind === 'oversize' || this.position.offset - this.start.offset >= chunkSize)
        yield* this.flush();
    }
  }

  private keep(piece: Piece & { bytes: Buffer }): void {
    this.pieces.push(piece);
    const letGo = Lease.of(piece.bytes)?.hold();
    if (letGo) this.holds.push(letGo);
  }

  private addRecords(piece: Piece & { kind: 'records' }): void {
    const { framing } = this.input.format;
    const { from, to } = this.span;
    const { bytes, offset } = piece;
    const origin = this.position;
    const whole = {
      offset: offset + bytes.length,
      line: origin.line + (piece.isSingle ? 1 : countLines(bytes, framing)),
    };
    const find = (bound: Bound): Position => {
      if (reaches(origin, bound)) return origin;
      return reaches(whole, bound) && !piece.isSingle ? findBound(bytes, origin, bound, framing) : whole;
    };
    const first = find(from);
    const last = find(to);
    if (first !== origin) this.start = first;
    if (last.offset > first.offset)
      this.keep({
        ...piece,
        offset: first.offset,
        bytes: bytes.subarray(first.offset - offset, last.offset - offset),
      });
    this.position = last;
    if (this.input.bookmark)
      this.recent = lastBytes(this.recent, bytes.subarray(0, last.offset - offset), FINGERPRINT_BYTES);
  }
}
