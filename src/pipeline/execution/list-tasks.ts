import type { RunWarnings } from '../../chain/warnings.js';
import type { Bookmark } from '../../checkpoint/bookmark.js';
import type { Checkpoint } from '../../checkpoint/checkpoint.js';
import { cutQueue } from '../../cutting/cut-queue.js';
import { Cutter } from '../../cutting/cutter.js';
import type { Cutting } from '../../cutting/cutting.js';
import { acceptDetection, readInput } from '../../cutting/read-input.js';
import type { Task } from '../../cutting/task.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import type { FollowCutting } from '../../follow/reading/context.js';
import type { Sink } from '../../sinks/sink.js';
import { type BadFiles, isFileError } from '../../sources/listing/bad-files.js';
import { type Exclusions, splitExclusions } from '../../sources/listing/exclusions.js';
import {
  type Found,
  type FoundMember,
  findInputs,
  type PathSource,
  type Source,
} from '../../sources/listing/list-inputs.js';
import type { Config } from '../config/options.js';
import { followColumns } from '../planning/columns.js';
import type { Plan } from '../planning/plan.js';
import { chooseChunkSize, ruleForWholeFiles, shortenNearEnd } from '../planning/sizes.js';
import { guardOwnFiles, withoutStreamedOutput } from './guard-own-files.js';
import type { Meter } from './meter.js';

export interface TaskList {
  tasks: AsyncIterable<Task>;
  /** The stored bytes that are known to lie ahead. */
  size: number;
}

/** What reading the inputs needs of a run. */
export interface RunReading extends Pick<Cutting, 'opening' | 'open'> {
  config: Config;
  plan: Plan;
  meter: Meter;
  warnings: RunWarnings;
}

/** Finds the inputs and where to start in each. Whatever can be refused up front is refused here. */
export async function listTasks(
  sources: Source[],
  reading: RunReading,
  checkpoint: Checkpoint | undefined,
  sink: Sink,
): Promise<TaskList> {
  const { config, meter } = reading;
  const isOwn = guardOwnFiles(sources, config, sink);
  const { badFiles } = meter;
  const context = { opening: reading.opening, badFiles, warn: reading.warnings.tell };
  if (config.follow) {
    meter.expect(undefined);
    const { Follower } = await import('../../follow/follower.js');
    const following = {
      ...context,
      settings: config.follow,
      isOwn,
      cutting: cutForFollower(createCutting(reading, sink, false), config.chunkSize),
    };
    const follower = await Follower.create(sources as PathSource[], following, checkpoint);
    reading.open.add(follower);
    await follower.start();
    return { tasks: follower.tasks(), size: 0 };
  }
  const listed = withoutStreamedOutput(await findInputs(sources, isOwn, badFiles), sink);
  const { exclusions } = await splitExclusions(sources);
  const found = checkpoint ? await withMembers(listed, exclusions) : listed;
  const bookmarks =
    checkpoint &&
    (await (await import('../../checkpoint/assign-bookmarks.js')).assignBookmarks(checkpoint, found, context, meter));
  const inputs = bookmarks ? [...bookmarks.keys()] : found;
  const cutting = createCutting(reading, sink, found.length === 1);
  let size = 0;
  let done = 0;
  for (const input of inputs) {
    const known = input.kind === 'file' && input.stats.isFile() ? input.stats.size : undefined;
    if (input.kind !== 'url') meter.expect(known);
    size += known ?? 0;
    done += bookmarks?.get(input)?.reached.offset ?? 0;
  }
  const { from, to } = config.span;
  const isSpanWhole = from.offset + from.line === 0 && Math.min(to.offset, to.line) === Number.POSITIVE_INFINITY;
  if (isSpanWhole && !checkpoint && !badFiles.skips) cutting.takesWhole = ruleForWholeFiles(config, reading.plan, size);
  const readsWhole = isSpanWhole && !cutting.mayStopEarly;
  const isSharedOut = cutting.cluster !== undefined;
  await reading.opening.fetcher?.expect(
    inputs.flatMap((input) =>
      input.kind === 'url'
        ? { found: input, isSharedOut, isReadWhole: readsWhole && !bookmarks?.get(input)?.hasStarted }
        : [],
    ),
    cutting.mayStopEarly,
  );
  const readOrSkip = createInputReader(createCutting(reading, sink, false), badFiles, exclusions, checkpoint);
  async function* cutAll(): AsyncGenerator<Task> {
    for (const input of inputs) yield* readOrSkip(input, cutting, bookmarks?.get(input));
  }
  return { tasks: cutAll(), size: Math.min(size - done, to.offset - from.offset, to.line - from.line) };
}

async function withMembers(listed: readonly Found[], exclusions: Exclusions): Promise<Found[]> {
  const inputs = await (await import('../../checkpoint/open-archives.js')).openArchives(listed);
  const kept = new Set(await exclusions.filter(inputs.flatMap((input) => (input.kind === 'member' ? input.name : []))));
  return inputs.filter((input) => input.kind !== 'member' || kept.has(input.name));
}

function createCutting(
  { config, plan, meter, warnings, opening, open }: RunReading,
  sink: Sink,
  hasOneInput: boolean,
): Cutting {
  return {
    span: config.span,
    opening,
    open,
    counts: meter,
    locates: plan.locates,
    countsLines: plan.countsLines,
    mayStopEarly: Number.isFinite(plan.limit),
    cluster: plan.load === 'none' ? undefined : config.executor,
    chooseChunkSize: (size) => meter.noteChunkSize(chooseChunkSize(config, plan, size)),
    shortenNearEnd: (chunkSize, bytesLeft) => shortenNearEnd(config, plan, chunkSize, bytesLeft),
    acceptDialect(dialect) {
      followColumns(plan.stages, plan.reducer, { dialect, isOnlyInput: hasOneInput, warnings });
      sink.acceptDialect?.(dialect, hasOneInput);
    },
    warn: warnings.tell,
  };
}

/** An archive's members are several inputs, however many were named, and so have their own `memberCutting`. */
function createInputReader(
  memberCutting: Cutting,
  badFiles: BadFiles,
  exclusions: Exclusions,
  checkpoint: Checkpoint | undefined,
) {
  return async function* readOrSkip(input: Found, cutting: Cutting, bookmark?: Bookmark): AsyncGenerator<Task> {
    if (bookmark?.isSpent(input)) return;
    if (badFiles.skips && bookmark?.wasSkipped(input)) return badFiles.noteSkipped(input.name);
    let isOpen = false;
    let isInMember = false;
    async function* readMember(member: FoundMember): AsyncGenerator<Task> {
      isInMember = true;
      if ((await exclusions.filter([member.name])).length > 0) yield* readOrSkip(member, memberCutting);
    }
    try {
      for await (const task of readInput(input, cutting, bookmark, readMember)) {
        isOpen = true;
        yield task;
      }
      // An object may have a new version and no new record.
      if (input.kind === 'url') checkpoint?.touch();
    } catch (thrown) {
      cutting.opening.signal.throwIfAborted();
      if (isInMember || !(input.kind === 'url' ? isBadUrl(thrown, isOpen) : isFileError(thrown))) throw thrown;
      await badFiles.report(thrown, input.name);
      bookmark?.noteSkipped(input, thrown);
      checkpoint?.touch();
    }
  };
}

/** A transfer that breaks off says nothing against the input, but one that never began could not be opened. */
function isBadUrl(thrown: unknown, isOpen: boolean): boolean {
  if (thrown instanceof SeamlineError) return isFileError(thrown);
  return !isOpen && !(thrown instanceof TypeError);
}

function cutForFollower(cutting: Cutting, chosenChunkSize: number | undefined): FollowCutting {
  const { counts, span } = cutting;
  return {
    chunkSize: chosenChunkSize,
    cutPlain(input, detection, origin, preceding) {
      acceptDetection(detection, input.name, cutting, input.bookmark);
      counts.passOver(input.bookmark?.hasStarted ? undefined : origin, 0);
      const chunkSize = cutting.chooseChunkSize(undefined);
      return new Cutter(input, origin, { span, preceding, nextIndex: counts.nextIndex, chunkSize });
    },
    cutCompressed(name, bytes, detection, bookmark, chunkSize) {
      acceptDetection(detection, name, cutting, bookmark);
      const chooseChunkSize = (): number => chunkSize ?? cutting.chooseChunkSize(undefined);
      return cutQueue(name, bytes, detection, { ...cutting, chooseChunkSize }, bookmark);
    },
  };
}
