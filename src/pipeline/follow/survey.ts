import { resolve } from 'node:path';
import { type FoundFile, statAll } from '../../sources/list-inputs.js';
import type { OpenOptions } from '../../sources/open-input.js';
import type { Bookmark, Head } from '../checkpoint/bookmark.js';
import { Recogniser } from '../checkpoint/recognise.js';
import { isCopyInProgress, isShortCopy } from './copies.js';
import type { FollowedFile } from './followed-file.js';
import { readHead } from './head.js';
import { identityOf, Neighbourhood, type Trace } from './neighbourhood.js';
import { isNamedAfter, isRelative, withoutCompression } from './rotated-names.js';

export interface Question {
  bookmarks: Bookmark[];
  files: FollowedFile[];
  /** Contents whose file is not known. */
  lost: Bookmark[];
  /** Files under a followed name whose content is not known. */
  unclaimed: FoundFile[];
  /** With no record read yet, a copy-and-truncate leaves no sign in these but a new time. */
  unstarted: FollowedFile[];
  traces: Map<string, Trace>;
  isFree(file: FoundFile): boolean;
  isExcluded(path: string): boolean;
}

/** A content that has no bookmark yet. */
interface Newcomer {
  found: FoundFile;
  head: Head;
  /** The followed name that it has or had. */
  followedPath: string;
  /** A content that must be read after it. */
  successor?: Bookmark;
}

export interface Findings {
  /** The contents that were looked for. */
  sought: Set<Bookmark>;
  matches: Map<FoundFile, Bookmark>;
  /** Contents that go on in a copy that lacks the last of what had been read. */
  shortened: Set<Bookmark>;
  /** Contents that are still at their path, which this run does not follow. */
  unfollowed: Set<Bookmark>;
  renamed: Map<FollowedFile, string>;
  heads: Map<FollowedFile, Head>;
  /** Oldest first. */
  newcomers: Newcomer[];
  /** Files to pass over for as long as they stay as they are. */
  spent: FoundFile[];
}

/** One look at which content is in which file. It changes no bookmark, so it can be repeated if a rotation overtakes it. */
export class Survey {
  private readonly findings: Findings;
  private readonly recogniser: Recogniser;
  private readonly neighbourhood: Neighbourhood;
  /** Files that may hold a content, by identity. */
  private readonly candidates: Map<string, FoundFile>;
  private readonly listed: Set<FoundFile>;
  private readonly mayBeCopies = new Set<FoundFile>();
  /** The heads that the findings rest on. */
  private readonly heads = new Map<FoundFile, Head>();

  constructor(
    private readonly question: Question,
    private readonly opening: OpenOptions,
  ) {
    this.recogniser = new Recogniser(opening);
    this.neighbourhood = new Neighbourhood(question.isExcluded);
    this.listed = new Set(question.unclaimed);
    this.candidates = new Map(question.unclaimed.map((file) => [identityOf(file.stats), file]));
    this.findings = {
      ...{ sought: new Set(question.lost), matches: new Map(), shortened: new Set(), unfollowed: new Set() },
      ...{ renamed: new Map(), heads: new Map(), newcomers: [], spent: [] },
    };
  }

  /** `undefined` where the files changed while they were looked at. */
  async conduct(): Promise<Findings | undefined> {
    const { question, findings } = this;
    const live = question.files.filter((file) => !file.isLost);
    for (const file of question.unstarted) findings.heads.set(file, await this.headOf(file.listing as FoundFile));
    const traces = await this.findLost();
    const lineages = new Map<string, FoundFile[]>();
    for (const trace of traces) lineages.set(trace.path, await this.generationsAfter(trace));
    const generations = new Map<FoundFile, string>();
    for (const [path, files] of lineages)
      for (const file of files.flatMap((each) => this.consider(each) ?? [])) generations.set(file, path);
    const unknown = new Set([...generations.keys(), ...question.unclaimed]);
    await this.findFinished([...unknown], live);
    for (const file of unknown)
      if (!findings.matches.has(file)) await this.judge(file, generations.get(file) ?? resolve(file.name), live);
    for (const newcomer of findings.newcomers)
      newcomer.successor = this.successorOf(newcomer.found, lineages.get(newcomer.followedPath) ?? [], live);
    return (await this.isStillTrue(traces, live)) ? findings : undefined;
  }

  /** Matches the lost contents. Returns the last content of each name that may have had others since. */
  private async findLost(): Promise<Trace[]> {
    const { question, findings } = this;
    const known = question.lost.filter((bookmark) => bookmark.isKnown);
    const inodes = new Set(known.map(({ inode, path }) => `${inode}:${path}`));
    await this.match(
      question.unclaimed.filter(({ name, stats }) => inodes.has(`${stats.ino}:${resolve(name)}`)),
      known.filter((bookmark) => bookmark.hasStarted),
      () => false,
    );
    for (const bookmark of this.unmatched(question.lost)) {
      for (const file of await this.neighbourhood.beside(bookmark.path)) {
        if (file.name !== bookmark.path) {
          if (file.stats.ino === bookmark.inode || isRelative(file.name, bookmark.path)) this.consider(file);
        } else if (await this.isUnfollowed(file, bookmark)) findings.unfollowed.add(bookmark);
      }
    }
    const sought = known.filter((bookmark) => !findings.unfollowed.has(bookmark));
    await this.match([...this.candidates.values()], sought);
    await this.findShortened(this.unmatched(sought));

    const names = new Set([
      ...question.lost.filter((bookmark) => !findings.unfollowed.has(bookmark)).map(({ path }) => path),
      ...question.unclaimed.map(({ name }) => resolve(name)),
      ...question.unstarted.map(({ bookmark }) => bookmark.path),
    ]);
    const traces = new Map<string, Trace>();
    for (const bookmark of question.bookmarks)
      if (names.has(bookmark.path)) traces.set(bookmark.path, { ...bookmark, bookmark });
    for (const [file, bookmark] of findings.matches)
      if (bookmark.hasStarted && resolve(file.name) === bookmark.path) traces.delete(bookmark.path);
    return [...new Map([...traces, ...question.traces]).values()];
  }

  /** The content is checked, since a successor that was created a moment ago is missing from the listing too. */
  private async isUnfollowed(file: FoundFile, bookmark: Bookmark): Promise<boolean> {
    const isListed = this.listed.has(this.candidates.get(identityOf(file.stats)) as FoundFile);
    if (isListed || !this.question.isFree(file)) return false;
    return bookmark.isKnown ? this.recogniser.holds(file, bookmark) : file.stats.ino === bookmark.inode;
  }

  /** A checkpoint's tail can lie past its offset, among the lines that were written between a copy and the truncation. */
  private async findShortened(bookmarks: Bookmark[]): Promise<void> {
    const { findings, recogniser } = this;
    for (const bookmark of bookmarks) {
      for (const file of this.candidates.values()) {
        if (findings.matches.has(file) || findings.shortened.has(bookmark)) continue;
        if (!(await isShortCopy(recogniser, file, bookmark))) continue;
        if (!(await recogniser.reaches(file, bookmark.reached.offset))) continue;
        findings.matches.set(file, bookmark);
        findings.shortened.add(bookmark);
      }
    }
  }

  private async generationsAfter(trace: Trace): Promise<FoundFile[]> {
    const { question, findings, neighbourhood } = this;
    const { bookmark, path, mtimeMs = 0 } = trace;
    const beside = await neighbourhood.beside(path);
    for (const file of question.files) {
      if (file.isListed || file.isLost || file.bookmark.path !== path) continue;
      const found = beside.find(({ stats }) => identityOf(stats) === identityOf(file.stats));
      if (found) findings.renamed.set(file, found.name);
    }
    const byInode = beside.find((file) => file.stats.ino === bookmark.inode);
    const matched = [...findings.matches].find(([, other]) => other === bookmark)?.[0];
    const own = matched ?? (byInode && !question.isFree(byInode) ? byInode : undefined);
    const later = await neighbourhood.generationsAfter(trace, own);
    // A file that was empty has only its inode to be known by.
    if (!bookmark.isKnown && byInode && !later.includes(byInode))
      if (isRelative(byInode.name, path) && byInode.stats.mtimeMs >= mtimeMs) later.unshift(byInode);
    return later;
  }

  /** The content in the first later generation that has a bookmark already. */
  private successorOf(file: FoundFile, lineage: FoundFile[], live: FollowedFile[]): Bookmark | undefined {
    const identities = lineage.map(({ stats }) => identityOf(stats));
    const index = identities.indexOf(identityOf(file.stats));
    const bookmarkIn = (identity: string): Bookmark | undefined =>
      this.findings.matches.get(this.candidates.get(identity) as FoundFile) ??
      live.find(({ stats }) => identityOf(stats) === identity)?.bookmark;
    return index < 0
      ? undefined
      : identities
          .slice(index + 1)
          .map(bookmarkIn)
          .find(Boolean);
  }

  /** Matches contents that are retired, or whose file was replaced by a copy, as compressors, editors and rsync do. */
  private async findFinished(files: FoundFile[], live: FollowedFile[]): Promise<void> {
    const { bookmarks, lost } = this.question;
    const unlinked = live.filter((file) => file.isUnlinked && file.bookmark.isKnown).map((file) => file.bookmark);
    await this.match(
      files,
      unlinked,
      (file, { path }) => resolve(file.name) === path || isRelative(resolve(file.name), path),
    );
    // A new log may begin just as a finished one did, so that one's copy must have a rotated name.
    const begunAnew = new Set(lost.filter((bookmark) => !bookmark.isKnown).map(({ path }) => path));
    await this.match(
      files.filter((file) => !begunAnew.has(resolve(file.name))),
      bookmarks.filter((bookmark) => bookmark.isRetired && bookmark.isKnown),
      (file, { path }) => isRelative(resolve(file.name), path),
    );
  }

  /** Decides whether a file that no bookmark stands in holds something new. */
  private async judge(found: FoundFile, followedPath: string, live: FollowedFile[]): Promise<void> {
    const { question, findings, recogniser } = this;
    const path = resolve(found.name);
    const originals = [
      ...live.map((file) => ({ ...file.found, name: findings.renamed.get(file) ?? file.name })),
      ...findings.matches.keys(),
      ...findings.newcomers.map((newcomer) => newcomer.found),
      // Of two new files, the one under the log's own name is the original.
      ...question.unclaimed.filter((other) => path.startsWith(resolve(other.name))),
    ].filter((other) => isNamedAfter(path, resolve(other.name)));
    const isListed = this.listed.has(found);
    if (isListed && found.stats.size === 0 && originals.length > 0) return void findings.spent.push(found);
    for (const original of originals) if (await isCopyInProgress(recogniser, found, original)) return;
    for (const bookmark of question.bookmarks) {
      const isGone = bookmark.isRetired || findings.sought.has(bookmark);
      if (!isGone || !(await isShortCopy(recogniser, found, bookmark))) continue;
      if (this.unmatched([bookmark]).length > 0) return void findings.spent.push(found);
    }
    const isRotatedName = question.bookmarks.some((bookmark) => isRelative(path, bookmark.path));
    if (isRotatedName && (withoutCompression(path) !== path || this.unmatched(question.lost).length > 0))
      this.mayBeCopies.add(found);
    findings.newcomers.push({ found, head: await this.headOf(found), followedPath });
  }

  private async isStillTrue(traces: Trace[], live: FollowedFile[]): Promise<boolean> {
    const { question } = this;
    for (const [file, head] of this.heads) {
      const now = await readHead(file, this.opening);
      if (!now.bytes.subarray(0, head.bytes.length).equals(head.bytes)) return false;
    }
    // A copy looks new once its original has been truncated, renamed or removed.
    for (const file of live) {
      const hasCopy = this.findings.newcomers.some(({ found }) => isRelative(resolve(found.name), file.bookmark.path));
      if (hasCopy && !(await file.verify())) return false;
    }
    const used = [...this.candidates.values(), ...this.heads.keys()];
    const now = new Map((await statAll(used.map(({ name }) => name))).map(({ name, stats }) => [name, stats]));
    if (used.some(({ name, stats }) => now.get(name)?.ino !== stats.ino)) return false;
    // A copy that was caught half made holds too little to be recognised.
    const wasPartial = ({ found }: Newcomer): boolean =>
      this.mayBeCopies.has(found) && now.get(found.name)?.size !== found.stats.size;
    if (this.findings.newcomers.some(wasPartial)) return false;
    const paths = [...new Set([...traces, ...question.lost].map(({ path }) => path))];
    return !(await this.neighbourhood.hasChanged((name) => paths.some((path) => isRelative(name, path))));
  }

  private async match(
    files: FoundFile[],
    bookmarks: Bookmark[],
    mayBeCopy?: (file: FoundFile, bookmark: Bookmark) => boolean,
  ): Promise<void> {
    const { matches } = this.findings;
    const free = files.filter((file) => !matches.has(file));
    for (const [file, bookmark] of await this.recogniser.match(free, this.unmatched(bookmarks), mayBeCopy))
      matches.set(file, bookmark);
  }

  private unmatched(bookmarks: Bookmark[]): Bookmark[] {
    const matched = new Set(this.findings.matches.values());
    return bookmarks.filter((bookmark) => !matched.has(bookmark));
  }

  /** The one object that stands for a file in this survey, unless a content is being read from that file. */
  private consider(file: FoundFile): FoundFile | undefined {
    const identity = identityOf(file.stats);
    if (!this.candidates.has(identity) && this.question.isFree(file)) this.candidates.set(identity, file);
    return this.candidates.get(identity);
  }

  private async headOf(file: FoundFile): Promise<Head> {
    const head = await readHead(file, this.opening);
    this.heads.set(file, head);
    return head;
  }
}
