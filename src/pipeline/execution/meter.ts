import type { Mark } from '../../chain/receiver.js';
import type { InputRange } from '../../cutting/task.js';
import { now } from '../../host/clock.js';
import { debug } from '../../host/debug.js';
import { recommendedChunkSize } from '../../host/recommend.js';
import { BadFiles } from '../../sources/listing/bad-files.js';
import type { Position } from '../../text/framing/position.js';
import type { RunResult } from '../builder/steps.js';
import type { Config } from '../config/options.js';

const PROGRESS_INTERVAL_MS = 100;

/** Keeps a run's counts, for its progress and its result. */
export class Meter {
  encoding: string | undefined;
  skipped = 0;
  readonly badFiles: BadFiles;
  private readonly startedAt = now();
  private reportedAt = this.startedAt;
  private chunkSize = 0;
  private ranges = 0;
  private openRanges = 0;
  private mostOpenRanges = 0;
  private bytes = 0;
  private lines = 0;
  private storedBytes = 0;
  private expectedBytes: number | undefined = 0;
  private merging: { range: InputRange; offset: number; lines: number } | undefined;

  /** `watch` is given what `onProgress` returns in mid-run. */
  constructor(
    private readonly config: Config,
    warn: (message: string) => void,
    private readonly watch: (result: unknown) => void,
  ) {
    this.badFiles = new BadFiles(config.onFileError, warn);
  }

  readonly nextIndex = (): number => this.ranges++;

  get bytesLeft(): number | undefined {
    return this.expectedBytes === undefined ? undefined : Math.max(0, this.expectedBytes - this.storedBytes);
  }

  /** Adds an input's stored size to the total, which one unknown size makes unknown. */
  expect(size: number | undefined): void {
    this.expectedBytes = size === undefined || this.expectedBytes === undefined ? undefined : this.expectedBytes + size;
  }

  /**
   * Notes the stored bytes of an input that are in no range. Its `top`, the byte-order mark and header, counts as read.
   */
  passOver(top: Position | undefined, storedBytes: number): void {
    this.bytes += top?.offset ?? 0;
    this.lines += top?.line ?? 0;
    this.storedBytes += storedBytes;
  }

  noteChunkSize(chunkSize: number): number {
    debug(`plan: ranges of about ${chunkSize} bytes`);
    this.chunkSize = Math.max(this.chunkSize, chunkSize);
    return chunkSize;
  }

  noteOpenRanges(change: 1 | -1): void {
    this.openRanges += change;
    this.mostOpenRanges = Math.max(this.mostOpenRanges, this.openRanges);
  }

  advance(mark: Mark): void {
    const range = mark.range as InputRange;
    if (this.merging?.range !== range) this.merging = { range, offset: range.start, lines: 0 };
    const { merging } = this;
    if (mark.offset < merging.offset) return;
    this.bytes += mark.offset - merging.offset;
    this.lines += mark.linesIntoRange - merging.lines;
    if (range.storedBytes === undefined) this.storedBytes += mark.offset - merging.offset;
    else if (mark.isLast) this.storedBytes += range.storedBytes;
    merging.offset = mark.offset;
    merging.lines = mark.linesIntoRange;
    if (this.config.onProgress && now() - this.reportedAt >= PROGRESS_INTERVAL_MS) this.watch(this.report());
  }

  /** Counts up to the record at which the run was stopped, unless the merge has gone on to another range. */
  stopAt(mark: Mark): void {
    const { merging } = this;
    if (!merging || merging.range === mark.range || merging.range.index < mark.range.index) this.advance(mark);
  }

  async finish(stoppedEarly: boolean): Promise<RunResult> {
    if (!stoppedEarly) this.storedBytes = this.expectedBytes ?? this.storedBytes;
    await this.report();
    const { encoding: requested } = this.config.reading;
    return {
      totalLines: this.lines,
      totalBytes: this.bytes,
      totalTasks: this.ranges,
      parallelTasks: this.mostOpenRanges,
      chunkSize: this.chunkSize || (this.config.chunkSize ?? recommendedChunkSize(0)),
      encoding: this.encoding ?? (requested === 'auto' ? 'utf-8' : requested),
      skipped: this.skipped,
      skippedFiles: this.badFiles.count,
      stoppedEarly,
      elapsedMs: now() - this.startedAt,
    };
  }

  private report(): unknown {
    this.reportedAt = now();
    const { storedBytes: bytes, expectedBytes, lines } = this;
    // A file of /proc is larger than it says.
    const totalBytes = expectedBytes === undefined ? undefined : Math.max(bytes, expectedBytes);
    return this.config.onProgress?.({ bytes, totalBytes, lines, elapsedMs: this.reportedAt - this.startedAt });
  }
}
