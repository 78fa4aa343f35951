import type { Bookmark } from '../../checkpoint/bookmark.js';
import { printable } from '../../errors/printable.js';
import type { LogTable } from '../logs/log-table.js';

const MOST_NAMED = 3;

/** Gives up the contents that no search has found. Returns the one warning for them all, if any is called for. */
export function giveUp(missing: Bookmark[], table: LogTable): string | undefined {
  const unfinished: Bookmark[] = [];
  const replaced: Bookmark[] = [];
  const removed: Bookmark[] = [];
  for (const bookmark of missing) {
    const file = table.fileOf(bookmark);
    if (bookmark.isGone || (file && !file.isLost)) continue;
    if (bookmark.isObscured) {
      // It needs no warning, since it is still looked for and the permissions that hide it have been reported.
      bookmark.noteGone();
      continue;
    }
    const successor = table.fileAt(bookmark.path);
    const wasTruncated = successor !== undefined && bookmark.wasIn(successor.stats);
    const log = table.logAt(bookmark.path);
    if (file && log && !successor) log.wasEmptied = true;
    // The size of a file that was truncated and has regrown says nothing of what it held.
    const hasUnread = file ? file.hasUnreadBytes(!wasTruncated) && !file.failure.isSkipped : bookmark.isUnfinished;
    if (hasUnread) unfinished.push(bookmark);
    else if (!file && bookmark.isKnown && !bookmark.wasReadWhole) (successor ? replaced : removed).push(bookmark);
    bookmark.noteGone();
    if (!wasTruncated) continue;
    // The inode is forgotten, so that the same lines count as new if they are written to that file again.
    bookmark.inode = bookmark.exactInode = undefined;
    bookmark.retire();
  }
  const noCopy = 'and no rotated copy was found beside';
  const sentences = [
    describe(
      unfinished,
      ({ line }) => `Truncated or removed before the end was read, ${noCopy} it. What came after line ${line} is lost.`,
      `Truncated or removed before their ends were read, ${noCopy} them. Their last lines are lost.`,
    ),
    describe(
      replaced,
      ({ line }) =>
        `Truncated or replaced since the last run, ${noCopy} it. If it had more than ${line} lines, the rest were not read.`,
      `Truncated or replaced since the last run, ${noCopy} them. Any lines that they gained before that were not read.`,
    ),
    describe(
      removed,
      () => 'Gone since the last run, which had read all that it held then.',
      'Gone since the last run, which had read all that they held then.',
    ),
  ];
  return printable(sentences.flat().join(' ')) || undefined;
}

function describe(bookmarks: Bookmark[], one: (reached: { line: number }) => string, many: string): string[] {
  if (bookmarks.length === 0) return [];
  const named = bookmarks.slice(0, MOST_NAMED).map(({ path }) => path);
  const others = bookmarks.length > MOST_NAMED ? ` and ${bookmarks.length - MOST_NAMED} more files` : '';
  return [`${named.join(', ')}${others}: ${bookmarks.length === 1 ? one(bookmarks[0].reached) : many}`];
}
