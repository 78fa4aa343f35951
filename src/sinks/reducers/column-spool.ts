import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Operator } from '../../chain/operator.js';
import { ignore } from '../../chain/pending.js';
import type { Pending, Receiver } from '../../chain/receiver.js';
import type { Scope } from '../../chain/scope.js';
import { Sequence } from '../../chain/sequence.js';
import { quoted } from '../../errors/printable.js';
import { Chunk } from '../../fields/chunk.js';
import type { Key } from '../../fields/key.js';
import { pace } from '../../host/pace.js';
import { temporaryName } from '../../sources/listing/temporary-name.js';
import type { Serialization } from '../formats/format.js';
import { rearrangeLines } from '../formats/rearrange.js';

/** The index of a chunk's key, its length, and the final place of each of its columns, if it has any. */
type Heading = [key: number, length: number, places: number[] | null];

const PAGE_BYTES = 1024 * 1024;
const MOST_CHUNKS = 1024;
const LENGTH_BYTES = 4;

/**
 * For `allColumns`: keeps chunks on disk until the last has come, and then passes them on under the columns of all. The
 * file is a series of pages, each of which has a list of headings and then their chunks.
 */
export class ColumnSpool extends Operator {
  private readonly sequence = new Sequence(this.scope);
  private readonly directory: string;
  private readonly keys = new Map<Key, number>();
  private readonly places = new Map<string, number>();
  private file: Promise<FileHandle> | undefined;
  private headings: Heading[] = [];
  private held: Buffer[] = [];
  private heldBytes = 0;
  private readonly pageLengths: number[] = [];

  constructor(
    next: Receiver,
    scope: Scope,
    private readonly serialization: Serialization,
  ) {
    super(next, scope);
    this.directory = serialization.spoolDirectory ?? tmpdir();
    scope.onDispose(async () => {
      await this.sequence.last?.catch(ignore);
      await (await this.file?.catch(ignore))?.close();
    });
  }

  override value(value: unknown): Pending {
    const { key, bytes, columns } = value as Chunk;
    if (!this.keys.has(key)) this.keys.set(key, this.keys.size);
    this.headings.push([this.keys.get(key) as number, bytes.length, columns ? this.place(columns) : null]);
    this.held.push(bytes);
    this.heldBytes += bytes.length;
    if (this.heldBytes < PAGE_BYTES && this.held.length < MOST_CHUNKS) return undefined;
    const page = this.takePage();
    const previous = this.sequence.last;
    this.pageLengths.push(page.length);
    this.sequence.runDetached(() => this.store(page));
    return previous;
  }

  /** Nothing has been delivered before the end. */
  override mark(): Pending {
    return undefined;
  }

  override async end(): Promise<void> {
    await this.sequence.last;
    let position = 0;
    for (const length of this.pageLengths) {
      await this.passPage(await this.load(position, length));
      position += length;
    }
    await this.passPage(this.takePage());
    await this.next.end();
  }

  /** Ranges that start later begin with the columns that are known by then, and so mostly need no rearranging. */
  private place(names: readonly string[]): number[] {
    const { places, serialization } = this;
    const known = places.size === 0 ? (serialization.columns ?? []) : [];
    for (const name of [...known, ...names]) if (!places.has(name)) places.set(name, places.size);
    if (places.size !== serialization.columns?.length) serialization.columns = [...places.keys()];
    return names.map((name) => places.get(name) as number);
  }

  private takePage(): Buffer {
    const headings = Buffer.from(JSON.stringify(this.headings.splice(0)));
    const page = Buffer.concat([Buffer.alloc(LENGTH_BYTES), headings, ...this.held.splice(0)]);
    page.writeUInt32LE(headings.length);
    this.heldBytes = 0;
    return page;
  }

  private async passPage(page: Buffer): Promise<void> {
    const keys = [...this.keys.keys()];
    let start = LENGTH_BYTES + page.readUInt32LE();
    for (const [key, length, places] of JSON.parse(page.toString('utf8', LENGTH_BYTES, start)) as Heading[]) {
      const lines = page.subarray(start, start + length);
      start += length;
      for (const piece of places ? rearrangeLines(lines, places, this.serialization) : [lines]) {
        this.scope.throwIfHalted();
        await this.next.value(new Chunk(keys[key], piece), undefined, 0);
        await pace();
      }
    }
  }

  private async store(page: Buffer): Promise<void> {
    try {
      this.file ??= openNameless(this.directory);
      await (await this.file).appendFile(page);
    } catch (thrown) {
      const remedy = this.serialization.spoolDirectory ? 'Make room there' : 'Set TMPDIR to another directory';
      (thrown as Error).message += `. With allColumns, rows wait in ${quoted(this.directory)}. ${remedy}.`;
      throw thrown;
    }
  }

  private async load(position: number, length: number): Promise<Buffer> {
    const file = await (this.file as Promise<FileHandle>);
    const page = Buffer.allocUnsafe(length);
    const { bytesRead } = await file.read(page, 0, length, position);
    if (bytesRead < length) throw new Error(`The rows that waited in ${quoted(this.directory)} were cut short.`);
    return page;
  }
}

/** A file without a name is gone once it is closed, even if the process is killed. */
async function openNameless(directory: string): Promise<FileHandle> {
  const path = join(directory, temporaryName());
  const file = await open(path, 'ax+', 0o600);
  await unlink(path).catch((thrown) => file.close().then(() => Promise.reject(thrown)));
  return file;
}
