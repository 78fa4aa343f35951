import { dirname } from 'node:path';
import { Refusal } from '../../errors/fault.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import { isMissing, isOutOfReach, statIfPresent } from '../../sources/file-stats.js';
import type { FoundFile } from '../../sources/list-inputs.js';
import type { Bookmark } from '../checkpoint/bookmark.js';
import { identityOf, isSameFile, versionOf } from '../checkpoint/file-identity.js';
import { FINGERPRINT_BYTES } from '../checkpoint/fingerprint-bytes.js';
import { Recogniser } from '../checkpoint/recognise.js';
import { hasCompressedName, isRotationOf } from '../checkpoint/rotated-names.js';
import { isRotatedCopy } from '../checkpoint/rotation-signs.js';
import { isShortCopy } from './copies.js';
import { findSuccession } from './find-succession.js';
import type { Findings, SearchContext, Verdict } from './findings.js';
import { FileJudge } from './judge-file.js';
import { resolveLink } from './link-targets.js';
import { Log } from './log.js';
import { NearbyFiles } from './nearby-files.js';

/**
 * One look at what became of one log: where its contents are, which generations came after them, and what has its name
 * now. It looks only at that log's own neighbours, and changes no bookmark, so it is simply repeated if a rotation
 * overtakes it.
 */
export class RotationSearch {
  private readonly log: Log;
  private readonly recogniser: Recogniser;
  private readonly nearby: NearbyFiles;
  private readonly verdicts = new Map<FoundFile, Verdict>();
  private readonly located = new Map<Bookmark, FoundFile>();
  private live: FoundFile | undefined;
  private target: string | undefined;
  /** The contents to find, the latest first. */
  private sought: Bookmark[] = [];

  constructor(
    private readonly path: string,
    private readonly context: SearchContext,
  ) {
    this.log = context.table.logAt(path) ?? new Log(path);
    this.recogniser = new Recogniser(context.opening);
    this.nearby = new NearbyFiles(context);
  }

  /** `undefined` where the files changed while they were looked at. */
  async run(): Promise<Findings | undefined> {
    const { path, log, context, verdicts, nearby } = this;
    const isFollowed = context.paths.has(path);
    if (await this.isDormant(isFollowed))
      return { path, target: log.target, verdicts, succession: [], missing: [], doubtful: [], isDormant: true };
    await this.checkOwnFiles();
    if (isFollowed) [this.live] = await nearby.at([path]);
    this.target = await resolveLink(path);
    await this.locateContents();
    const { certain, doubtful } = await this.findGenerations();
    const succession = [...certain, ...(this.live ? [this.live] : [])];
    const judge = new FileJudge(path, context, this.recogniser, new Set(this.located.keys()));
    for (const file of succession) {
      if (!verdicts.has(file))
        verdicts.set(file, this.isJudged(file) ? { kind: 'duplicate' } : await judge.judge(file));
    }
    const unread = doubtful.filter(
      (file) => file.stats.size > 0 && !this.isJudged(file) && !context.table.holderOf(file),
    );
    const missing = this.missing;
    for (const original of judge.originals) {
      await original.verify();
      // A copy looks new once its original has been truncated.
      if (original.isLost) return void context.requestSearch(original.bookmark.path);
    }
    if (await this.isOvertaken()) return undefined;
    return { path, target: this.target, verdicts, succession, missing, doubtful: unread.map(({ name }) => name) };
  }

  private get missing(): Bookmark[] {
    return this.sought.filter((bookmark) => !this.located.has(bookmark));
  }

  private async isDormant(isFollowed: boolean): Promise<boolean> {
    const { path, context } = this;
    if (this.log.bookmarks.length === 0) return false;
    try {
      const isThere = (await statIfPresent(path)) !== undefined;
      return isThere && !isFollowed && context.table.filesOf(this.log).length === 0;
    } catch (thrown) {
      if (!isOutOfReach(thrown)) throw thrown;
      context.badFiles.warnUnreachable(path, thrown);
      return true;
    }
  }

  private async checkOwnFiles(): Promise<void> {
    const { log, context } = this;
    for (const file of context.table.filesOf(log)) {
      if (file.isLost) continue;
      const [found] = await this.nearby.at(file.path === undefined ? [] : [file.path]);
      const isInPlace = found !== undefined && isSameFile(found.stats, file.stats);
      if (!isInPlace || file.isCurrent || versionOf(found.stats) !== versionOf(file.stats)) await file.verify();
      if (!isInPlace && !file.isOpen) file.isLost = true;
      if (!isInPlace) await file.identify();
      if (isInPlace && !file.isLost && file.bookmark.isKnown) this.locate(file.bookmark, found);
    }
    // After a run that found none of them, as when a mount was empty, they are all looked for again.
    const isOver = (bookmark: Bookmark): boolean => bookmark.isRetired || (bookmark.isGone && !log.last?.isGone);
    this.sought = log.bookmarks.filter((bookmark) => !isOver(bookmark)).reverse();
  }

  /** From the surest sign to the weakest, each looked for only if a content is still missing. */
  private async locateContents(): Promise<void> {
    const { path, log, live, target, nearby, recogniser, context } = this;
    const atName = live ? [live] : [];
    await this.match(atName, (file, bookmark) => this.isItsFile(file, bookmark));
    const wanted = this.missing.filter((bookmark) => bookmark.isKnown || !live || !bookmark.wasIn(live.stats));
    if (wanted.length === 0) return;
    const places = [...new Set([path, target ?? path, ...wanted.map((bookmark) => bookmark.place)])];
    const found: FoundFile[] = [];
    for (const place of places) found.push(...(await nearby.around(place)));
    const beside = [...new Set(found)]
      .filter((file) => file !== live)
      .sort((a, b) => a.stats.mtimeMs - b.stats.mtimeMs);
    await this.match(beside, (file, bookmark) => this.isItsFile(file, bookmark));

    // A file that is open and still linked is somewhere else, so no other file is its continuation.
    const mayBeCopied = (bookmark: Bookmark): boolean => {
      const file = context.table.fileOf(bookmark);
      return bookmark.isKnown && (!file || file.isLost || file.isUnlinked);
    };
    const isCopy = async (file: FoundFile, bookmark: Bookmark): Promise<boolean> =>
      mayBeCopied(bookmark) &&
      isRotatedCopy(recogniser, file, bookmark, { isNameReused: Boolean(live), isFinished: false });
    // Some compressors keep only the whole seconds of a time.
    const isRecent = ({ stats }: FoundFile, { mtimeMs = 0 }: Bookmark): boolean => stats.mtimeMs > mtimeMs - 1000;
    const rotations = beside.filter(({ name }) => isRotationOf(name, path) || isRotationOf(name, target ?? path));
    await this.match(
      rotations,
      async (file, bookmark) => file.stats.mtimeMs >= (bookmark.mtimeMs ?? 0) && isCopy(file, bookmark),
    );
    for (const bookmark of this.missing) {
      const file = context.table.fileOf(bookmark);
      const isBeyondNames = file && !file.isLost && (file.isUnlinked || file.path === undefined);
      if (isBeyondNames || bookmark.inode === undefined || bookmark.inode === live?.stats.ino) continue;
      const renamed = (await nearby.withInode(bookmark.inode, places.map(dirname))).filter((each) => each !== live);
      await this.match(renamed, (each, other) => this.isItsFile(each, other));
    }
    await this.match(
      beside,
      async (file, bookmark) => isRecent(file, bookmark) && hasCompressedName(file.name) && isCopy(file, bookmark),
    );
    // As editors and rsync do, or a move to another disk.
    const latest = log.bookmarks.findLast((bookmark) => bookmark.isKnown);
    const isReplaced = (bookmark: Bookmark): boolean =>
      bookmark === latest &&
      !log.wasEmptied &&
      (bookmark === log.last || !bookmark.isGone) &&
      (bookmark.location === target || !target);
    await this.match(
      atName,
      async (file, bookmark) => mayBeCopied(bookmark) && isReplaced(bookmark) && recogniser.holds(file, bookmark),
    );
    await this.match(beside, async (file, bookmark) =>
      file.name === bookmark.place ? mayBeCopied(bookmark) && recogniser.holds(file, bookmark) : isCopy(file, bookmark),
    );
    await this.findShortened(beside, mayBeCopied);
  }

  private async isItsFile(file: FoundFile, bookmark: Bookmark): Promise<boolean> {
    const { recogniser } = this;
    if (this.context.table.holderOf(file)?.bookmark === bookmark) return bookmark.isKnown || file !== this.live;
    if (!bookmark.wasIn(file.stats)) return false;
    if (!bookmark.isKnown) return file !== this.live && file.stats.mtimeMs >= (bookmark.mtimeMs ?? 0);
    if (await recogniser.holds(file, bookmark)) return true;
    // One that may not be opened is checked when it can be.
    return isOutOfReach(recogniser.failureOf(file) ?? {});
  }

  /** A checkpoint's tail can lie past its offset, among the lines that were written between a copy and the truncation. */
  private async findShortened(files: FoundFile[], mayBeCopied: (bookmark: Bookmark) => boolean): Promise<void> {
    const { recogniser } = this;
    const before = this.missing;
    await this.match(
      files,
      async (file, bookmark) =>
        mayBeCopied(bookmark) &&
        (await isShortCopy(recogniser, file, bookmark)) &&
        recogniser.reaches(file, bookmark.reached.offset),
    );
    for (const bookmark of before) {
      const file = this.located.get(bookmark);
      if (!file) continue;
      const length = Math.min(bookmark.reached.offset, FINGERPRINT_BYTES);
      const tail = await recogniser.read(file, { offset: bookmark.reached.offset - length, length });
      this.verdicts.set(file, {
        kind: 'known',
        bookmark,
        shortened: { first: await recogniser.firstBytesOf(file), tail },
      });
    }
  }

  private async findGenerations(): Promise<{ certain: FoundFile[]; doubtful: FoundFile[] }> {
    const { path, target, live, nearby, context } = this;
    const { last } = this.log;
    const names = { path, target, location: last?.location };
    if (!last) {
      if (context.unseenAt === undefined || !live) return { certain: [], doubtful: [] };
      // The log may have come and been rotated before it was first seen.
      const unseen = {
        mtimeMs: context.unseenAt,
        hasStarted: false,
        file: undefined,
        isMissing: false,
        successor: live,
      };
      const { certain } = await findSuccession(names, unseen, nearby, context.listings);
      return { certain: certain.filter(({ name }) => name.startsWith(target ?? path)), doubtful: [] };
    }
    const own = this.located.get(last);
    if (own && own === live && last.hasStarted) return { certain: [], doubtful: [] };
    const file = own ?? (await nearby.around(target ?? path)).find(({ stats }) => last.isRetired && last.wasIn(stats));
    const { mtimeMs = 0, hasStarted } = last;
    const seen = {
      mtimeMs,
      hasStarted,
      file: file === live ? undefined : file,
      isMissing: !file && last.isKnown,
      successor: live,
    };
    const { certain, doubtful } = await findSuccession(names, seen, nearby, context.listings);
    return { certain: certain.filter((each) => each === own || each !== file), doubtful };
  }

  private async match(
    files: FoundFile[],
    test: (file: FoundFile, bookmark: Bookmark) => Promise<boolean>,
  ): Promise<void> {
    // One that has not started knows too little to be let take the file of one that has.
    for (const bookmark of this.missing.sort((a, b) => Number(b.hasStarted) - Number(a.hasStarted))) {
      for (const file of files) {
        const holder = this.context.table.holderOf(file)?.bookmark;
        const isFree = !this.isJudged(file) && (!holder?.isKnown || holder === bookmark);
        const isLiveAgain = file !== this.live && this.live && isSameFile(file.stats, this.live.stats);
        if (!isFree || isLiveAgain || !(await test(file, bookmark))) continue;
        this.locate(bookmark, file);
        break;
      }
    }
  }

  /** A file that was empty when last seen has yet to be judged, since it may have become anything. */
  private locate(bookmark: Bookmark, file: FoundFile): void {
    this.located.set(bookmark, file);
    if (bookmark.isKnown) this.verdicts.set(file, { kind: 'known', bookmark });
  }

  /** Under this name or another. */
  private isJudged({ stats }: FoundFile): boolean {
    return [...this.verdicts.keys()].some((other) => identityOf(other.stats) === identityOf(stats));
  }

  private async isOvertaken(): Promise<boolean> {
    const { nearby, recogniser } = this;
    const wasReplaced = (failure: unknown): boolean =>
      failure !== undefined &&
      !(failure instanceof Refusal) &&
      (failure instanceof SeamlineError || isMissing(failure));
    if (nearby.all.some((file) => wasReplaced(recogniser.failureOf(file)))) return true;
    // A copy that was caught half made holds too little to be recognised.
    const mayBePartial = (file: FoundFile): boolean =>
      hasCompressedName(file.name) || (file !== this.live && this.missing.length > 0);
    const added = [...this.verdicts].filter(([, { kind }]) => kind === 'new').map(([file]) => file);
    return nearby.haveChanged(added.filter(mayBePartial));
  }
}
