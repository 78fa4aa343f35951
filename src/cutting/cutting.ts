import type { OpenOptions } from '../sources/open-input.js';
import type { Bound, Position } from '../text/framing/position.js';
import type { CsvDialect } from '../text/layout/csv-dialect.js';

/** The part of each input that is read. */
export interface Span {
  from: Bound;
  to: Bound;
}

/** What cutting tells the run's counts. */
export interface CutCounts {
  encoding: string | undefined;
  readonly nextIndex: () => number;
  expect(size: number | undefined): void;
  passOver(top: Position | undefined, storedBytes: number): void;
}

/** What cutting the inputs of one run needs. */
export interface Cutting {
  span: Span;
  opening: OpenOptions;
  counts: CutCounts;
  /** Whether the first line of a span must be known, and whether that of every range. */
  locates: boolean;
  countsLines: boolean;
  /** Whether the pipeline may want only its first records. */
  mayStopEarly: boolean;
  /** Present where ranges run on other machines. Without a spool, all that goes to and fro goes through Redis. */
  cluster: { hasSpool?: boolean } | undefined;
  /** `size` is that of the bytes to cut, or `undefined` where one reader has to hold each range in memory. */
  chooseChunkSize(size: number | undefined): number;
  /** The size of a range that starts so many bytes before the end of its input. */
  shortenNearEnd(chunkSize: number, bytesLeft: number): number;
  /** Whether a compressed file of this stored size is to be one range, inflated by the thread that runs it. */
  takesWhole?(size: number): boolean;
  /** Throws a `Refusal` where the pipeline cannot read an input of this dialect. */
  acceptDialect(dialect: CsvDialect): void;
  warn(message: string): void;
  /** Closed by the run at its end, where their last range has not done so. */
  open: Set<{ close(): Promise<void> }>;
}
