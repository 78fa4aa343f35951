import { dirname } from 'node:path';
import { ignore } from '../../chain/pending.js';
import { Recogniser } from '../../checkpoint/recognise.js';
import { KEPT_MS } from '../../checkpoint/retention.js';
import { hasCompressedName, resembles } from '../../checkpoint/rotated-names.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import type { ExactStats } from '../../sources/listing/exact-stats.js';
import { isMissing, isOutOfReach } from '../../sources/listing/file-stats.js';
import type { FoundFile } from '../../sources/listing/list-inputs.js';
import { statFiles, statPath } from '../disk/small-calls.js';
import { Log } from '../logs/log.js';
import { ContentLocator } from './content-locator.js';
import { FileJudge } from './file-judge.js';
import { findSuccession, type LogNames } from './find-succession.js';
import type { Findings, SearchContext } from './findings.js';
import { type Generations, ROUNDING_MS } from './generations.js';
import { resolveDirectoryLinks, resolveLink } from './link-targets.js';
import { NearbyFiles } from './nearby-files.js';

/** How far the clock that stamps files can lag the one that tells the time. */
const FILE_CLOCK_LAG_MS = 12;

/**
 * One look at what became of one log: where its contents are, which generations came after them, and what has its name
 * now. It looks only at that log's own neighbours, and changes no bookmark, so it is simply repeated if a rotation
 * overtakes it.
 */
export class RotationSearch {
  private readonly log: Log;
  private readonly recogniser: Recogniser;
  private readonly nearby: NearbyFiles;
  private readonly locator: ContentLocator;

  constructor(
    private readonly path: string,
    private readonly context: SearchContext,
  ) {
    this.log = context.table.logAt(path) ?? new Log(path);
    this.recogniser = new Recogniser(context.opening);
    this.nearby = new NearbyFiles(context);
    this.locator = new ContentLocator(this.log, context, this.recogniser, this.nearby);
  }

  /** `undefined` where the files changed while they were looked at. */
  async run(): Promise<Findings | undefined> {
    const { path, context, locator } = this;
    const { verdicts } = locator;
    if (await this.isDormant()) {
      const nothing = { verdicts, succession: [], missing: [], doubtful: [] };
      return {
        ...nothing,
        path,
        target: this.log.target,
        isDormant: true,
        strayNames: context.paths.has(path) ? [] : [path],
      };
    }
    const startedAt = await readFileClock(dirname(this.log.target ?? (await resolveLink(path)) ?? path));
    await locator.checkFiles();
    const [live] = await this.nearby.at(context.paths.has(path) ? [path] : []);
    const linked = await resolveLink(path);
    const target = linked ?? (await resolveDirectoryLinks(path));
    await locator.findMissing(live, linked);
    const { certain, doubtful } = await this.findGenerations(live, { path, target, isLink: linked !== undefined });
    const succession = live ? [...certain, live] : certain;
    const judge = new FileJudge(path, context, this.recogniser, new Set(locator.located.keys()));
    // The live file is judged first, so that a generation that is only another name of it counts as the duplicate.
    for (const file of new Set([...succession.slice(-1), ...succession, ...locator.located.values()])) {
      if (!verdicts.has(file))
        verdicts.set(file, locator.hasVerdict(file) ? { kind: 'duplicate' } : await judge.judge(file));
    }
    for (const original of judge.originals) {
      await original.verify();
      // A copy looks new once its original has been truncated.
      if (original.isLost) return void context.requestSearch(original.bookmark.path);
    }
    if (await this.isOvertaken(live)) return undefined;
    const unread = doubtful.filter(
      (file) => file.stats.size > 0 && !locator.hasVerdict(file) && !context.table.holderOf(file),
    );
    const missing = [...locator.missing, ...[...locator.located.keys()].filter((bookmark) => !bookmark.isKnown)];
    const isObscured = this.isObscured(live);
    return {
      path,
      target,
      verdicts,
      succession,
      missing,
      doubtful: unread.map(({ name }) => name),
      strayNames: locator.strayNames,
      isObscured,
      startedAt,
    };
  }

  private isObscured(live: FoundFile | undefined): boolean {
    const { nearby, recogniser, log, locator } = this;
    if (!log.lastSearched) return nearby.wasDenied;
    const since = Math.min(...[log.lastSearched, ...locator.missing].map(({ mtimeMs = 0 }) => mtimeMs)) - ROUNDING_MS;
    const isHidden = (file: FoundFile): boolean =>
      file !== live && file.stats.mtimeMs > since && isOutOfReach(recogniser.failureOf(file) ?? {});
    return nearby.wasDenied || nearby.all.some(isHidden);
  }

  private async isDormant(): Promise<boolean> {
    const { path, log, context } = this;
    if (log.bookmarks.length === 0) return false;
    try {
      const isThere = (await statPath(path)) !== undefined;
      return isThere && !context.paths.has(path) && context.table.filesOf(log).length === 0;
    } catch (thrown) {
      if (!isOutOfReach(thrown)) throw thrown;
      context.badFiles.warnUnreachable(path, thrown);
      return true;
    }
  }

  private async findGenerations(
    live: FoundFile | undefined,
    present: Omit<LogNames, 'location'>,
  ): Promise<Generations> {
    const { path, nearby } = this;
    const { unseenAt } = this.context;
    const { lastSearched: last, bookmarks } = this.log;
    const { target, isLink } = present;
    const names = { ...present, location: last?.location };
    const wasUsed = (stats: ExactStats): boolean => bookmarks.some((bookmark) => bookmark.wasIn(stats));
    if (!last) {
      if (unseenAt === undefined || !live) return { certain: [], doubtful: [] };
      // The log may have come and been rotated before it was first seen. Older files may have been forgotten.
      const mtimeMs = Math.max(unseenAt, Date.now() - KEPT_MS);
      const unseen = {
        mtimeMs,
        namedMs: undefined,
        wasUsed,
        hasStarted: false,
        file: undefined,
        isMissing: false,
        hasLeft: false,
        successor: live,
      };
      const { certain, doubtful } = await findSuccession(names, unseen, nearby);
      const isOwn = ({ name }: FoundFile): boolean => name.startsWith((isLink && target) || path);
      return { certain: certain.filter(isOwn), doubtful: doubtful.filter(isOwn) };
    }
    const own = this.locator.located.get(last);
    if (own && own === live && last.hasStarted) return { certain: [], doubtful: [] };
    const { hasStarted, isKnown, mtimeMs: writtenAt = 0, namedMs = writtenAt } = last;
    // A file that could not be opened is itself a generation that nobody has read.
    const mtimeMs = !isKnown && last.isUnfinished ? writtenAt - ROUNDING_MS : writtenAt;
    const file = own === live ? undefined : own;
    const earlier = bookmarks.findLast(({ place }) => resembles(place, target ?? path));
    const example = file?.name ?? earlier?.place;
    const hasLeft = !live || !last.wasIn(live.stats);
    const seen = {
      hasLeft,
      mtimeMs,
      namedMs,
      wasUsed,
      hasStarted,
      file,
      example,
      isMissing: !own && isKnown,
      successor: live,
    };
    return findSuccession(names, seen, nearby);
  }

  private async isOvertaken(live: FoundFile | undefined): Promise<boolean> {
    const { nearby, recogniser, locator } = this;
    const wasReplaced = (failure: unknown): boolean => failure instanceof SeamlineError || isMissing(failure ?? {});
    if (nearby.all.some((file) => wasReplaced(recogniser.failureOf(file)))) return true;
    // A copy that was caught half made holds too little to be recognised.
    const mayBePartial = (file: FoundFile): boolean =>
      hasCompressedName(file.name) || (file !== live && locator.missing.some((bookmark) => bookmark.isKnown));
    const added = [...locator.verdicts].filter(([, { kind }]) => kind === 'new').map(([file]) => file);
    if (live && added.some((file) => file !== live) && (await this.wasTruncatedSinceJudged(live))) return true;
    return nearby.haveChanged(added.filter(mayBePartial));
  }

  /** If the live file was truncated during the search, its copy may wrongly have been judged to be new content. */
  private async wasTruncatedSinceJudged(live: FoundFile): Promise<boolean> {
    const verdict = this.locator.verdicts.get(live);
    if (verdict?.kind !== 'known' && (verdict?.kind !== 'new' || verdict.first.bytes.length === 0)) return false;
    const [now] = await statFiles([live.name]);
    if (!now) return true;
    const recogniser = new Recogniser(this.context.opening);
    if (verdict.kind === 'known')
      return !(await recogniser.holds(now, verdict.bookmark)) && !isOutOfReach(recogniser.failureOf(now) ?? {});
    const { offset, bytes } = verdict.first;
    return !bytes.equals(await recogniser.read(now, { offset, length: bytes.length }));
  }
}

/**
 * A time after the birth of the files that a directory has, and before that of any to come. The directory's own time
 * bounds it, since a server's clock may be behind this machine's.
 */
async function readFileClock(directory: string): Promise<number | undefined> {
  const now = Date.now();
  const stats = await statPath(directory).catch(ignore);
  return stats && Math.min(now - FILE_CLOCK_LAG_MS, stats.ctimeMs + ROUNDING_MS);
}
