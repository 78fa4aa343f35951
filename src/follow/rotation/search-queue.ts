import type { Bookmark } from '../../checkpoint/bookmark.js';
import { identityOf, isSameFile, versionOf } from '../../checkpoint/file-identity.js';
import { FingerprintIndex } from '../../checkpoint/fingerprint-index.js';
import { hasUnreadableEnding, possibleOriginalsOf } from '../../checkpoint/rotated-names.js';
import { printable } from '../../errors/printable.js';
import type { FoundFile } from '../../sources/listing/list-inputs.js';
import { DirectoryListings } from '../disk/directory-listings.js';
import { statFiles } from '../disk/small-calls.js';
import type { FollowedPaths } from '../logs/followed-paths.js';
import type { Log } from '../logs/log.js';
import type { LogTable } from '../logs/log-table.js';
import type { FollowContext } from '../reading/context.js';
import type { OpenFiles } from '../reading/open-files.js';
import { applyFindings } from './apply-findings.js';
import type { Findings, SearchContext } from './findings.js';
import { giveUp } from './give-up.js';
import { RotationSearch } from './rotation-search.js';

/** Searches that run together hide each other's waits, and share their listings. */
const AT_ONCE = 32;
const MOST_ROUNDS = 3;
/** No event tells that a directory can be listed again. */
const RETRY_OBSCURED_MS = 1000;

/** The paths whose files are not what the table says, and the searches that put that right. */
export class SearchQueue {
  /** Paths that may be copies in the making, and so are looked at again at every poll. */
  readonly undecided = new Set<string>();
  readonly context: SearchContext;
  private readonly pending = new Set<string>();
  /** The file that was passed over at each path. */
  private readonly duplicates = new Map<string, string>();
  private readonly doubted = new Set<string>();
  private readonly obscured = new Set<string>();
  private retriedAt = 0;
  private index: FingerprintIndex | undefined;

  constructor(
    context: FollowContext,
    table: LogTable,
    paths: FollowedPaths,
    private readonly openFiles: OpenFiles,
    private readonly onChanged: (log: Log) => void,
    /** Matches the globs again, and returns the new paths. */
    private readonly scan: () => Promise<string[]>,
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

  /** Repeats the searches that permissions have hindered, if that is due. */
  retryObscured(): void {
    if (performance.now() < this.retriedAt + RETRY_OBSCURED_MS) return;
    this.retriedAt = performance.now();
    for (const path of this.obscured) this.request(path);
  }

  wasPassedOver(file: FoundFile): boolean {
    return this.duplicates.get(file.name) === describe(file);
  }

  /** Drops the caches, so that they do not grow for ever. */
  forget(): void {
    const { paths, listings } = this.context;
    listings.clear();
    this.duplicates.clear();
    for (const path of this.undecided) if (!paths.has(path)) this.undecided.delete(path);
  }

  /** Searches for each path. One that rotations keep overtaking stays in the queue. */
  async run(): Promise<void> {
    const missing = new Map<string, Bookmark[]>();
    for (let round = 0; round < MOST_ROUNDS && !this.isEmpty; round++) await this.searchEach(missing);
    // Contents are given up only after all the searches, since the search of another name may have found them.
    const warning = giveUp(
      [...missing].flatMap(([path, bookmarks]) => (this.has(path) ? [] : bookmarks)),
      this.context.table,
    );
    if (warning) this.context.warn(warning);
  }

  private async searchEach(missing: Map<string, Bookmark[]>): Promise<void> {
    const { table, paths } = this.context;
    // A log goes before the names that may be its rotations, since it alone can put those in order.
    const originals = new Map<string, string[]>();
    for (const path of this.pending) {
      const logs = possibleOriginalsOf(path).filter((log) => table.logAt(log) ?? paths.has(log));
      if (logs.length > 0) originals.set(path, logs);
      for (const log of logs) this.pending.add(log);
    }
    let waiting = [...this.pending];
    const offered = new Map((await statFiles([...originals.keys()])).map(({ name, stats }) => [name, stats]));
    // A file that got such a name after its log was searched may be a generation of that log, so it cannot count as new
    // yet.
    const isInTurn = ({ path, verdicts }: Findings): boolean =>
      !originals.has(path) ||
      [...verdicts].every(([{ name, stats }, { kind }]) => {
        const earlier = offered.get(path);
        return name !== path || kind !== 'new' || (earlier !== undefined && isSameFile(earlier, stats));
      });
    while (waiting.length > 0) {
      const unsettled = new Set(waiting);
      const isReady = (path: string): boolean =>
        !originals.get(path)?.some((log) => unsettled.has(log) && log.length < path.length);
      const ready = waiting.filter(isReady);
      for (let first = 0; first < ready.length; first += AT_ONCE)
        await this.searchTogether(ready.slice(first, first + AT_ONCE), isInTurn, missing);
      waiting = waiting.filter((path) => {
        const stats = offered.get(path);
        const isClaimed =
          stats && !table.logAt(path) && table.holderOf({ kind: 'file', name: path, stats })?.path === path;
        if (isClaimed) this.pending.delete(path);
        return (
          !isClaimed && !isReady(path) && !originals.get(path)?.some((log) => this.pending.has(log) && isReady(log))
        );
      });
      // The names that have waited may hold copies of what was just found.
      this.index = undefined;
    }
  }

  private async searchTogether(
    group: string[],
    isInTurn: (findings: Findings) => boolean,
    missing: Map<string, Bookmark[]>,
  ): Promise<void> {
    const { context } = this;
    context.opening.signal.throwIfAborted();
    for (const path of group) this.pending.delete(path);
    const outcomes = await Promise.allSettled(group.map((path) => new RotationSearch(path, context).run()));
    const results = outcomes.map((outcome) => {
      if (outcome.status === 'rejected') throw outcome.reason;
      return outcome.value;
    });
    const added = new Set(results.some((findings) => findings?.strayNames?.length) ? await this.scan() : []);
    const isOutdated = ({ strayNames = [] }: Findings): boolean =>
      strayNames.some((name) => [name, ...possibleOriginalsOf(name)].some((path) => added.has(path)));
    const claimed = new Set<unknown>();
    const closing: Promise<void>[] = [];
    const applied: Findings[] = [];
    const touched = new Set<Log>();
    for (const [index, findings] of results.entries()) {
      const claims = findings ? claimsOf(findings, context.table) : [];
      if (!findings || isOutdated(findings) || !isInTurn(findings) || claims.some((claim) => claimed.has(claim))) {
        this.request(group[index]);
        continue;
      }
      for (const claim of claims) claimed.add(claim);
      if (!findings.isDormant)
        for (const log of applyFindings(findings, context, this.openFiles, closing)) touched.add(log);
      missing.set(findings.path, findings.missing);
      applied.push(findings);
    }
    await Promise.all(closing);
    for (const findings of applied) await this.noteUnread(findings);
    const files = [...touched].flatMap((log) => context.table.filesOf(log));
    await this.openFiles.openEarly(files.filter((file) => file.isDue && !file.isLost));
    for (const log of touched) this.onChanged(log);
  }

  private async noteUnread({ path, verdicts, doubtful, isDormant, isObscured }: Findings): Promise<void> {
    const { paths, table, warn } = this.context;
    // A log that this run cannot follow counts as gone, so that its bookmarks expire in time.
    for (const bookmark of isDormant ? (table.logAt(path)?.bookmarks ?? []) : [])
      if (!table.fileOf(bookmark)) bookmark.noteGone();
    if (isObscured) this.obscured.add(path);
    else if (!isDormant) this.obscured.delete(path);
    this.undecided.delete(path);
    for (const [file, verdict] of verdicts) {
      if (verdict.kind === 'duplicate') this.duplicates.set(file.name, describe(file));
      else if (verdict.kind === 'undecided' && paths.has(file.name)) this.undecided.add(file.name);
      else if (verdict.kind === 'new' && verdict.warning) warn(verdict.warning);
    }
    for (const file of doubtful) {
      if (paths.has(file) || this.doubted.has(file) || (await paths.isExcluded(file))) continue;
      this.doubted.add(file);
      warn(describeUnread(file, path));
    }
  }
}

function describeUnread(file: string, log: string): string {
  const reason = hasUnreadableEnding(file)
    ? `since its compression is not supported, though it may be a generation of ${log}. Have the rotation use gzip or zstd`
    : `since it may be a generation of ${log}, but may as well be another program's. Add it to the inputs to read it`;
  return printable(`${file}: Not read, ${reason}, or list it after a "!" to end this warning.`);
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
