import { LF } from '../../bytes/ascii.js';
import { END, STRIDE } from '../../bytes/record-table.js';
import { Refusal } from '../../errors/fault.js';
import { Outline, type Token } from '../../json/outline.js';
import { COMMA, isJsonSpace, opensContainer, ValueScanner } from '../../json/value-scanner.js';
import { kernel } from '../../kernel/load-kernel.js';
import { asciiView } from '../encoding/ascii-view.js';
import type { Codec } from '../encoding/codec.js';
import type { Piece } from './splitter.js';

const PIECE_BYTES = 1024 * 1024;
/** A run ends after this many tokens, since the table of short numbers is many times their size. */
const RUN_TOKENS = 4096;
const EMPTY = Buffer.alloc(0);

/** A token that a chunk has ended in. */
interface Unfinished {
  token: Token;
  scanner: ValueScanner;
  /** Its bytes so far, unless it is being passed over. */
  parts: Buffer[] | undefined;
  length: number;
}

/**
 * Cuts the chunks of a whole JSON input into runs of elements. What lies between runs comes as `discarded`, and is never
 * held. Before it throws a `Refusal`, its pieces have come up to the place of the fault.
 * A chunk is not referred to once its pieces have been taken.
 */
export class JsonSplitter {
  readonly holdsLines = false;
  private readonly outline: Outline;
  private unfinished: Unfinished | undefined;
  /** The start of a character that the last chunk ended in. */
  private partial: Buffer = EMPTY;
  /** What has been passed over since the last piece. */
  private gap = { length: 0, lines: 0 };

  constructor(
    at: string | undefined,
    private readonly codec: Codec,
    private offset: number,
    private readonly maxRecordBytes: number,
  ) {
    this.outline = new Outline(at);
  }

  *push(chunk: Buffer): Generator<Piece> {
    for (let index = 0; index < chunk.length; index += PIECE_BYTES) {
      const part = chunk.subarray(index, index + PIECE_BYTES);
      const bytes = this.partial.length > 0 ? Buffer.concat([this.partial, part]) : part;
      const view = asciiView(bytes, this.codec);
      this.partial = Buffer.from(bytes.subarray(view.length * this.codec.width));
      yield* this.split(bytes, view);
    }
  }

  *end(): Generator<Piece> {
    const isCut = this.outline.isOpen || this.partial.length > 0;
    if (!isCut && this.unfinished?.scanner.isBare) yield* this.finish(this.unfinished);
    if (!isCut && !this.unfinished) return;
    yield* this.closeGap(true);
    throw new Refusal(
      'ERR_INVALID_JSON',
      'The JSON is cut off, or a quote or bracket from here on is never closed. Fetch the file again, or correct it.',
    );
  }

  flushLines(): Piece[] {
    return [];
  }

  private *split(bytes: Buffer, view: Buffer): Generator<Piece> {
    const { outline, codec } = this;
    const slice = (start: number, end: number): Buffer => bytes.subarray(start * codec.width, end * codec.width);
    let index = 0;
    if (this.unfinished) {
      const end = this.unfinished.scanner.scan(view, 0);
      index = end < 0 ? view.length : end;
      yield* this.extend(this.unfinished, slice(0, index));
      if (end >= 0) yield* this.finish(this.unfinished);
    }
    // All before `done` is accounted for. Whole elements lie in [runStart, runEnd).
    let done = index;
    let runStart = -1;
    let runEnd = 0;
    let tokens = 0;
    const settle = function* (this: JsonSplitter, end: number): Generator<Piece> {
      if (runStart >= 0) {
        this.passOver(slice(done, runStart));
        yield* this.deliver(slice(runStart, runEnd));
        [done, runStart] = [runEnd, -1];
      }
      this.passOver(slice(done, end));
      done = end;
    }.bind(this);
    try {
      while (index < view.length) {
        const byte = view[index];
        const token = isJsonSpace(byte) ? undefined : outline.step(byte);
        if (token === undefined || token === 'mark') {
          if (token && byte !== COMMA && runStart >= 0) yield* settle(index);
          index++;
          continue;
        }
        let end = opensContainer(byte) ? this.skipContainers(view, index, token) : -1;
        if (end < 0) {
          const scanner = new ValueScanner(byte);
          end = scanner.scan(view, index);
          if (end < 0) {
            yield* settle(index);
            this.unfinished = { token, scanner, parts: token === 'other' ? undefined : [], length: 0 };
            return yield* this.extend(this.unfinished, slice(index, view.length));
          }
        }
        if (token === 'key') outline.noteKey(codec.decode(slice(index, end)));
        else if (token === 'element') {
          if (runStart < 0) runStart = index;
          runEnd = end;
        }
        index = end;
        if (++tokens % RUN_TOKENS === 0) yield* settle(index);
      }
    } catch (thrown) {
      yield* settle(index);
      yield* this.closeGap(true);
      throw thrown;
    }
    yield* settle(index);
  }

  /** The end of as many elements as the kernel finds from `start` on, or -1. */
  private skipContainers(view: Buffer, start: number, token: Token): number {
    const { commas } = this.outline;
    if (token !== 'element' || commas < 0) return -1;
    const table = kernel().indexElements?.(view.subarray(start), commas);
    return table?.length ? start + table[table.length - STRIDE + END] : -1;
  }

  private *extend(unfinished: Unfinished, bytes: Buffer): Generator<Piece> {
    if (!unfinished.parts) return this.passOver(bytes);
    unfinished.parts.push(Buffer.from(bytes));
    unfinished.length += bytes.length;
    if (unfinished.length <= this.maxRecordBytes) return;
    const held = Buffer.concat(unfinished.parts);
    unfinished.parts = undefined;
    if (unfinished.token === 'element') {
      yield* this.closeGap();
      yield { kind: 'oversize', offset: this.offset, bytes: held };
    } else this.outline.noteKey('""');
    this.passOver(held);
  }

  private *finish({ token, parts }: Unfinished): Generator<Piece> {
    this.unfinished = undefined;
    if (token === 'other') return;
    // The gap stays open at a key. The array before it may still grow, so a checkpoint must stay at its last element.
    if (token === 'element') yield* this.closeGap();
    if (!parts) return;
    const bytes = Buffer.concat(parts);
    if (token === 'element') return yield* this.deliver(bytes);
    this.outline.noteKey(this.codec.decode(bytes));
    this.passOver(bytes);
  }

  private passOver(bytes: Buffer): void {
    if (bytes.length === 0) return;
    this.gap.length += bytes.length;
    this.gap.lines += kernel().countByte(asciiView(bytes, this.codec, true), LF);
  }

  private *deliver(bytes: Buffer): Generator<Piece> {
    yield* this.closeGap();
    yield { kind: 'records', offset: this.offset, bytes, isCopy: false };
    this.offset += bytes.length;
  }

  /**
   * Passes on the skipped bytes. Those before a fault are not marked as a gap, since a checkpoint must not pass them.
   */
  private *closeGap(leadsToFault = false): Generator<Piece> {
    const { length, lines } = this.gap;
    if (length === 0) return;
    this.gap = { length: 0, lines: 0 };
    this.offset += length;
    yield { kind: 'discarded', offset: this.offset, lineCount: lines, isGap: !leadsToFault };
  }
}
