import { versionOf } from '../checkpoint/file-identity.js';
import { withFile } from '../errors/with-file.js';
import { isFileError } from '../sources/listing/bad-files.js';
import { isOutOfReach } from '../sources/listing/file-stats.js';
import type { Log } from './logs/log.js';
import type { LogTable } from './logs/log-table.js';
import type { FollowContext } from './reading/context.js';
import type { FollowedFile } from './reading/followed-file.js';
import type { Turn } from './reading/turn.js';

/** How long a rotated file is kept for late writes, once it is idle and its successor has begun. */
const LATE_WRITES_MS = 30_000;

/** Why a log needs another turn even if its files do not change. `stopAtEnd` waits for a `'record'` or a `'file'`. */
export interface Wait {
  ms: number;
  for: 'turn' | 'record' | 'file' | 'late writes';
}

export interface TurnOutcome {
  waits: Wait[];
  /** Set where a file is not what it was taken for. The log is not read until a search has settled that. */
  needsSearch?: boolean;
  /** The caller reports this after it has handed on the turn's ranges, which hold the records before the failure. */
  failure?: { thrown: unknown; badFile?: FollowedFile };
}

export interface LogReading extends FollowContext {
  table: LogTable;
  isFollowed(path: string): boolean;
  isShortOfHandles(): boolean;
  onBookmarkChanged(): void;
}

/** Gives a log its turn. A generation is read to its end, and delivers what it held back, before the next begins. */
export async function readLog(log: Log, turn: Turn, reading: LogReading): Promise<TurnOutcome> {
  const waits: Wait[] = [];
  const files = reading.table.filesOf(log);
  for (const [index, file] of files.entries()) {
    const hasSuccessor = files.slice(index + 1).some((later) => later.stats.size > 0);
    let wait: Wait | 'search' | undefined;
    try {
      wait = await readFile(file, hasSuccessor, turn, reading);
    } catch (caught) {
      const thrown = withFile(caught, file.name);
      if (!isFileError(thrown)) return { waits, failure: { thrown } };
      const isBad = file.failure.note(file.found.stats, causeOf(thrown, file));
      return { waits: [{ ms: 0, for: 'turn' }], failure: isBad ? { thrown, badFile: file } : undefined };
    }
    if (wait === 'search') return { waits, needsSearch: true };
    // The turn ends here, since the file may grow while the sink takes these ranges, and must not count as idle before
    // then.
    if (turn.tasks.length > 0) return { waits: [{ ms: 0, for: 'turn' }] };
    if (wait) waits.push(wait);
    if (wait && wait.for !== 'late writes') break;
  }
  return { waits };
}

async function readFile(
  file: FollowedFile,
  hasSuccessor: boolean,
  turn: Turn,
  reading: LogReading,
): Promise<Wait | 'search' | undefined> {
  const { bookmark, failure } = file;
  if (file.isLost) return bookmark.isGone ? dropLost(file, turn, reading) : 'search';
  // Events and polls go by path, so a file without one has to be asked through its handle.
  if (file.path === undefined) await file.refresh();
  const delayMs = failure.delayMs(file.stats);
  if (delayMs > 0 && !failure.isSkipped) return { ms: delayMs, for: 'file' };
  if (delayMs > 0)
    return (await retireIfOver(file, hasSuccessor, turn, reading)) ?? { ms: delayMs, for: 'late writes' };
  if (reading.badFiles.skips && !failure.isSkipped && bookmark.wasSkipped({ ...file.found, stats: file.stats })) {
    reading.badFiles.noteSkipped(file.name);
    failure.note(file.stats, 'other');
    return { ms: 0, for: 'turn' };
  }
  if (file.needsReading) {
    if (file.isDue) await file.refresh();
    // Until a search has seen a file's first bytes, it may be a copy, or come after a generation that nobody saw.
    const isUnsearched = !bookmark.isKnown && file.stats.size > 0 && file.searchedVersion !== versionOf(file.stats);
    if (file.isLost || (isUnsearched && file.path !== undefined)) return 'search';
    await file.read(turn);
    if (file.isLost) return 'search';
    failure.clear();
    reading.onBookmarkChanged();
    if (file.needsReading || turn.tasks.length > 0) return { ms: 0, for: 'turn' };
  }
  return (await flushIfIdle(file, hasSuccessor, turn, reading)) ?? retireIfOver(file, hasSuccessor, turn, reading);
}

/** Delivers what an idle file holds back, where nothing more can be expected. */
async function flushIfIdle(
  file: FollowedFile,
  hasSuccessor: boolean,
  turn: Turn,
  { settings: { idleFlushMs, lastLineMs } }: LogReading,
): Promise<Wait | 'search' | undefined> {
  const { plain } = file;
  if (!file.bookmark.isUnfinished) return undefined;
  const isFinal = hasSuccessor && !file.isCurrent;
  const endsLine = Number.isFinite(lastLineMs) && plain.mayEndInsideLine;
  if (!isFinal && !endsLine && !plain.holdsLines) return undefined;
  const neededMs = isFinal ? idleFlushMs : Math.max(endsLine ? lastLineMs : 0, plain.holdsLines ? idleFlushMs : 0);
  // The file itself is asked, so that a wait for the sink never counts.
  const leftMs = neededMs - file.idleMs;
  if (leftMs <= 0) await file.refresh();
  if (file.isLost) return 'search';
  if (file.isDue) return { ms: 0, for: 'turn' };
  if (leftMs > 0) return { ms: Math.ceil(leftMs), for: 'record' };
  if (isFinal || endsLine) await file.flush(turn, isFinal);
  else plain.flushLines(turn);
  file.bookmark.isUnfinished &&= file.stats.size > plain.cutTo;
  return file.isLost ? 'search' : undefined;
}

/** Lets go of a file that has left the followed names, once its writer can be taken to have left it too. */
async function retireIfOver(
  file: FollowedFile,
  hasSuccessor: boolean,
  turn: Turn,
  reading: LogReading,
): Promise<Wait | 'search' | undefined> {
  const { path, failure } = file;
  // A file that permissions keep closed is never retired, so that its lines are delivered once it can be opened.
  if (path !== undefined && (reading.isFollowed(path) || failure.isDenied)) return undefined;
  const { idleFlushMs, pollMs } = reading.settings;
  // Until there is a successor, the writer may still use this file, so it is kept unless handles are short.
  const canEnd = file.isUnlinked || hasSuccessor || (path === undefined && reading.isShortOfHandles());
  const keptMs = file.isUnlinked ? idleFlushMs : LATE_WRITES_MS;
  const leftMs = canEnd ? keptMs - file.untouchedMs : Number.POSITIVE_INFINITY;
  if (leftMs > 0) return { ms: Math.min(leftMs, path === undefined ? pollMs : leftMs), for: 'late writes' };
  if (!failure.isSkipped) {
    await file.refresh();
    if (file.isLost) return 'search';
    if (file.isDue) return { ms: 0, for: 'turn' };
    if (file.bookmark.isUnfinished) await file.flush(turn, true);
    if (file.isLost) return 'search';
  }
  file.bookmark.retire();
  reading.onBookmarkChanged();
  await reading.table.remove(file);
  return undefined;
}

/** A search found no copy, so what was held back is all that is left of the content. */
async function dropLost(file: FollowedFile, turn: Turn, { table }: LogReading): Promise<undefined> {
  file.plain.flushAll(turn);
  await table.remove(file);
}

function causeOf(thrown: unknown, file: FollowedFile): 'denied' | 'cut off' | 'other' {
  if (isOutOfReach(thrown)) return 'denied';
  return file.isCompressed ? 'cut off' : 'other';
}
