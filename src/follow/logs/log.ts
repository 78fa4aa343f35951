import type { Bookmark } from '../../checkpoint/bookmark.js';

/**
 * One followed name, and the generations that have had it. A _content_ is the bytes of one generation, whichever file
 * holds them now, and has one bookmark. A _blank_ is the bookmark of a file in which no bytes have been seen.
 */
export class Log {
  /** Its generations, oldest first, including the finished ones. */
  bookmarks: Bookmark[] = [];
  /** Where the name leads, if it or one of its directories is a symbolic link. */
  target: string | undefined;
  /** Whether this run saw its last file go, so that the next one under the name is not taken for a longer copy of that. */
  wasEmptied = false;

  constructor(readonly path: string) {}

  get last(): Bookmark | undefined {
    return this.bookmarks.at(-1);
  }

  /** The content after which there may be generations that no search has seen. */
  get lastSearched(): Bookmark | undefined {
    return this.bookmarks.find((bookmark) => bookmark.isObscured) ?? this.last;
  }
}
