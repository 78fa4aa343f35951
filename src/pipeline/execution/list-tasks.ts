import { resolve } from 'node:path';
import { quoted } from '../../errors/printable.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import type { Sink } from '../../sinks/sink.js';
import { isFileError } from '../../sources/bad-files.js';
import { type Found, findInputs, type PathSource, type Source } from '../../sources/list-inputs.js';
import type { Bookmark } from '../checkpoint/bookmark.js';
import type { Checkpoint } from '../checkpoint/checkpoint.js';
import type { FollowCutting } from '../follow/context.js';
import { cutQueue } from '../planning/cut-queue.js';
import { Cutter } from '../planning/cutter.js';
import type { Cutting } from '../planning/cutting.js';
import { acceptDetection, readInput } from '../planning/read-input.js';
import { chooseChunkSize } from '../planning/sizes.js';
import type { Task } from '../planning/task.js';

export interface TaskList {
  tasks: AsyncIterable<Task>;
  /** The stored bytes that are known to lie ahead. */
  size: number;
}

/** Finds the inputs and where to start in each. Whatever can be refused up front is refused here. */
export async function listTasks(
  sources: Source[],
  cutting: Cutting,
  checkpoint: Checkpoint | undefined,
  sink: Sink,
): Promise<TaskList> {
  const { config, meter } = cutting;
  const appends = Boolean(checkpoint ?? config.follow);
  const ownFiles = config.checkpoint
    ? ['', '.lock', '.lock.takeover', '.tmp'].map((suffix) => config.checkpoint + suffix)
    : [];
  // A run that read what it appends to would never end. One that replaces its output cannot tell whether a glob's
  // match is its earlier output or an input: reading it may repeat records, and leaving it out may destroy them.
  const isOwn = (path: string): boolean =>
    ownFiles.includes(resolve(path)) || (sink.writes?.(resolve(path)) === true && (appends || refuseOwn(path)));
  for (const source of appends ? sources : []) {
    if (source.kind === 'path' && source.isLiteral && isOwn(source.name)) refuseOwn(source.name);
  }
  const { badFiles } = meter;
  const context = { opening: cutting.opening, badFiles, warn: config.onWarning };
  if (config.follow) {
    meter.expect(undefined);
    const { Follower } = await import('../follow/follower.js');
    const following = { ...context, settings: config.follow, isOwn, cutting: cutForFollower(cutting) };
    const follower = await Follower.create(sources as PathSource[], following, checkpoint);
    cutting.open.add(follower);
    await follower.start();
    return { tasks: follower.tasks(), size: 0 };
  }
  const found = await findInputs(sources, isOwn, badFiles);
  const bookmarks =
    checkpoint &&
    (await (await import('../checkpoint/assign-bookmarks.js')).assignBookmarks(checkpoint, found, context));
  const inputs = bookmarks ? [...bookmarks.keys()] : found;
  let size = 0;
  cutting.hasOneInput = found.length === 1;
  let done = 0;
  for (const input of inputs) {
    const known = input.kind === 'file' && input.stats.isFile() ? input.stats.size : undefined;
    if (input.kind !== 'url') meter.expect(known);
    size += known ?? 0;
    done += bookmarks?.get(input)?.reached.offset ?? 0;
  }
  async function* cutAll(): AsyncGenerator<Task> {
    for (const input of inputs) yield* readOrSkip(input, cutting, bookmarks?.get(input), checkpoint);
  }
  const { from, to } = config.span;
  return { tasks: cutAll(), size: Math.min(size - done, to.offset - from.offset, to.line - from.line) };
}

async function* readOrSkip(
  input: Found,
  cutting: Cutting,
  bookmark: Bookmark | undefined,
  checkpoint: Checkpoint | undefined,
): AsyncGenerator<Task> {
  const { badFiles } = cutting.meter;
  if (bookmark?.isSpent(input)) return;
  if (badFiles.skips && bookmark?.wasSkipped(input)) return badFiles.noteSkipped(input.name);
  let isOpen = false;
  try {
    for await (const task of readInput(input, cutting, bookmark)) {
      isOpen = true;
      yield task;
    }
  } catch (thrown) {
    cutting.opening.signal.throwIfAborted();
    if (!(input.kind === 'url' ? isBadUrl(thrown, isOpen) : isFileError(thrown))) throw thrown;
    await badFiles.report(thrown, input.name);
    bookmark?.noteSkipped(input, thrown);
    checkpoint?.touch();
  }
}

/** A transfer that breaks off says nothing against the input, but one that never began could not be opened. */
function isBadUrl(thrown: unknown, isOpen: boolean): boolean {
  if (thrown instanceof SeamlineError) return isFileError(thrown);
  return !isOpen && !(thrown instanceof TypeError);
}

function cutForFollower(cutting: Cutting): FollowCutting {
  const { config, plan, meter } = cutting;
  return {
    chunkSize: config.chunkSize,
    cutPlain(input, detection, origin, preceding) {
      acceptDetection(detection, input.name, cutting, input.bookmark);
      meter.passOver(input.bookmark?.hasStarted ? undefined : origin, 0);
      const chunkSize = meter.noteChunkSize(chooseChunkSize(config, plan, undefined));
      return new Cutter(input, origin, { span: config.span, preceding, nextIndex: meter.nextIndex, chunkSize });
    },
    cutCompressed(name, bytes, detection, bookmark, chunkSize) {
      acceptDetection(detection, name, cutting, bookmark);
      return cutQueue(name, bytes, detection, { ...cutting, config: { ...config, chunkSize } }, bookmark);
    },
  };
}

function refuseOwn(path: string): never {
  throw new TypeError(`${quoted(path)} is an input, and is also written by this run. Write to another place.`);
}
