import type { Bookmark, BookmarkedRange } from '../checkpoint/bookmark.js';
import type { HttpLocator } from '../sources/bytes/http-locator.js';
import type { Locator } from '../sources/bytes/store.js';
import type { Compression } from '../sources/compression/signatures.js';
import type { Position } from '../text/framing/position.js';
import type { Piece } from '../text/framing/splitter.js';
import type { TextFormat } from '../text/layout/layout.js';

/** One input of a run, for as long as its ranges are in use. */
export interface OpenInput {
  name: string | undefined;
  readonly format: TextFormat;
  /** The latest range boundary whose line is known. */
  counted: Position | undefined;
  /** Counts lines for a range that had no need of its first until an error came. */
  readonly countLinesBefore?: (offset: number) => Promise<number>;
  readonly bookmark?: Bookmark;
}

export interface InputRange extends BookmarkedRange {
  readonly input: OpenInput;
  /** Where the range is compressed, its share of the stored bytes. */
  readonly storedBytes?: number;
}

export type RangeBody = {
  /** On a cluster, the object from which its pieces were fetched in a worker's place. */
  fetchedFrom?: HttpLocator;
} /** It reads its own bytes. With `compression` it is all the records of a file, and its end is not known. */ & (
  | { locator: Locator; compression?: Compression; pieces?: undefined }
  /** It is given them, since the input has only one reader. Borrowed ones are overwritten once it has run. */
  | { pieces: Piece[]; areBorrowed?: boolean; locator?: undefined; compression?: undefined }
);

export interface Task {
  range: InputRange;
  body: RangeBody;
  /** To be called once the range no longer needs its input open, or its pieces. */
  release?: () => Promise<void>;
}
