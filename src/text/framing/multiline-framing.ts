import { decodeUtf8 } from '../../bytes/buffers.js';
import { END, NEXT, type RecordIndex, type RecordTable, START, STRIDE } from '../../bytes/record-table.js';
import { MOST_STRING_BYTES } from '../../bytes/string-limit.js';
import { lengthOfPart } from '../../kernel/in-parts.js';
import type { Codec } from '../encoding/codec.js';
import { utf8 } from '../encoding/unicode-codecs.js';
import type { BoundaryScanner, Framing } from './framing.js';

/** Records of several lines. A line that matches the pattern is the first of its record, or the last, as `edge` says. */
export class MultilineFraming implements Framing {
  readonly terminatorLength: number;
  private readonly pattern: RegExp;
  private readonly matchesEmpty: boolean;

  /** A line longer than `judgedBytes` is judged by that many, so that it need not be held whole. */
  constructor(
    readonly lines: Framing,
    readonly edge: 'start' | 'end',
    pattern: RegExp,
    private readonly codec: Codec,
    readonly judgedBytes: number,
  ) {
    this.terminatorLength = lines.terminatorLength;
    this.pattern = new RegExp(pattern.source, pattern.flags.replace('g', ''));
    this.matchesEmpty = this.pattern.test('');
  }

  matches(bytes: Buffer, start: number, end: number): boolean {
    if (start === end) return this.matchesEmpty;
    const stop = Math.min(end, start + this.judgedBytes, start + MOST_STRING_BYTES);
    this.pattern.lastIndex = 0;
    return this.pattern.test(
      this.codec === utf8 ? decodeUtf8(bytes, start, stop) : this.codec.decode(bytes.subarray(start, stop)),
    );
  }

  index(bytes: Buffer): RecordIndex {
    const table: number[] = [];
    let hasEnded = true;
    let lineCount = 0;
    // A part at a time, since the table of one record's lines may be many times its size.
    for (let from = 0, length = 0; from < bytes.length; from += length) {
      length = lengthOfPart(bytes, from, (part) => this.lines.createScanner().scan(part));
      const { table: lines } = this.lines.index(bytes.subarray(from, from + length));
      for (let entry = 0; entry < lines.length; entry += STRIDE, lineCount++) {
        const start = from + lines[entry + START];
        const end = from + lines[entry + END];
        if (hasEnded || (this.edge === 'start' && this.matches(bytes, start, end))) table.push(start, 0, 0, lineCount);
        hasEnded = this.edge === 'end' && this.matches(bytes, start, end);
        table[table.length - STRIDE + END] = end;
        table[table.length - STRIDE + NEXT] = from + lines[entry + NEXT];
      }
    }
    return { table: new Int32Array(table), lineCount };
  }

  /** The first or the last line that matches, from line `first` on, as the index of its entry in `table`; else -1. */
  findMatch(bytes: Buffer, table: RecordTable, first: number, forwards: boolean): number {
    const last = table.length / STRIDE - 1;
    for (let step = 0; step <= last - first; step++) {
      const entry = (forwards ? first + step : last - step) * STRIDE;
      if (this.matches(bytes, table[entry + START], table[entry + END])) return entry;
    }
    return -1;
  }

  countBreaks(bytes: Buffer): { breaks: number; isOpen: boolean } {
    return this.lines.countBreaks(bytes);
  }

  createScanner(): BoundaryScanner {
    return this.edge === 'start' ? new RecordStartScanner(this) : new RecordEndScanner(this);
  }

  proveStart(window: Buffer): number {
    // The first line end is wanted, so the smallest prefix that proves one is searched for.
    for (let length = 64; length < window.length * 2; length *= 2) {
      const lineStart = this.lines.proveStart(window.subarray(0, length));
      if (lineStart < 0) continue;
      const boundary = this.createScanner().scan(window.subarray(lineStart));
      return boundary < 0 ? -1 : lineStart + boundary;
    }
    return -1;
  }
}

class RecordStartScanner implements BoundaryScanner {
  linesEnd = 0;
  private readonly lines: BoundaryScanner;
  /** Whether the line at `linesEnd` is known to belong to the open record, as that record's first line is. */
  private isJudged = true;

  constructor(private readonly framing: MultilineFraming) {
    this.lines = framing.lines.createScanner();
  }

  get settled(): number {
    return this.isJudged ? this.lines.settled : this.linesEnd;
  }

  scan(bytes: Buffer, firstOnly = false): number {
    const { framing } = this;
    let boundary = -1;
    const linesEnd = this.lines.scan(bytes);
    if (linesEnd >= 0) {
      const fresh = bytes.subarray(this.linesEnd, linesEnd);
      const { table } = framing.lines.index(fresh);
      const entry = framing.findMatch(fresh, table, this.isJudged ? 1 : 0, firstOnly);
      if (entry >= 0) boundary = this.linesEnd + table[entry + START];
      this.linesEnd = linesEnd;
      this.isJudged = false;
    }
    if (firstOnly && boundary >= 0) return boundary;
    if (!this.isJudged && this.lines.settled - this.linesEnd > framing.judgedBytes + framing.terminatorLength) {
      this.isJudged = true;
      if (framing.matches(bytes, this.linesEnd, bytes.length)) boundary = this.linesEnd;
    }
    return boundary;
  }

  finish(bytes: Buffer): number {
    const isStart = !this.isJudged && this.linesEnd < bytes.length;
    return isStart && this.framing.matches(bytes, this.linesEnd, bytes.length) ? this.linesEnd : -1;
  }

  drop(count: number): void {
    this.lines.drop(count);
    this.linesEnd = Math.max(0, this.linesEnd - count);
  }
}

class RecordEndScanner implements BoundaryScanner {
  private readonly lines: BoundaryScanner;
  private lineStart = 0;
  /** Whether the line at `lineStart` matches, where it is so long that it was judged before its end. */
  private verdict: boolean | undefined;

  constructor(private readonly framing: MultilineFraming) {
    this.lines = framing.lines.createScanner();
  }

  get settled(): number {
    return this.verdict === undefined ? this.lineStart : this.lines.settled;
  }

  scan(bytes: Buffer, firstOnly = false): number {
    const { framing, verdict } = this;
    let boundary = -1;
    const linesEnd = this.lines.scan(bytes);
    if (linesEnd >= 0) {
      const fresh = bytes.subarray(this.lineStart, linesEnd);
      const { table } = framing.lines.index(fresh);
      let entry = framing.findMatch(fresh, table, verdict === undefined ? 0 : 1, firstOnly);
      if (verdict && (firstOnly || entry < 0)) entry = 0;
      if (entry >= 0) boundary = this.lineStart + table[entry + NEXT];
      this.lineStart = linesEnd;
      this.verdict = undefined;
    }
    if (this.lines.settled - this.lineStart > framing.judgedBytes + framing.terminatorLength)
      this.verdict ??= framing.matches(bytes, this.lineStart, bytes.length);
    return boundary;
  }

  drop(count: number): void {
    this.lines.drop(count);
    this.lineStart = Math.max(0, this.lineStart - count);
  }
}

/** Whether the last line of `bytes`, which must begin with a line, leaves a record waiting for its `recordEnd`. */
export function leavesRecordOpen(framing: Framing, bytes: Buffer): boolean {
  if (!(framing instanceof MultilineFraming) || framing.edge !== 'end' || bytes.length === 0) return false;
  const { table, lineCount } = framing.lines.index(bytes);
  return framing.findMatch(bytes, table, lineCount - 1, true) < 0;
}
