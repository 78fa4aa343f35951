import { appendFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { createLimit } from '../../chain/limit.js';
import { after, ignore } from '../../chain/pending.js';
import type { Mark, Pending } from '../../chain/receiver.js';
import type { Scope } from '../../chain/scope.js';
import { Sequence } from '../../chain/sequence.js';
import type { Fault } from '../../errors/fault.js';
import type { Chunk } from '../../fields/chunk.js';
import type { Key } from '../../fields/key.js';
import { stringifyJson } from '../../json/stringify.js';
import { syncDirectory } from '../../sources/files/rename-over.js';
import type { Range } from '../../text/blocks/block.js';
import { headerLine, settleColumns } from '../formats/csv-rows.js';
import { refuseGrowingOutput, type Serialization } from '../formats/format.js';
import { JsonArray } from '../formats/json-array.js';
import { type Ledger, type OutputState, Terminal } from '../sink.js';
import { OutputFile } from './output-file.js';
import { findTarget } from './target.js';

interface Member {
  file: OutputFile;
  array?: JsonArray;
  entry: OutputState['files'][number];
}

const OPEN_FILES = 16;
const BYTES_PER_FILE = 2 * 1024 * 1024;
const MOST_BUFFERED_BYTES = 8 * 1024 * 1024;
/** A small Buffer costs about this much beyond its content. */
const CHUNK_OVERHEAD = 200;
const COMMIT_DELAY_MS = 20;

/**
 * Adds chunks to the files of their keys. With a checkpoint, a mark is acknowledged only together with the lengths that
 * the files had at that mark, and a file is recorded before it is first written; a rerun cuts each back to its length.
 */
export class FileSetTerminal extends Terminal {
  /** By the key as JSON. */
  private readonly members = new Map<string, Member>();
  private readonly sequence = new Sequence(this.scope);
  private readonly limit = createLimit(OPEN_FILES);
  private readonly written = new Set<Member>();
  private buffered = new Map<Key, Buffer[]>();
  private bufferedBytes = 0;
  private marks: Mark[] = [];
  private isAtMark = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    scope: Scope,
    ledger: Ledger,
    private readonly serialization: Serialization,
    private readonly directory: string,
    private readonly nameFor: (key: Key) => string,
  ) {
    super(scope, ledger);
    scope.onDispose(async () => {
      clearTimeout(this.timer);
      // What has been delivered so far is kept, also by a run that was aborted.
      if (ledger.appends) this.flush();
      await this.sequence.last?.catch(ignore);
    });
  }

  get names(): string[] {
    return Array.from(this.members.values(), ({ entry }) => entry.name);
  }

  /** `keys` are those whose files exist even without a row. */
  async open(keys: Key[]): Promise<this> {
    const { journal, appends } = this.ledger;
    refuseGrowingOutput(this.serialization, appends);
    if (appends && this.serialization.format === 'json')
      throw new TypeError('With checkpoint or follow a file is added to, which a JSON array cannot be. Write NDJSON.');
    if (journal) {
      this.serialization.columns ??= journal.output.columns;
      journal.syncOutput = () => this.sync();
      for (const entry of journal.output.files) this.members.set(entry.key ?? 'null', this.createMember(entry));
      await this.forEach(this.members.values(), ({ file, entry }) => file.resumeAt(entry.length));
    }
    await this.forEach(await this.enrol(keys), ({ file }) => appendFile(file.path, ''));
    return this;
  }

  value(value: unknown): Pending {
    const { key, bytes } = value as Chunk;
    const chunks = this.buffered.get(key);
    if (chunks) chunks.push(bytes);
    else this.buffered.set(key, [bytes]);
    this.bufferedBytes += bytes.length + CHUNK_OVERHEAD;
    this.isAtMark = false;
    return this.bufferedBytes >= this.flushBytes * 2 ? this.flush() : undefined;
  }

  override mark(mark: Mark): Pending {
    this.isAtMark = !mark.isOvertaken;
    if (this.ledger.journal) {
      if (this.marks.at(-1)?.range === mark.range) this.marks.pop();
      this.marks.push(mark);
    }
    if (this.ledger.appends) this.timer ??= setTimeout(this.onTimeout, COMMIT_DELAY_MS);
    return this.bufferedBytes >= this.flushBytes ? this.flush() : undefined;
  }

  override fault(fault: Fault, range: Range | undefined): Pending {
    if (this.ledger.appends && this.scope.endsAt(fault)) this.flush();
    return after(this.scope.endsAt(fault) ? this.sequence.last : undefined, () => super.fault(fault, range));
  }

  override async end(): Promise<void> {
    this.flush();
    await this.sequence.last;
    await this.forEach(
      this.members.values(),
      async ({ file, array }) => array && file.append([array.close()], undefined),
    );
    // A file without rows still gets its header, and no bytes at all are not valid gzip or zstd.
    const empty = [...this.members.values()].filter(({ file }) => file.length === 0);
    const isHeaderFirm = this.serialization.columns !== undefined;
    if (empty.length > 0) settleColumns(this.serialization);
    await this.forEach(empty, ({ file }) => file.append([], headerLine(this.serialization)));
    const { journal } = this.ledger;
    if (!journal || isHeaderFirm || !this.serialization.columns) return;
    // A rerun that opens no input could not write this header again.
    for (const { entry, file } of empty) entry.length = file.length as number;
    journal.output.columns = this.serialization.columns;
    await journal.save();
  }

  /** The name of a file is synced once in each run, since the run that made it may have been killed before it did that. */
  private async sync(): Promise<void> {
    const files = Array.from(this.members.values(), ({ file }) => file).filter((file) => file.isUnsynced);
    const directories = new Set<string>();
    await this.forEach(files, async (file) => {
      await file.sync();
      if (!file.isNameSynced) directories.add(dirname((await findTarget(file.path)).path));
    });
    await this.forEach(directories, syncDirectory);
    for (const file of files) file.isNameSynced = true;
  }

  private get flushBytes(): number {
    return Math.min(MOST_BUFFERED_BYTES / 2, BYTES_PER_FILE * this.buffered.size || 1);
  }

  private readonly onTimeout = (): void => {
    if (this.sequence.last) {
      this.sequence.last.then(this.onTimeout, ignore);
      return;
    }
    this.timer = undefined;
    if (this.isAtMark && !this.scope.isHalted) this.flush();
  };

  /** Starts to write what is buffered, and returns the write before it, so that one runs while the next fills. */
  private flush(): Pending {
    const { buffered, sequence } = this;
    const marks = this.isAtMark ? this.marks.splice(0) : [];
    const previous = sequence.last;
    this.buffered = new Map();
    this.bufferedBytes = 0;
    sequence.runDetached(() => this.write(buffered, marks));
    return previous;
  }

  private async write(buffered: Map<Key, Buffer[]>, marks: Mark[]): Promise<void> {
    const members = await this.enrol([...buffered.keys()]);
    const header = headerLine(this.serialization);
    await this.forEach([...buffered.values()].entries(), ([index, chunks]) => {
      const member = members[index];
      member.array ??= JsonArray.for(this.serialization);
      return member.file.append(member.array?.add(Buffer.concat(chunks)) ?? chunks, header);
    });
    const { journal } = this.ledger;
    if (!journal) return;
    for (const member of members) this.written.add(member);
    if (marks.length === 0) return;
    for (const { entry, file } of this.written) entry.length = file.length as number;
    if (this.written.size > 0) journal.output.columns = this.serialization.columns;
    this.written.clear();
    for (const mark of marks) journal.acknowledge(mark);
  }

  private async enrol(keys: Key[]): Promise<Member[]> {
    const added: Member[] = [];
    const members = keys.map((key) => {
      const id = identify(key);
      if (!this.members.has(id)) {
        added.push(
          this.createMember({
            name: this.nameFor(key),
            length: 0,
            key: this.serialization.by === undefined ? undefined : id,
          }),
        );
        this.members.set(id, added.at(-1) as Member);
      }
      return this.members.get(id) as Member;
    });
    await this.forEach(added, async ({ file, entry }) => Object.assign(entry, { length: await file.adopt() }));
    const { journal } = this.ledger;
    if (journal && added.length > 0) {
      for (const { entry } of added) journal.output.files.push(entry);
      await journal.save();
    }
    return members;
  }

  private createMember(entry: Member['entry']): Member {
    return { entry, file: new OutputFile(join(this.directory, entry.name)) };
  }

  /** Lets every action finish before it fails, so that nothing writes after the clean-up. */
  protected async forEach<Item>(items: Iterable<Item>, action: (item: Item) => Promise<unknown>): Promise<void> {
    const outcomes = await Promise.allSettled(Array.from(items, (item) => this.limit(async () => action(item))));
    const failure = outcomes.find((outcome) => outcome.status === 'rejected');
    if (failure) throw failure.reason;
  }
}

/** Distinct for keys that a Map tells apart, as JSON alone is not for `1` and `1n`, or for NaN and `null`. */
function identify(key: Key): string {
  if (typeof key === 'bigint') return `${key}n`;
  return typeof key === 'number' ? String(key) : stringifyJson(key);
}
