import { randomUUID } from 'node:crypto';
import { constants } from 'node:fs';
import { type FileHandle, lstat, mkdir, open, rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { ignore } from '../chain/pending.js';
import { SeamlineError } from '../errors/seamline-error.js';
import type { Packets } from '../pipeline/ranges/lane.js';
import { readAt } from '../sources/files/file-store.js';
import { INLINE_BYTES, type Payload } from './protocol.js';

/** Runs and files are named by UUIDs, so that no name from Redis can lead out of the spool. */
export const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const LENGTH_BYTES = 4;
const SHARE_IT = "Give spool and every worker's --spool one shared directory.";

/** A spooled file is missing. Only the caller can tell whether the spool is not shared or the range was withdrawn. */
export class NotSpooled extends SeamlineError {}

/** One run's directory in the spool, where data too large for Redis waits. It exists only once it is needed. */
export class Spool {
  constructor(
    private readonly root: string | undefined,
    private readonly run: string,
  ) {}

  async pack(value: unknown): Promise<Payload> {
    const writer = new PayloadWriter(this);
    await writer.write([serialize(value)]);
    return writer.finish();
  }

  async unpack<Value>(payload: Payload): Promise<Value> {
    for await (const [bytes] of this.read(payload)) return deserialize(bytes);
    throw new SeamlineError('ERR_WORKER', 'A job in the queue is empty. Give seamline a queue of its own.');
  }

  /** The packets of a payload, one in memory at a time. */
  async *read({ inline, file }: Payload): AsyncGenerator<Packets> {
    const bytes = Buffer.from(inline ?? '', 'base64');
    const handle = file === undefined ? undefined : await this.openToRead(file);
    let offset = 0;
    const take = async (length: number): Promise<Buffer> => {
      const taken = handle ? await readAt(handle, offset, length) : bytes.subarray(offset, offset + length);
      if (taken.length < length)
        throw new SeamlineError('ERR_WORKER', `A file in the spool is cut short. Check that ${this.root} has room.`);
      offset += length;
      return taken;
    };
    try {
      for (let length = (await take(LENGTH_BYTES)).readUInt32LE(); length > 0; ) {
        // Each read brings the next length along; a length of 0 is the end.
        const framed = await take(length + LENGTH_BYTES);
        yield splitParts(framed.subarray(0, length));
        length = framed.readUInt32LE(length);
      }
    } finally {
      await handle?.close();
    }
  }

  async create(): Promise<{ file: string; handle: FileHandle }> {
    const file = randomUUID();
    await mkdir(this.pathOf(), { recursive: true });
    await this.refuseLink();
    return { file, handle: await open(this.pathOf(file), 'wx') };
  }

  async discard(payload: Payload | undefined): Promise<void> {
    if (payload?.file !== undefined && this.root !== undefined) await rm(this.pathOf(payload.file), { force: true });
  }

  async removeIfEmpty(): Promise<void> {
    if (this.root !== undefined) await rmdir(this.pathOf()).catch(ignore);
  }

  async remove(): Promise<void> {
    if (this.root !== undefined) await rm(this.pathOf(), { recursive: true, force: true, maxRetries: 2 });
  }

  private async openToRead(file: string): Promise<FileHandle> {
    try {
      await this.refuseLink();
      return await open(this.pathOf(file), constants.O_RDONLY | constants.O_NOFOLLOW);
    } catch (cause) {
      if ((cause as NodeJS.ErrnoException).code !== 'ENOENT') throw cause;
      throw new NotSpooled('ERR_WORKER', `What the other side spooled is not in ${this.root}. ${SHARE_IT}`, { cause });
    }
  }

  private async refuseLink(): Promise<void> {
    if ((await lstat(this.pathOf())).isSymbolicLink())
      throw new SeamlineError('ERR_WORKER', `${this.pathOf()} is a symbolic link. Remove it.`);
  }

  private pathOf(file?: string): string {
    if (this.root === undefined)
      throw new SeamlineError('ERR_WORKER', `A range has too much data for Redis, and there is no spool. ${SHARE_IT}`);
    if (![this.run, file ?? this.run].every((name) => UUID.test(name)))
      throw new SeamlineError('ERR_WORKER', 'A job names a file outside the spool.');
    return join(this.root, this.run, file ?? '');
  }
}

/** Collects packets in memory while they are few, and in a file once they are not. */
export class PayloadWriter {
  private readonly held: Uint8Array[] = [];
  private size = 0;
  private spilled: { file: string; handle: FileHandle } | undefined;

  constructor(private readonly spool: Spool) {}

  async write(packets: Packets): Promise<void> {
    const parts = packets.flatMap((part) => [lengthBytes(part.length), part]);
    const length = parts.reduce((sum, part) => sum + part.length, 0);
    this.held.push(lengthBytes(length), ...parts);
    this.size += length;
    if (this.size > INLINE_BYTES) await this.spill();
  }

  async finish(): Promise<Payload> {
    this.held.push(lengthBytes(0));
    if (!this.spilled) return { inline: Buffer.concat(this.held).toString('base64') };
    await this.spill();
    await this.spilled.handle.close();
    return { file: this.spilled.file };
  }

  async discard(): Promise<void> {
    await this.spilled?.handle.close().catch(ignore);
    await this.spool.discard(this.spilled && { file: this.spilled.file });
  }

  private async spill(): Promise<void> {
    this.spilled ??= await this.spool.create();
    await this.spilled.handle.writeFile(Buffer.concat(this.held.splice(0)));
  }
}

function lengthBytes(length: number): Buffer {
  const bytes = Buffer.allocUnsafe(LENGTH_BYTES);
  bytes.writeUInt32LE(length);
  return bytes;
}

function splitParts(bytes: Buffer): Packets {
  const parts: Packets = [];
  for (let index = 0; index < bytes.length; ) {
    const end = index + LENGTH_BYTES + bytes.readUInt32LE(index);
    parts.push(bytes.subarray(index + LENGTH_BYTES, end));
    index = end;
  }
  return parts;
}
