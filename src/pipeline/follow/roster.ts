import type { Stats } from 'node:fs';
import { resolve } from 'node:path';
import { printable } from '../../errors/printable.js';
import type { FoundFile } from '../../sources/list-inputs.js';
import { Bookmark } from '../checkpoint/bookmark.js';
import type { Cutting } from '../planning/cutting.js';
import { FollowedFile } from './followed-file.js';
import { Survey } from './survey.js';

/** A file that looks like a copy of a live one is left alone this long after its last change, for the rotation to finish. */
const COPY_SETTLES_MS = 5000;
const MOST_RETIRED = 64;

type Trace = Pick<Bookmark, 'path' | 'inode' | 'mtimeMs'>;

export function identityOf({ dev, ino }: Stats): string {
  return `${dev}:${ino}`;
}

/** Keeps track of which content is in which file, as files appear, are renamed, copied, truncated and removed. */
export class Roster {
  /** In the order in which to read them: an older generation before a newer. */
  files: FollowedFile[] = [];
  /** Copies that hold nothing new, by identity, with their size and time. */
  private readonly spent = new Map<string, string>();
  private isFirstLook = true;

  constructor(
    private readonly bookmarks: Bookmark[],
    private readonly cutting: Cutting,
  ) {}

  /** Brings the roster in line with the files that the followed names lead to now. Returns whether it changed. */
  async reconcile(listed: FoundFile[]): Promise<boolean> {
    const rotated = await this.relist(listed);
    const attached = new Set(this.files.filter((file) => !file.isLost).map((file) => identityOf(file.stats)));
    const isFree = ({ stats }: FoundFile): boolean =>
      !attached.has(identityOf(stats)) && this.spent.get(identityOf(stats)) !== versionOf(stats);
    const unclaimed = listed.filter(isFree);
    const open = new Map(this.files.map((file) => [file.bookmark, file]));
    const lost = this.bookmarks.filter(
      (bookmark) => open.get(bookmark)?.isLost ?? (this.isFirstLook && !bookmark.isRetired),
    );
    this.isFirstLook = false;
    if (unclaimed.length + lost.length + rotated.length === 0) return false;

    const survey = new Survey(this.cutting.opening, isFree);
    const candidates = new Map(unclaimed.map((file) => [identityOf(file.stats), file]));
    const addCandidates = (files: FoundFile[]): FoundFile[] =>
      files.map((file) => {
        if (!candidates.has(identityOf(file.stats))) candidates.set(identityOf(file.stats), file);
        return candidates.get(identityOf(file.stats)) as FoundFile;
      });
    const inPlace = new Set(
      (
        await survey.recognise(
          unclaimed.filter((file) => lost.some((bookmark) => isAt(file, bookmark))),
          lost,
        )
      ).values(),
    );
    const moved = lost.filter((bookmark) => !inPlace.has(bookmark) || !bookmark.hasStarted);
    for (const bookmark of moved) addCandidates(await survey.hidingPlaces(bookmark));
    const generations = new Map<FoundFile, string>();
    for (const bookmark of [...moved, ...rotated]) {
      for (const file of addCandidates(await survey.laterGenerations(bookmark))) generations.set(file, bookmark.path);
    }
    // A file that was replaced by a longer copy of itself, as some editors and rsync do, goes on in that copy.
    const unlinked = this.files
      .filter((file) => !file.isListed && !file.isLost && file.stats.nlink === 0)
      .map((file) => file.bookmark);
    const dormant = this.bookmarks.filter(
      (bookmark) => (open.get(bookmark)?.isLost ?? true) || unlinked.includes(bookmark),
    );
    const matches = await survey.recognise([...candidates.values()], dormant);

    const isListed = new Set(unclaimed);
    for (const [found, bookmark] of matches) {
      if (bookmark.isRetired && !isListed.has(found) && !generations.has(found)) continue;
      await this.place(found, bookmark, isListed.has(found), open.get(bookmark));
    }
    for (const file of this.files) file.wasSearchedFor = file.isLost;
    const found = new Set(matches.values());
    for (const bookmark of lost) if (!found.has(bookmark) && !open.has(bookmark)) this.giveUp(bookmark);
    for (const file of new Set([...generations.keys(), ...unclaimed])) {
      if (matches.has(file) || !(await this.isNew(file, survey))) continue;
      const bookmark = new Bookmark().attach(file);
      if (!isListed.has(file)) bookmark.path = generations.get(file) as string;
      this.bookmarks.push(bookmark);
      await this.place(file, bookmark, isListed.has(file), undefined);
    }
    const order = new Map(this.bookmarks.map((bookmark, index) => [bookmark, index]));
    this.files.sort((a, b) => (order.get(a.bookmark) as number) - (order.get(b.bookmark) as number));
    return true;
  }

  /** The content has been read to its end for good. */
  async retire(file: FollowedFile): Promise<void> {
    this.files = this.files.filter((other) => other !== file);
    await file.close();
    file.bookmark.isRetired = true;
    const retired = this.bookmarks.filter((bookmark) => bookmark.isRetired && bookmark.toEntry().retired);
    if (retired.length > MOST_RETIRED) this.bookmarks.splice(this.bookmarks.indexOf(retired[0]), 1);
  }

  /** Notes each file's present name. Returns the contents after which a generation may have come and gone unseen. */
  private async relist(listed: FoundFile[]): Promise<Trace[]> {
    const byIdentity = new Map(listed.map((file) => [identityOf(file.stats), file]));
    const rotated: Trace[] = [];
    for (const file of this.files) {
      const found = byIdentity.get(identityOf(file.stats));
      const { bookmark } = file;
      file.listing = found?.stats;
      if (file.isLost) continue;
      // With nothing read yet, a copy-and-truncate leaves no trace in the file but its time.
      const mayHaveRotated = found ? !bookmark.hasStarted && found.stats.mtimeMs !== bookmark.mtimeMs : file.isListed;
      if (mayHaveRotated) rotated.push({ path: bookmark.path, inode: bookmark.inode, mtimeMs: bookmark.mtimeMs });
      file.isListed = found !== undefined;
      if (found) await file.moveTo(found);
      else if (!file.isOpen) file.isLost = true;
      else await file.refreshStats();
      if (found && (!bookmark.hasStarted || resolve(found.name) !== bookmark.path)) bookmark.attach(found);
    }
    return rotated;
  }

  private async place(
    found: FoundFile,
    bookmark: Bookmark,
    isListed: boolean,
    existing: FollowedFile | undefined,
  ): Promise<void> {
    const { path, mtimeMs } = bookmark;
    bookmark.attach(found);
    // A rotated file stays under its followed name, beside which it and its successors are looked for.
    if (!isListed) Object.assign(bookmark, { path, mtimeMs });
    const file = existing ?? new FollowedFile(found, bookmark, this.cutting);
    if (existing) await existing.moveTo(found);
    else this.files.push(file);
    file.isListed = isListed;
  }

  private async isNew(file: FoundFile, survey: Survey): Promise<boolean> {
    const isSettled = Date.now() - file.stats.ctimeMs > COPY_SETTLES_MS;
    const live = new Set(this.files.filter((other) => !other.isLost).map((other) => other.bookmark));
    for (const bookmark of this.bookmarks) {
      if (live.has(bookmark)) {
        if (!isSettled && (await survey.isCopyInProgress(file, bookmark))) return false;
      } else if (await survey.isShortCopy(file, bookmark)) {
        this.spent.set(identityOf(file.stats), versionOf(file.stats));
        return false;
      }
    }
    return true;
  }

  private giveUp(bookmark: Bookmark): void {
    bookmark.isRetired = true;
    if (!bookmark.hasStarted) return;
    this.cutting.config.onWarning(
      `${printable(bookmark.path)}: The file that the checkpoint stood in was truncated or removed, and no rotated copy was found. ` +
        `Whatever it had after line ${bookmark.reached.line} is lost.`,
    );
  }
}

function isAt(file: FoundFile, bookmark: Bookmark): boolean {
  return file.stats.ino === bookmark.inode && resolve(file.name) === bookmark.path;
}

function versionOf({ size, mtimeMs }: Stats): string {
  return `${size}:${mtimeMs}`;
}
