import type { Codec } from '../encoding/codec.js';
import { END, NEXT, type RecordIndex, type RecordTable, START, STRIDE } from '../record-table.js';
import type { BoundaryScanner, Framing } from './framing.js';

/** Records of several lines: a line that matches `recordStart` starts one, and other lines join the one before. */
export class MultilineFraming implements Framing {
  readonly terminatorLength: number;
  private readonly pattern: RegExp;

  /** A line longer than `judgedBytes` is judged by that many, so that it need not be held whole. */
  constructor(
    readonly lines: Framing,
    recordStart: RegExp,
    private readonly codec: Codec,
    readonly judgedBytes: number,
  ) {
    this.terminatorLength = lines.terminatorLength;
    this.pattern = new RegExp(recordStart.source, recordStart.flags.replace('g', ''));
  }

  startsRecord(bytes: Buffer, start: number, end: number): boolean {
    this.pattern.lastIndex = 0;
    return this.pattern.test(this.codec.decode(bytes.subarray(start, Math.min(end, start + this.judgedBytes))));
  }

  index(bytes: Buffer): RecordIndex {
    const { table: lines, lineCount } = this.lines.index(bytes);
    const table: number[] = [];
    for (let line = 0; line < lineCount; line++) {
      const start = lines[line * STRIDE + START];
      const end = lines[line * STRIDE + END];
      if (line === 0 || this.startsRecord(bytes, start, end)) table.push(start, 0, 0, line);
      table[table.length - STRIDE + END] = end;
      table[table.length - STRIDE + NEXT] = lines[line * STRIDE + NEXT];
    }
    return { table: new Int32Array(table), lineCount };
  }

  countBreaks(bytes: Buffer): { breaks: number; isOpen: boolean } {
    return this.lines.countBreaks(bytes);
  }

  createScanner(): BoundaryScanner {
    return new MultilineScanner(this);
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

class MultilineScanner implements BoundaryScanner {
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
      const start = this.findStart(fresh, framing.lines.index(fresh).table, firstOnly);
      if (start >= 0) boundary = this.linesEnd + start;
      this.linesEnd = linesEnd;
      this.isJudged = false;
    }
    if (firstOnly && boundary >= 0) return boundary;
    if (!this.isJudged && this.lines.settled - this.linesEnd > framing.judgedBytes + framing.terminatorLength) {
      this.isJudged = true;
      if (framing.startsRecord(bytes, this.linesEnd, bytes.length)) boundary = this.linesEnd;
    }
    return boundary;
  }

  finish(bytes: Buffer): number {
    const isStart = !this.isJudged && this.linesEnd < bytes.length;
    return isStart && this.framing.startsRecord(bytes, this.linesEnd, bytes.length) ? this.linesEnd : -1;
  }

  drop(count: number): void {
    this.lines.drop(count);
    this.linesEnd = Math.max(0, this.linesEnd - count);
  }

  private findStart(bytes: Buffer, table: RecordTable, forwards: boolean): number {
    const first = this.isJudged ? 1 : 0;
    const last = table.length / STRIDE - 1;
    for (let step = 0; step <= last - first; step++) {
      const entry = (forwards ? first + step : last - step) * STRIDE;
      if (this.framing.startsRecord(bytes, table[entry + START], table[entry + END])) return table[entry + START];
    }
    return -1;
  }
}
