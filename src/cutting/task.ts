import type { Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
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
  /** Counts the lines before an offset. It is called when an error needs a line number that its range does not know. */
  readonly countLinesBefore?: (offset: number) => Promise<number>;
  readonly bookmark?: Bookmark;
}

export interface InputRange extends BookmarkedRange {
  readonly input: OpenInput;
  /** If the input is compressed, this is how many of its stored bytes the range accounts for. */
  readonly storedBytes?: number;
}

export type RangeBody = {
  /** On a cluster, this is set if the calling thread fetched the pieces from this object instead of a worker. */
  fetchedFrom?: HttpLocator;
  /** Set by a source without bytes. It calls the chain itself, on the calling thread, and resolves to its line count. */
  feed?(chain: Receiver, scope: Scope): Promise<number>;
} /** The range reads its own bytes. With `compression` it is a whole file, and its end is not known. */ & (
  | { locator: Locator; compression?: Compression; pieces?: undefined }
  /**
   * The range carries its bytes, since its input has only one reader. Leased pieces are overwritten once it has run.
   */
  | { pieces: Piece[]; areLeased?: boolean; locator?: undefined; compression?: undefined }
);

export interface Task {
  range: InputRange;
  body: RangeBody;
  /** The run calls this once the range no longer needs its pieces, nor its input to be open. */
  release?: () => Promise<void>;
}
