import { Recogniser } from '../checkpoint/recognise.js';
import { KEPT_MS } from '../checkpoint/retention.js';
import { hasCompressedName, resembles } from '../checkpoint/rotated-names.js';
import { SeamlineError } from '../errors/seamline-error.js';
import { isMissing, isOutOfReach } from '../sources/listing/file-stats.js';
import type { FoundFile } from '../sources/listing/list-inputs.js';
import { ContentLocator } from './content-locator.js';
import { FileJudge } from './file-judge.js';
import { findSuccession } from './find-succession.js';
import type { Findings, SearchContext } from './findings.js';
import type { Generations } from './generations.js';
import { resolveLink } from './link-targets.js';
import { Log } from './log.js';
import { NearbyFiles } from './nearby-files.js';
import { statPath } from './small-calls.js';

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
    if (await this.isDormant())
      return { path, target: this.log.target, verdicts, succession: [], missing: [], doubtful: [], isDormant: true };
    await locator.checkFiles();
    const [live] = await this.nearby.at(context.paths.has(path) ? [path] : []);
    const target = await resolveLink(path);
    await locator.findMissing(live, target);
    const { certain, doubtful } = await this.findGenerations(live, target);
    const succession = live ? [...certain, live] : certain;
    const judge = new FileJudge(path, context, this.recogniser, new Set(locator.located.keys()));
    // The log's own name first, should a generation be another name of the same file.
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
    return { path, target, verdicts, succession, missing, doubtful: unread.map(({ name }) => name) };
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

  private async findGenerations(live: FoundFile | undefined, target: string | undefined): Promise<Generations> {
    const { path, nearby } = this;
    const { listings, unseenAt } = this.context;
    const { last } = this.log;
    const names = { path, target, location: last?.location };
    if (!last) {
      if (unseenAt === undefined || !live) return { certain: [], doubtful: [] };
      // The log may have come and been rotated before it was first seen. Older files may have been forgotten.
      const mtimeMs = Math.max(unseenAt, Date.now() - KEPT_MS);
      const unseen = { mtimeMs, hasStarted: false, file: undefined, isMissing: false, successor: live };
      const { certain } = await findSuccession(names, unseen, nearby, listings);
      return { certain: certain.filter(({ name }) => name.startsWith(target ?? path)), doubtful: [] };
    }
    const own = this.locator.located.get(last);
    if (own && own === live && last.hasStarted) return { certain: [], doubtful: [] };
    const { mtimeMs = 0, hasStarted, isKnown } = last;
    const file = own === live ? undefined : own;
    const earlier = this.log.bookmarks.findLast(({ place }) => resembles(place, target ?? path));
    const example = file?.name ?? earlier?.place;
    const seen = { mtimeMs, hasStarted, file, example, isMissing: !own && isKnown, successor: live };
    return findSuccession(names, seen, nearby, listings);
  }

  private async isOvertaken(live: FoundFile | undefined): Promise<boolean> {
    const { nearby, recogniser, locator } = this;
    const wasReplaced = (failure: unknown): boolean => failure instanceof SeamlineError || isMissing(failure ?? {});
    if (nearby.all.some((file) => wasReplaced(recogniser.failureOf(file)))) return true;
    // A copy that was caught half made holds too little to be recognised.
    const mayBePartial = (file: FoundFile): boolean =>
      hasCompressedName(file.name) || (file !== live && locator.missing.some((bookmark) => bookmark.isKnown));
    const added = [...locator.verdicts].filter(([, { kind }]) => kind === 'new').map(([file]) => file);
    return nearby.haveChanged(added.filter(mayBePartial));
  }
}
