import type { Bookmark } from '../../checkpoint/bookmark.js';
import type { Recogniser } from '../../checkpoint/recognise.js';
import { hasCompressedName, isNamedAfter, possibleOriginalsOf, resembles } from '../../checkpoint/rotated-names.js';
import { describeRepeat, isRotatedCopy } from '../../checkpoint/rotation-signs.js';
import { Refusal } from '../../errors/fault.js';
import type { FoundFile } from '../../sources/listing/list-inputs.js';
import { statFiles } from '../disk/small-calls.js';
import type { FollowedFile } from '../reading/followed-file.js';
import { isCopyInProgress, isFresh, isShortCopy } from './copies.js';
import type { SearchContext, Verdict } from './findings.js';

/** Decides what the files hold that a search of one log has not accounted for by that log's own contents. */
export class FileJudge {
  /**
   * The files that a new file was compared with and did not copy. That finding stands only if they are still intact
   * afterwards.
   */
  readonly originals = new Set<FollowedFile>();

  constructor(
    private readonly logPath: string,
    private readonly context: SearchContext,
    private readonly recogniser: Recogniser,
    /** The contents that this search has found already. */
    private readonly taken: Set<Bookmark>,
  ) {}

  /** `file` is either under the log's name, or a generation of it. */
  async judge(file: FoundFile): Promise<Verdict> {
    const { context, recogniser } = this;
    const other = context.table.fileWith(file.stats);
    if (other?.bookmark.isKnown && other.path !== file.name) await this.verify(other);
    const holder = context.table.holderOf(file);
    if (holder?.bookmark.isKnown || (holder && holder.path !== file.name && (await this.hasOtherName(holder)))) {
      const isElsewhere = holder.path !== file.name && (await this.hasOtherName(holder));
      return isElsewhere || this.taken.has(holder.bookmark) ? { kind: 'duplicate' } : this.take(holder.bookmark);
    }
    const alike = (await context.getIndex().find(file, recogniser)).filter((each) => !this.taken.has(each)).reverse();
    const known = (await this.findRenamed(file, alike)) ?? (await this.findCopied(file, alike));
    if (known) return known;
    const originals = this.originalsOf(file);
    // An empty file that once had the log's name is not a copy in progress, and its writer may yet write to it.
    const isOwnBlank = file.stats.size === 0 && [...this.taken].some((each) => !each.isKnown && each.wasIn(file.stats));
    for (const path of isOwnBlank ? [] : originals) {
      if (await isCopyInProgress(recogniser, file, path)) return { kind: 'undecided' };
      const original = context.table.fileAt(path);
      if (original && !original.isLost) this.originals.add(original);
    }
    for (const bookmark of originals.flatMap((path) => context.table.logAt(path)?.bookmarks ?? []))
      if (this.isKnownVacant(bookmark) && (await isShortCopy(recogniser, file, bookmark))) return { kind: 'duplicate' };
    return this.takeAsNew(file, alike);
  }

  private async findRenamed(file: FoundFile, alike: Bookmark[]): Promise<Verdict | undefined> {
    for (const bookmark of alike) {
      if (
        bookmark.wasIn(file.stats) &&
        (await this.recogniser.holds(file, bookmark)) &&
        (await this.isVacant(bookmark, file))
      )
        return this.take(bookmark);
    }
    return undefined;
  }

  private async findCopied(file: FoundFile, alike: Bookmark[]): Promise<Verdict | undefined> {
    const { table, paths } = this.context;
    const isGeneration = file.name !== this.logPath;
    for (const bookmark of alike) {
      const holder = table.fileOf(bookmark);
      // A content that was given up had been looked for beside its log, so a file that appears there later is probably
      // newer.
      const isFinished = bookmark.isRetired || (isGeneration && bookmark.isGone && !table.holderOf(file));
      // The table may not know of a successor yet, so the disk is asked, but only for names whose verdict depends on it.
      const matters = hasCompressedName(file.name) || resembles(file.name, bookmark.path);
      const isNameReused = matters && (await statFiles([bookmark.path])).length > 0;
      if (!(await isRotatedCopy(this.recogniser, file, bookmark, { isNameReused, isFinished }))) continue;
      if (await this.isVacant(bookmark, file)) return this.take(bookmark);
      const isBeingCompressed = !paths.has(holder?.path ?? '') || isNamedAfter(file.name, bookmark.path);
      if (!isGeneration && hasCompressedName(file.name) && isFresh(file) && isBeingCompressed)
        return { kind: 'undecided' };
    }
    return undefined;
  }

  private async takeAsNew(file: FoundFile, alike: Bookmark[]): Promise<Verdict> {
    const { recogniser } = this;
    const first = await recogniser.firstBytesOf(file);
    // The generations of one log may well begin alike, so among those only one that has just gone missing counts.
    const mayRepeat = ({ path, isGone }: Bookmark): boolean =>
      file.name === this.logPath ? path !== this.logPath : path === this.logPath && !isGone;
    const gone = alike.find((each) => each.hasStarted && mayRepeat(each) && this.isKnownVacant(each));
    const isRepeat = gone && (await recogniser.holds(file, gone)) && (await this.isVacant(gone, file));
    const warning = isRepeat ? describeRepeat(this.context.paths.nameOf(file.name), gone) : undefined;
    // It ends too early to tell what it holds. A compressor may yet finish it.
    if (recogniser.failureOf(file) instanceof Refusal)
      return { kind: 'new', first: { offset: 0, bytes: Buffer.alloc(0) }, isCutOff: true };
    return { kind: 'new', first, isCutOff: false, warning };
  }

  private take(bookmark: Bookmark): Verdict {
    this.taken.add(bookmark);
    return { kind: 'known', bookmark };
  }

  /** The followed paths of which a file is named as a copy. */
  private originalsOf({ name }: FoundFile): string[] {
    const { table, paths } = this.context;
    const named = possibleOriginalsOf(name).filter(
      (path) => isNamedAfter(name, path) && (paths.has(path) || table.fileAt(path) || table.logAt(path)),
    );
    return [...new Set(name === this.logPath ? named : [this.logPath, ...named])];
  }

  /** Whether a file still has its own path, and that is a followed one. */
  private async hasOtherName(file: FollowedFile): Promise<boolean> {
    if (file.path === undefined || !this.context.paths.has(file.path)) return false;
    const [found] = await statFiles([file.path]);
    return found !== undefined && this.context.table.holderOf(found) === file;
  }

  private isKnownVacant(bookmark: Bookmark): boolean {
    const file = this.context.table.fileOf(bookmark);
    return !this.taken.has(bookmark) && (!file || file.isLost || file.isUnlinked);
  }

  /** Whether no file other than `candidate` holds a content. */
  private async isVacant(bookmark: Bookmark, candidate: FoundFile): Promise<boolean> {
    const file = this.context.table.fileOf(bookmark);
    if (file) {
      await this.verify(file);
      return file.isLost || file.isUnlinked;
    }
    if (bookmark.isGone) return true;
    // The bookmark comes from an earlier run, and the search for its log has not finished, so the disk is asked.
    const [there] = await statFiles([bookmark.place]);
    return !there || there.name === candidate.name || !(await this.recogniser.holds(there, bookmark));
  }

  private async verify(file: FollowedFile): Promise<void> {
    if (file.isLost) return;
    await file.verify();
    if (file.isLost) this.context.requestSearch(file.bookmark.path);
  }
}
