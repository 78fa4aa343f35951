import { printable } from '../../errors/printable.js';
import type { FoundFile } from '../../sources/list-inputs.js';
import { ignore } from '../../transforms/chain/pending.js';
import type { Bookmark } from '../checkpoint/bookmark.js';
import { identityOf, versionOf } from '../checkpoint/file-identity.js';
import { FingerprintIndex } from '../checkpoint/fingerprint-index.js';
import { possibleOriginalsOf } from '../checkpoint/rotated-names.js';
import { applyFindings } from './apply-findings.js';
import type { FollowContext } from './context.js';
import { DirectoryListings } from './directory-listings.js';
import type { Findings, SearchContext } from './findings.js';
import type { FollowedPaths } from './followed-paths.js';
import { giveUp } from './give-up.js';
import type { Log } from './log.js';
import type { LogTable } from './log-table.js';
import type { OpenFiles } from './open-files.js';
import { RotationSearch } from './rotation-search.js';

/** Searches that run together hide each other's waits, and share their listings. */
const AT_ONCE = 32;

/** The paths whose files are not what the table says, and the searches that put that right. */
export class SearchQueue {
  /** Paths that may be copies in the making, and so are looked at again at every poll. */
  readonly undecided = new Set<string>();
  readonly context: SearchContext;
  private readonly pending = new Set<string>();
  /** The file that was passed over at each path. */
  private readonly duplicates = new Map<string, string>();
  private readonly doubted = new Set<string>();
  private index: FingerprintIndex | undefined;

  constructor(
    context: FollowContext,
    table: LogTable,
    paths: FollowedPaths,
    private readonly openFiles: OpenFiles,
    private readonly onChanged: (log: Log) => void,
  ) {
    const getIndex = (): FingerprintIndex => {
      this.index ??= new FingerprintIndex(table.allBookmarks());
      return this.index;
    };
    const listings = new DirectoryListings(context.badFiles.warnUnreachable);
    this.context = { ...context, table, paths, listings, getIndex, unseenAt: undefined, requestSearch: this.request };
  }

  get isEmpty(): boolean {
    return this.pending.size === 0;
  }

  has(path: string): boolean {
    return this.pending.has(path);
  }

  readonly request = (path: string): void => void this.pending.add(path);

  wasPassedOver(file: FoundFile): boolean {
    return this.duplicates.get(file.name) === describe(file);
  }

  /** Drops what is remembered only to save work or words. */
  forget(): void {
    const { paths, listings } = this.context;
    listings.clear();
    this.duplicates.clear();
    for (const path of this.undecided) if (!paths.has(path)) this.undecided.delete(path);
  }

  /** Searches once for each path. One that a rotation overtook stays in the queue. */
  async run(): Promise<void> {
    const { table, paths, warn } = this.context;
    // A log goes before the names that may be its rotations, since it alone can put those in order.
    const originals = new Map<string, string[]>();
    for (const path of this.pending) {
      const logs = possibleOriginalsOf(path).filter((log) => table.logAt(log) ?? paths.has(log));
      originals.set(path, logs);
      for (const log of logs) this.pending.add(log);
    }
    const missing: Bookmark[] = [];
    let waiting = [...this.pending];
    while (waiting.length > 0) {
      const unsettled = new Set(waiting);
      const isReady = (path: string): boolean =>
        !originals.get(path)?.some((log) => unsettled.has(log) && log.length < path.length);
      const ready = waiting.filter(isReady);
      waiting = waiting.filter((path) => !isReady(path));
      const overtaken = new Set<string>();
      for (let first = 0; first < ready.length; first += AT_ONCE)
        for (const path of await this.searchTogether(ready.slice(first, first + AT_ONCE), missing)) overtaken.add(path);
      waiting = waiting.filter((path) => !originals.get(path)?.some((log) => overtaken.has(log)));
    }
    this.index = undefined;
    // Only now, since the search of another name may have found one of them.
    const warning = giveUp(missing, table);
    if (warning) warn(warning);
  }

  /** Returns the paths that must be searched again. */
  private async searchTogether(group: string[], missing: Bookmark[]): Promise<string[]> {
    const { context } = this;
    context.opening.signal.throwIfAborted();
    for (const path of group) this.pending.delete(path);
    const outcomes = await Promise.allSettled(group.map((path) => new RotationSearch(path, context).run()));
    const claimed = new Set<unknown>();
    const closing: Promise<void>[] = [];
    const applied: Findings[] = [];
    const overtaken: string[] = [];
    const touched = new Set<Log>();
    for (const [index, outcome] of outcomes.entries()) {
      if (outcome.status === 'rejected') throw outcome.reason;
      const findings = outcome.value;
      const claims = findings ? claimsOf(findings, context.table) : [];
      if (!findings || claims.some((claim) => claimed.has(claim))) {
        overtaken.push(group[index]);
        continue;
      }
      for (const claim of claims) claimed.add(claim);
      for (const log of applyFindings(findings, context, this.openFiles, closing)) touched.add(log);
      missing.push(...findings.missing);
      applied.push(findings);
    }
    for (const path of overtaken) this.pending.add(path);
    await Promise.all(closing);
    for (const findings of applied) await this.noteUnread(findings);
    // Opened at once, so that a file that is removed before its turn is still within reach.
    const unopened = [...touched]
      .flatMap((log) => context.table.filesOf(log))
      .filter((file) => file.isDue && !file.isLost);
    for (let first = 0; first < unopened.length; first += AT_ONCE) {
      await Promise.all(unopened.slice(first, first + AT_ONCE).map((file) => file.open().catch(ignore)));
      await this.openFiles.closeSurplus();
    }
    await this.openFiles.closeSurplus();
    for (const log of touched) this.onChanged(log);
    return overtaken;
  }

  private async noteUnread({ path, verdicts, doubtful, isDormant }: Findings): Promise<void> {
    const { paths, table, warn } = this.context;
    for (const bookmark of isDormant ? (table.logAt(path)?.bookmarks ?? []) : [])
      if (!table.fileOf(bookmark)) bookmark.noteGone();
    this.undecided.delete(path);
    for (const [file, verdict] of verdicts) {
      if (verdict.kind === 'duplicate') this.duplicates.set(file.name, describe(file));
      else if (verdict.kind === 'undecided' && paths.has(file.name)) this.undecided.add(file.name);
      else if (verdict.kind === 'new' && verdict.warning) warn(verdict.warning);
    }
    for (const file of doubtful) {
      if (paths.has(file) || this.doubted.has(file) || (await paths.isExcluded(file))) continue;
      this.doubted.add(file);
      const advice = `Add it to the inputs to read it, or list it after a "!" to end this warning.`;
      warn(
        printable(
          `${file}: Not read, since it may be a generation of ${path}, but may as well be another program's. ${advice}`,
        ),
      );
    }
  }
}

function describe({ stats }: FoundFile): string {
  return `${identityOf(stats)}:${versionOf(stats)}`;
}

/** The files and the contents that a search gives a place. Two that ran together must not both do that for one. */
function claimsOf({ path, verdicts, missing }: Findings, table: LogTable): unknown[] {
  const claims: unknown[] = [table.logAt(path) ?? path, ...missing];
  for (const [file, verdict] of verdicts) {
    if (verdict.kind === 'known') claims.push(table.logAt(verdict.bookmark.path), verdict.bookmark);
    if (verdict.kind === 'known' || verdict.kind === 'new') claims.push(identityOf(file.stats));
  }
  return claims;
}
