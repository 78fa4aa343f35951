import type { OpenOptions } from '../sources/open-input.js';
import type { Bound, Position } from '../text/framing/position.js';
import type { CsvDialect } from '../text/layout/csv-dialect.js';

/** The part of each input that is read. */
export interface Span {
  from: Bound;
  to: Bound;
}

/** The counters of the run that are updated while its inputs are cut. */
export interface CutCounts {
  encoding: string | undefined;
  readonly nextIndex: () => number;
  expect(size: number | undefined): void;
  passOver(top: Position | undefined, storedBytes: number): void;
}

/** The settings and services that are needed to cut the inputs of one run. */
export interface Cutting {
  span: Span;
  opening: OpenOptions;
  counts: CutCounts;
  /** `locates` asks for the line number at the start of a span, and `countsLines` for that of every range. */
  locates: boolean;
  countsLines: boolean;
  /** Whether the pipeline may want only its first records. */
  mayStopEarly: boolean;
  /** This is set if ranges run on other machines. Without a spool, their input and output pass through Redis. */
  cluster: { hasSpool?: boolean } | undefined;
  /** `size` is the number of bytes to cut, or `undefined` if one reader has to hold each range in memory. */
  chooseChunkSize(size: number | undefined): number;
  /** Gives the size for a range that starts `bytesLeft` before the end of its input. */
  shortenNearEnd(chunkSize: number, bytesLeft: number): number;
  /** Whether a compressed file of this stored size is to be one range, inflated by the thread that runs it. */
  takesWhole?(size: number): boolean;
  /** Throws a `Refusal` where the pipeline cannot read an input of this dialect. */
  acceptDialect(dialect: CsvDialect): void;
  warn(message: string): void;
  /** The inputs that are open. The last range of each closes it, and the run closes any that are left at its end. */
  open: Set<{ close(): Promise<void> }>;
}
