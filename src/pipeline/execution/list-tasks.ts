import { resolve } from 'node:path';
import { quoted } from '../../errors/printable.js';
import type { Sink } from '../../sinks/sink.js';
import { findInputs, type Source } from '../../sources/list-inputs.js';
import type { Checkpoint } from '../checkpoint/checkpoint.js';
import type { Cutting } from '../planning/cutting.js';
import { readInput } from '../planning/read-input.js';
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
  if (config.follow) {
    meter.expect(undefined);
    const { Follower } = await import('../follow/follower.js');
    const follower = new Follower(sources as (Source & { kind: 'path' })[], cutting, config.follow, isOwn, checkpoint);
    cutting.open.add(follower);
    await follower.start();
    return { tasks: follower.tasks(), size: 0 };
  }
  const inputs = await findInputs(sources, isOwn);
  cutting.hasOneInput = inputs.length === 1;
  let size = 0;
  for (const input of inputs) {
    const known = input.kind === 'file' && input.stats.isFile() ? input.stats.size : undefined;
    if (input.kind !== 'url') meter.expect(known);
    size += known ?? 0;
  }
  const bookmarks = await checkpoint?.assign(inputs, cutting.opening);
  async function* cutAll(): AsyncGenerator<Task> {
    for (const [index, input] of inputs.entries()) {
      const bookmark = bookmarks?.[index];
      if (!bookmark?.isSpent(input)) yield* readInput(input, cutting, bookmark);
    }
  }
  const { from, to } = config.span;
  const done = bookmarks?.reduce((sum, bookmark) => sum + bookmark.reached.offset, 0) ?? 0;
  return { tasks: cutAll(), size: Math.min(size - done, to.offset - from.offset, to.line - from.line) };
}

function refuseOwn(path: string): never {
  throw new TypeError(`${quoted(path)} is an input, and is also written by this run. Write to another place.`);
}
