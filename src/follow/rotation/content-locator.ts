import { basename, dirname } from 'node:path';
import type { Bookmark } from '../../checkpoint/bookmark.js';
import { birthOf, isSameFile, versionOf } from '../../checkpoint/file-identity.js';
import { FINGERPRINT_BYTES } from '../../checkpoint/fingerprint-bytes.js';
import type { Recogniser } from '../../checkpoint/recognise.js';
import { isRotationOf, possibleOriginalsOf, resembles } from '../../checkpoint/rotated-names.js';
import { isRotatedCopy } from '../../checkpoint/rotation-signs.js';
import { isOutOfReach } from '../../sources/listing/file-stats.js';
import type { FoundFile } from '../../sources/listing/list-inputs.js';
import type { Log } from '../logs/log.js';
import { isShortCopy } from './copies.js';
import type { SearchContext, Verdict } from './findings.js';
import { ROUNDING_MS } from './generations.js';
import type { NearbyFiles } from './nearby-files.js';

type Test = (file: FoundFile, bookmark: Bookmark) => Promise<boolean>;

/** Finds the files that one log's contents are in now. */
export class ContentLocator {
  /** A file that was empty when last seen is located too, but gets no verdict, since it may now hold anything. */
  readonly located = new Map<Bookmark, FoundFile>();
  readonly verdicts = new Map<FoundFile, Verdict>();
  /** The contents to look for, the latest first. */
  private readonly sought: Bookmark[];
  private live: FoundFile | undefined;

  constructor(
    private readonly log: Log,
    private readonly context: SearchContext,
    private readonly recogniser: Recogniser,
    private readonly nearby: NearbyFiles,
  ) {
    // After a run that found none of them, as when a mount was empty, they are all looked for again.
    const isOver = (bookmark: Bookmark): boolean =>
      bookmark.isRetired || (bookmark.isGone && !bookmark.isObscured && !log.last?.isGone);
    this.sought = log.bookmarks.filter((bookmark) => !isOver(bookmark)).reverse();
  }

  get missing(): Bookmark[] {
    return this.sought.filter((bookmark) => !this.located.has(bookmark));
  }

  /** The unfamiliar names that contents have moved to. Only a new scan of the globs can tell whether they are followed. */
  get strayNames(): string[] {
    const isStray = (name: string, { path, place }: Bookmark): boolean =>
      name !== place && !resembles(name, place) && !resembles(name, path) && !this.context.paths.has(name);
    return [...this.located].flatMap(([bookmark, { name }]) => (isStray(name, bookmark) ? [name] : []));
  }

  /** Whether the file has a verdict, under this name or another. */
  hasVerdict({ stats }: FoundFile): boolean {
    return [...this.verdicts.keys()].some((other) => isSameFile(other.stats, stats));
  }

  /** Accounts for the files that are where they were, and finds out which of the others are lost. */
  async checkFiles(): Promise<void> {
    const files = this.context.table.filesOf(this.log).filter((file) => !file.isLost);
    await this.nearby.at(files.flatMap((file) => file.path ?? []));
    for (const file of files) {
      const [found] = await this.nearby.at(file.path === undefined ? [] : [file.path]);
      const isInPlace = found !== undefined && isSameFile(found.stats, file.stats);
      if (!isInPlace || file.isCurrent || versionOf(found.stats) !== versionOf(file.stats)) await file.verify();
      if (!isInPlace && !file.isOpen) file.isLost = true;
      if (!isInPlace) await file.identify();
      if (isInPlace && !file.isLost && file.bookmark.isKnown) this.locate(file.bookmark, found);
    }
  }

  /**
   * Tries the surest signs first. `live` is the file under the log's name, and `target` is where that leads if it is a
   * link.
   */
  async findMissing(live: FoundFile | undefined, target: string | undefined): Promise<void> {
    const { log, nearby, recogniser } = this;
    const atName = live ? [live] : [];
    this.live = live;
    await this.match(atName, this.isItsFile);
    const wanted = this.missing.filter((bookmark) => bookmark.isKnown || !live || !bookmark.wasIn(live.stats));
    if (wanted.length === 0) return;
    const places = [...new Set([log.path, target ?? log.path, ...wanted.map((bookmark) => bookmark.place)])];
    const around: FoundFile[] = [];
    for (const place of places) around.push(...(await nearby.around(place)));
    const isOther = ({ stats }: FoundFile): boolean => !live || !isSameFile(stats, live.stats);
    const beside = [...new Set(around)].filter(isOther).sort((a, b) => a.stats.mtimeMs - b.stats.mtimeMs);
    await this.match(beside, this.isItsFile);

    const rotations = beside.filter(({ name }) => places.some((place) => isRotationOf(name, place)));
    await this.matchCopies(
      rotations,
      async (file, bookmark) => isNoOlder(file, bookmark) && this.isCopy(file, bookmark),
    );
    for (const bookmark of this.missing.filter((each) => this.mayBeRenamed(each))) {
      const renamed = await nearby.withInode(bookmark.inode as number, places.map(dirname));
      await this.match(renamed.filter(isOther), this.isItsFile);
    }
    // Editors and rsync replace a file by a longer copy of itself. A link that now leads to another name is no such case.
    const latest = log.wasEmptied ? undefined : log.bookmarks.findLast((bookmark) => bookmark.isKnown);
    const isReplaceable = (bookmark: Bookmark): boolean =>
      bookmark === latest &&
      (bookmark === log.last || !bookmark.isGone) &&
      (!target || basename(bookmark.location ?? target) === basename(target));
    await this.matchCopies(
      atName,
      async (file, bookmark) => isReplaceable(bookmark) && recogniser.holds(file, bookmark),
    );
    await this.matchCopies(beside, (file, bookmark) =>
      file.name === bookmark.place ? recogniser.holds(file, bookmark) : this.isCopy(file, bookmark),
    );
    await this.findShortened(beside);
  }

  private readonly isItsFile: Test = async (file, bookmark) => {
    const { recogniser } = this;
    if (!bookmark.isKnown && file === this.live) return false;
    if (this.context.table.holderOf(file)?.bookmark === bookmark) return true;
    if (!bookmark.wasIn(file.stats)) return false;
    if (!bookmark.isKnown) return isNoOlder(file, bookmark) && this.mayHaveBeen(file, bookmark);
    // A file that permissions keep closed is accepted by its inode, and its content is checked once it can be opened.
    return (await recogniser.holds(file, bookmark)) || isOutOfReach(recogniser.failureOf(file) ?? {});
  };

  private isCopy(file: FoundFile, bookmark: Bookmark): Promise<boolean> {
    return isRotatedCopy(this.recogniser, file, bookmark, { isNameReused: this.live !== undefined, isFinished: false });
  }

  /** A file that was empty has only its inode to be known by, and that may have gone to any other since. */
  private mayHaveBeen({ name, stats }: FoundFile, { place }: Bookmark): boolean {
    const { paths, table } = this.context;
    if (name === place || resembles(name, place)) return true;
    if ([name, ...possibleOriginalsOf(name)].some((path) => paths.has(path) || table.logAt(path))) return false;
    return birthOf(stats) !== undefined && dirname(name) === dirname(place);
  }

  /** Whether a content may be under an unrelated name, which makes it worth looking up every name in its directory. */
  private mayBeRenamed(bookmark: Bookmark): boolean {
    const file = this.context.table.fileOf(bookmark);
    const isBeyondNames = file && !file.isLost && (file.isUnlinked || file.path === undefined);
    const isAtName = this.live !== undefined && bookmark.exactInode === this.live.stats.inode;
    return !isBeyondNames && bookmark.inode !== undefined && !isAtName;
  }

  /** Finds copies that lack a bookmark's tail, because it lay in lines written between the copying and the truncation. */
  private async findShortened(files: FoundFile[]): Promise<void> {
    const { recogniser, missing } = this;
    await this.matchCopies(
      files,
      async (file, bookmark) =>
        (await isShortCopy(recogniser, file, bookmark)) && recogniser.reaches(file, bookmark.reached.offset),
    );
    for (const bookmark of missing) {
      const file = this.located.get(bookmark);
      if (!file) continue;
      const length = Math.min(bookmark.reached.offset, FINGERPRINT_BYTES);
      const tail = await recogniser.read(file, { offset: bookmark.reached.offset - length, length });
      const first = await recogniser.firstBytesOf(file);
      this.verdicts.set(file, { kind: 'known', bookmark, shortened: { first, tail } });
    }
  }

  /** A content whose own file is intact and not deleted is still in that file, so no copy may take it over. */
  private matchCopies(files: FoundFile[], test: Test): Promise<void> {
    return this.match(files, async (file, bookmark) => {
      const own = this.context.table.fileOf(bookmark);
      return bookmark.isKnown && (!own || own.isLost || own.isUnlinked) && test(file, bookmark);
    });
  }

  private async match(files: FoundFile[], test: Test): Promise<void> {
    // Started bookmarks choose first, since the others have weaker fingerprints and could take the wrong file.
    for (const bookmark of this.missing.sort((a, b) => Number(b.hasStarted) - Number(a.hasStarted))) {
      for (const file of files) {
        const holder = this.context.table.holderOf(file)?.bookmark;
        const isFree = !this.verdicts.has(file) && (!holder?.isKnown || holder === bookmark);
        if (!isFree || !(await test(file, bookmark)) || this.hasVerdict(file)) continue;
        this.locate(bookmark, file);
        break;
      }
    }
  }

  private locate(bookmark: Bookmark, file: FoundFile): void {
    this.located.set(bookmark, file);
    if (bookmark.isKnown) this.verdicts.set(file, { kind: 'known', bookmark });
  }
}

function isNoOlder({ stats }: FoundFile, { mtimeMs = 0 }: Bookmark): boolean {
  return stats.mtimeMs > mtimeMs - ROUNDING_MS;
}
