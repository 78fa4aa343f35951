import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { ignore } from '../chain/pending.js';
import { type Mark, markAfter, markBefore } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { Refusal } from '../errors/fault.js';
import { messageOf } from '../errors/printable.js';
import { SeamlineError } from '../errors/seamline-error.js';
import { withFile } from '../errors/with-file.js';
import type { Journal, OutputState } from '../sinks/sink.js';
import type { Source } from '../sources/listing/list-inputs.js';
import type { Block } from '../text/blocks/block.js';
import { Bookmark, type BookmarkedRange } from './bookmark.js';
import { chooseOwn } from './choose-own.js';
import type { CheckpointState, Fingerprint } from './format.js';
import { acquireLock, type Lock } from './lock.js';
import { findLinkedDirectory, readCheckpoint, renderCheckpoint, writeCheckpoint } from './storage.js';

/** Progress is promised to be on disk within 250 ms, and a save takes some of that. */
const SAVE_INTERVAL_MS = 200;

/** A run's checkpoint: takes the sink's acknowledgements, and saves them until the run's scope is disposed. */
export class Checkpoint implements Journal {
  /** The bookmarks that earlier runs left. */
  readonly inherited: readonly Bookmark[];
  /** Whether an earlier run has left anything. */
  readonly isResumed: boolean;
  /** When a run first followed these sources. */
  followedSince: number | undefined;
  /** When an earlier run listed these sources, with or without `follow`. A file that has no bookmark came after that. */
  listedAt: number | undefined;
  output: OutputState;
  syncOutput?: () => Promise<void>;
  private lastBlock: Block | undefined = undefined;
  private lastRow = 0;
  private isDirty = false;
  /** Unset until `begin`, since a save before the starting points are fixed would make a rerun start in the wrong place. */
  private listBookmarks: (() => Bookmark[]) | undefined;
  private saving: Promise<void> | undefined;
  private saved = '';
  private readonly directory: string | undefined;

  static async open(
    path: string,
    given: readonly Source[],
    target: string | undefined,
    scope: Scope,
  ): Promise<Checkpoint> {
    const sources = given.map((source) => (source.kind === 'path' ? resolve(source.name) : (source.name as string)));
    try {
      const lock = await acquireLock(`${path}.lock`, scope.createSignal());
      scope.onDispose(lock.release);
      const earlier = chooseOwn(await readCheckpoint(path), sources, target);
      const checkpoint = new Checkpoint(path, sources, target, earlier, lock, scope);
      if (earlier?.sources.join('\0') === sources.join('\0')) {
        checkpoint.followedSince = earlier.followedSince;
        checkpoint.listedAt = earlier.followedSince ?? (await estimateLastRun(earlier, path));
      }
      return checkpoint;
    } catch (thrown) {
      throw explain(thrown, path);
    }
  }

  private constructor(
    private readonly path: string,
    private readonly sources: string[],
    private readonly target: string | undefined,
    earlier: CheckpointState | undefined,
    private readonly lock: Lock,
    private readonly scope: Scope,
  ) {
    this.inherited = earlier?.inputs.map((entry) => new Bookmark(entry)) ?? [];
    this.directory = findLinkedDirectory(path);
    this.isResumed = earlier !== undefined;
    this.output = earlier?.output ?? { files: [] };
    const timer = setInterval(() => this.isDirty && !this.saving && this.save().catch(scope.halt), SAVE_INTERVAL_MS);
    scope.onDispose(() => {
      clearInterval(timer);
      return this.isDirty ? this.save() : this.saving;
    });
  }

  /** The first save, which also shows that the place is writable. Each save asks `listBookmarks` what to record. */
  begin(listBookmarks: () => Bookmark[]): Promise<void> {
    this.listBookmarks = listBookmarks;
    return this.save();
  }

  acknowledge(mark: Mark): void {
    this.settleRecord();
    this.advance(mark);
  }

  /** This is called for every record, so its position is worked out only at the next save or mark. */
  acknowledgeRecord(block: Block, row: number): void {
    if (block !== this.lastBlock) {
      block.retainForMarks();
      this.lastBlock = block;
    }
    this.lastRow = row;
    this.isDirty = true;
  }

  /** Asks for a save after a change to the bookmarks that no acknowledgement will follow. */
  touch(): void {
    this.isDirty ||= this.listBookmarks !== undefined;
  }

  save(): Promise<void> {
    const saving: Promise<void> = Promise.resolve(this.saving)
      .catch(ignore)
      .then(() => this.write())
      .finally(() => {
        if (this.saving === saving) this.saving = undefined;
      });
    this.saving = saving;
    return saving;
  }

  private async write(): Promise<void> {
    this.settleRecord();
    this.isDirty = false;
    const { path, sources, target } = this;
    const output = target === undefined ? undefined : { ...this.output, path: target };
    const text = renderCheckpoint(path, {
      sources,
      followedSince: this.followedSince,
      directory: this.directory,
      inputs: (this.listBookmarks?.() ?? this.inherited).map((bookmark) => bookmark.toEntry()),
      output,
    });
    if (text === this.saved) return;
    await this.syncOutput?.();
    await this.lock
      .verify()
      .then(() => writeCheckpoint(path, text))
      .catch((thrown) => Promise.reject(explain(thrown, path)));
    this.saved = text;
  }

  /** A record that became several values is done only when the next record has been reached. */
  private settleRecord(): void {
    if (this.lastBlock)
      this.advance((this.scope.settings.fansOut ? markBefore : markAfter)(this.lastBlock, this.lastRow));
    this.lastBlock = undefined;
  }

  private advance({ range, offset, linesIntoRange }: Mark): void {
    const { input, fingerprint, linesBefore } = range as BookmarkedRange;
    input.bookmark?.acknowledge({ offset, line: (linesBefore as number) + linesIntoRange }, fingerprint as Fingerprint);
    this.isDirty = true;
  }
}

/** The inputs' last write bounds the estimate, since a copied checkpoint has a later time than the run that saved it. */
async function estimateLastRun({ inputs }: CheckpointState, path: string): Promise<number> {
  const { mtimeMs: savedAt } = await stat(path);
  const lastWriteAt = inputs.reduce((latest, { mtimeMs = 0 }) => Math.max(latest, mtimeMs), 0);
  return Math.min(savedAt, lastWriteAt || savedAt);
}

function explain(thrown: unknown, path: string): unknown {
  if (thrown instanceof Refusal) return withFile(thrown, path);
  const reason = `The checkpoint cannot be read or written (${messageOf(thrown)}). Give it a file in a directory that exists and is writable.`;
  return new SeamlineError('ERR_CHECKPOINT', reason, { file: path, cause: thrown });
}
