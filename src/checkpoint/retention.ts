import type { Bookmark } from './bookmark.js';

export const KEPT_MS = 30 * 24 * 60 * 60 * 1000;
const MOST_KEPT = 20_000;

/** The bookmarks to forget. A vanished file is remembered for a time, in case it or a copy of it comes back. */
export function findExpired(bookmarks: readonly Bookmark[]): Set<Bookmark> {
  const since = (bookmark: Bookmark): number => bookmark.goneSince as number;
  const gone = bookmarks.filter((bookmark) => bookmark.isGone && bookmark.isSettled);
  const surplus = gone.length - MOST_KEPT;
  const oldest = Date.now() - KEPT_MS;
  return new Set(
    gone.sort((a, b) => since(a) - since(b)).filter((bookmark, rank) => rank < surplus || since(bookmark) < oldest),
  );
}
