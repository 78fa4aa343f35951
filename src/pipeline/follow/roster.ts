import { resolve } from 'node:path';
import { printable } from '../../errors/printable.js';
import type { FoundFile } from '../../sources/list-inputs.js';
import { Bookmark } from '../checkpoint/bookmark.js';
import type { Cutting } from '../planning/cutting.js';
import { FollowedFile } from './followed-file.js';
import { identityOf, type Trace } from './neighbourhood.js';
import { type Findings, Survey } from './survey.js';

/** Finished contents are remembered so that their compressed copies are known: this many, and one more per file. */
const RETIRED_KEPT = 64;

/** Keeps track of which content is in which file, as files appear, are renamed, copied, truncated and removed. */
export class Roster {
  /** In the order of their bookmarks, which has an older generation before a newer. */
  files: FollowedFile[] = [];
  /** Copies that hold nothing new, by identity, with their size and time. */
  private readonly ignored = new Map<string, string>();
  /** Contents that have left their name, by that name, until a survey has looked for what came after them. */
  private readonly traces = new Map<string, Trace>();
  /** Bookmarks of an earlier run whose files have yet to be looked for. */
  private inherited: Bookmark[];

  constructor(
    private readonly bookmarks: Bookmark[],
    private readonly cutting: Cutting,
    private readonly isExcluded: (path: string) => boolean,
  ) {
    this.inherited = bookmarks.filter((bookmark) => !bookmark.isRetired);
  }

  /**
   * Brings the roster in line with the files that the followed names lead to. It is `'outdated'` where they moved
   * meanwhile, and must be given a new listing before any file is read.
   */
  async reconcile(listed: FoundFile[]): Promise<'same' | 'changed' | 'outdated'> {
    const unstarted = await this.relist(listed);
    const { bookmarks, files, traces, isExcluded } = this;
    const held = new Set(files.filter((file) => !file.isLost).map((file) => identityOf(file.stats)));
    const isFree = (file: FoundFile): boolean =>
      !held.has(identityOf(file.stats)) && this.ignored.get(identityOf(file.stats)) !== versionOf(file);
    const unclaimed = listed.filter(isFree);
    const lost = [...this.inherited, ...files.filter((file) => file.isLost).map((file) => file.bookmark)];
    if (unclaimed.length + unstarted.length + lost.length + traces.size === 0) return 'same';

    const question = { bookmarks, files, lost, unclaimed, unstarted, traces, isFree, isExcluded };
    const findings = await new Survey(question, this.cutting.opening).conduct();
    if (!findings) return 'outdated';
    await this.apply(findings, new Set(unclaimed));
    return 'changed';
  }

  /** The content has been read to its end for good. */
  async retire(file: FollowedFile): Promise<void> {
    this.files = this.files.filter((other) => other !== file);
    file.bookmark.isRetired = true;
    this.forgetOldest();
    await file.close();
  }

  /** Notes each file's present name. Returns the changed files from which no record has come yet. */
  private async relist(listed: FoundFile[]): Promise<FollowedFile[]> {
    const byIdentity = new Map(listed.map((file) => [identityOf(file.stats), file]));
    const unstarted: FollowedFile[] = [];
    for (const file of this.files) {
      if (file.isLost) continue;
      const { bookmark } = file;
      const found = byIdentity.get(identityOf(file.stats));
      const hasLeft = found ? resolve(found.name) !== bookmark.path : file.isListed;
      if (hasLeft && !this.traces.has(bookmark.path)) this.traces.set(bookmark.path, { ...bookmark, bookmark });
      if (hasLeft && found) bookmark.path = resolve(found.name);
      await file.relist(found);
      if (found && !bookmark.hasStarted && versionOf(found) !== file.surveyedVersion) unstarted.push(file);
    }
    return unstarted;
  }

  /** Nothing is awaited until the bookmarks are complete, since a checkpoint may be saved at any pause. */
  private async apply(findings: Findings, listed: Set<FoundFile>): Promise<void> {
    const { bookmarks } = this;
    const files = new Map(this.files.map((file) => [file.bookmark, file]));
    const closing: Promise<void>[] = [];
    const place = (found: FoundFile, bookmark: Bookmark, followedPath: string): void => {
      bookmark.attach(found);
      // A rotated file stays under its followed name, beside which it and its successors are looked for.
      if (!listed.has(found)) bookmark.path = followedPath;
      closing.push(files.get(bookmark)?.close() ?? Promise.resolve());
      const file = new FollowedFile(found, bookmark, this.cutting, listed.has(found));
      file.surveyedVersion = versionOf(found);
      files.set(bookmark, file);
    };

    for (const [found, bookmark] of findings.matches) {
      if (findings.shortened.has(bookmark)) bookmark.forgetTail();
      place(found, bookmark, bookmark.path);
    }
    for (const [file, name] of findings.renamed) file.name = name;
    for (const [file, head] of findings.heads) {
      file.surveyedVersion = versionOf(file.listing as FoundFile);
      file.bookmark.attach(file.listing as FoundFile).identify(head);
    }
    for (const { found, head, followedPath, successor } of findings.newcomers) {
      const bookmark = new Bookmark().identify(head);
      const index = bookmarks.findIndex(
        (other) => other === successor || (other.path === followedPath && files.get(other)?.isCurrent),
      );
      bookmarks.splice(index < 0 ? bookmarks.length : index, 0, bookmark);
      place(found, bookmark, followedPath);
    }
    for (const found of findings.spent) this.ignored.set(identityOf(found.stats), versionOf(found));
    for (const bookmark of this.inherited) if (!files.has(bookmark)) this.giveUp(bookmark, findings);
    for (const file of files.values()) file.wasSearchedFor = findings.sought.has(file.bookmark) && file.isLost;

    this.inherited = [];
    this.traces.clear();
    this.files = bookmarks.flatMap((bookmark) => files.get(bookmark) ?? []);
    this.forgetOldest();
    await Promise.all(closing);
  }

  private giveUp(bookmark: Bookmark, { unfollowed }: Findings): void {
    bookmark.isRetired = true;
    if (!bookmark.isKnown || bookmark.wasReadWhole || unfollowed.has(bookmark)) return;
    this.cutting.config.onWarning(
      `${printable(bookmark.path)}: The file that the checkpoint stood in was truncated or removed, and no rotated ` +
        `copy was found beside it. If it had more than ${bookmark.reached.line} lines, the rest are lost.`,
    );
  }

  private forgetOldest(): void {
    const { bookmarks } = this;
    const finished = bookmarks.filter((bookmark) => bookmark.isRetired && bookmark.isSettled);
    for (const bookmark of finished.slice(0, -(RETIRED_KEPT + this.files.length)))
      bookmarks.splice(bookmarks.indexOf(bookmark), 1);
  }
}

function versionOf({ stats }: FoundFile): string {
  return `${stats.size}:${stats.mtimeMs}`;
}
