import { Bookmark } from '../../checkpoint/bookmark.js';
import { isSameFile, versionOf } from '../../checkpoint/file-identity.js';
import { hasCompressedName, resembles } from '../../checkpoint/rotated-names.js';
import type { FoundFile } from '../../sources/listing/list-inputs.js';
import type { Log } from '../logs/log.js';
import { FollowedFile } from '../reading/followed-file.js';
import type { OpenFiles } from '../reading/open-files.js';
import type { Findings, SearchContext } from './findings.js';
import { ROUNDING_MS } from './generations.js';

/**
 * Brings the table in line with one search, and returns the logs that it touched. Nothing is awaited, since a
 * checkpoint may be saved at any pause; the closing of files is added to `closing`.
 */
export function applyFindings(
  findings: Findings,
  context: SearchContext,
  openFiles: OpenFiles,
  closing: Promise<void>[],
): Set<Log> {
  const { table, paths } = context;
  const log = table.ensureLog(findings.path);
  const touched = new Set([log]);
  const placed = new Map<FoundFile, Bookmark>();
  log.target = findings.target;
  noteObscurity(log, findings, context);

  const place = (found: FoundFile, bookmark: Bookmark, home: Log): FollowedFile => {
    let file = table.fileOf(bookmark);
    if (file && (file.isLost || !isSameFile(file.stats, found.stats))) {
      closing.push(table.remove(file));
      file = undefined;
    }
    if (!file) {
      bookmark.attach(found).isUnfinished =
        !hasCompressedName(found.name) && found.stats.size > bookmark.reached.offset;
      file = new FollowedFile(found.stats, bookmark, context, openFiles);
      table.add(file);
    }
    file.isDue ||= file.path !== found.name;
    file.isLive = paths.isGiven(found.name) || (file.isLive && file.path === found.name);
    table.setPath(file, found.name);
    file.name = paths.nameOf(found.name);
    file.searchedVersion = versionOf(found.stats);
    // A rotated file stays under its followed name, beside which it and its successors are looked for.
    bookmark.path = home.path;
    bookmark.location = found.name === home.path ? home.target : found.name;
    if (found.name === home.path) home.wasEmptied = false;
    if (found.name === log.path && findings.startedAt !== undefined) bookmark.noteNamed(findings.startedAt);
    touched.add(home);
    placed.set(found, bookmark);
    return file;
  };
  const discard = (file: FollowedFile): void => {
    closing.push(table.remove(file));
    file.bookmark.retire();
  };

  for (const [found, verdict] of findings.verdicts) {
    // A file that was empty keeps its handle and bookmark if it now holds new content of this log. Otherwise both are
    // dropped.
    const holder = table.holderOf(found);
    let blank = holder?.bookmark.isKnown ? undefined : holder;
    if (blank && verdict.kind === 'duplicate' && blank.path !== found.name) blank = undefined;
    if (blank && (verdict.kind !== 'new' || blank.bookmark.path !== log.path)) {
      discard(blank);
      blank = undefined;
    }
    if (verdict.kind === 'new') {
      const bookmark = (blank?.bookmark ?? new Bookmark()).attach(found).identify(verdict.first);
      const file = place(found, bookmark, log);
      if (verdict.isCutOff) file.failure.postpone(found.stats);
    } else if (verdict.kind === 'known') {
      const { bookmark, shortened } = verdict;
      if (shortened) bookmark.shortenTo(shortened.first, shortened.tail);
      place(found, bookmark, rehome(bookmark, found, findings, context));
    }
  }

  // This goes from newest to oldest, so that each new generation can be put just before its successor.
  let successor: Bookmark | undefined;
  for (const bookmark of findings.succession.flatMap((found) => placed.get(found) ?? []).reverse()) {
    if (bookmark.path !== log.path) continue;
    const index = successor ? log.bookmarks.indexOf(successor) : log.bookmarks.length;
    if (!log.bookmarks.includes(bookmark)) log.bookmarks.splice(index, 0, bookmark);
    successor = bookmark;
  }
  const kept = new Set(placed.values());
  // An older generation that was empty or unreadable when last seen is in no succession.
  for (const bookmark of kept)
    if (bookmark.path === log.path && !log.bookmarks.includes(bookmark)) log.bookmarks.splice(-1, 0, bookmark);
  for (const bookmark of findings.missing) {
    if (kept.has(bookmark)) continue;
    const file = table.fileOf(bookmark);
    if (file) table.setPath(file, undefined);
    if (bookmark.isKnown || ![...placed.keys()].some((found) => takesOver(found, bookmark, file))) continue;
    bookmark.isUnfinished = false;
    if (file?.isLost) discard(file);
  }
  // A blank outlives its file only if it records when its log was last seen.
  log.bookmarks = log.bookmarks.filter(
    (each) => each.isKnown || each.isObscured || each === log.last || table.fileOf(each),
  );
  return touched;
}

/** After a search that permissions have hindered, no content may be given up and no generation may count as seen. */
function noteObscurity(log: Log, { isObscured, missing }: Findings, { unseenAt }: SearchContext): void {
  if (isObscured) {
    // A new log has no bookmark yet, so a blank one records the time from which the next search must look.
    if (!log.last) log.bookmarks.push(Object.assign(new Bookmark(), { path: log.path, mtimeMs: unseenAt }));
    const { lastSearched } = log;
    for (const bookmark of log.bookmarks)
      bookmark.isObscured ||= bookmark === lastSearched || (bookmark.isKnown && missing.includes(bookmark));
    return;
  }
  for (const bookmark of log.bookmarks) {
    // Clearing this lets a content that is still missing get its warning now.
    if (bookmark.isObscured && !bookmark.isRetired) bookmark.goneSince = undefined;
    bookmark.isObscured = false;
  }
}

/**
 * Whether a file has the unread bytes that were seen in a blank bookmark's file, because it is that file or a copy of
 * it.
 */
function takesOver({ name, stats }: FoundFile, blank: Bookmark, file: FollowedFile | undefined): boolean {
  if (blank.wasIn(stats) || Math.abs(stats.mtimeMs - (blank.mtimeMs ?? 0)) < ROUNDING_MS) return true;
  // Bytes that came since the last search were only glimpsed, and more may have followed before the rotation.
  if (!file || blank.isUnfinished || name === blank.path) return false;
  return stats.size > 0 && stats.mtimeMs > file.stats.mtimeMs - ROUNDING_MS;
}

/** A rotated content stays with its log. One that was renamed to another followed name joins the log of that name. */
function rehome(bookmark: Bookmark, { name }: FoundFile, findings: Findings, context: SearchContext): Log {
  const { table, paths } = context;
  const former = table.ensureLog(bookmark.path);
  const isAtOwnName = name === former.path;
  const isRotation =
    resembles(name, former.path) || resembles(name, former.target ?? former.path) || hasCompressedName(name);
  const isSettled = table.fileOf(bookmark)?.path === name;
  if (isSettled || (!isAtOwnName && (isRotation || !paths.has(name)))) {
    if (former.path !== findings.path && !isSettled) context.requestSearch(former.path);
    return former;
  }
  // It is the latest generation of the name that it has.
  const home = table.ensureLog(name);
  table.detach(bookmark);
  home.bookmarks.push(bookmark);
  for (const { path } of [former, home]) if (path !== findings.path) context.requestSearch(path);
  return home;
}
