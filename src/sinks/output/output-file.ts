import { appendFile, open, stat, truncate } from 'node:fs/promises';
import { promisify } from 'node:util';
import { quoted } from '../../errors/printable.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import { LF } from '../../text/ascii.js';

/** One file that is added to. It is open only while it is written, so any number can be in use. */
export class OutputFile {
  /** Bytes on disk. Unknown until `measure` or `resumeAt`. */
  length: number | undefined;
  /** Whether this run has yet to add to what others wrote. */
  private isForeign = true;
  isUnsynced = false;

  constructor(
    readonly path: string,
    private readonly isGzip: boolean,
  ) {}

  async measure(): Promise<number> {
    this.length = await sizeOf(this.path);
    return this.length;
  }

  /** Cuts off what a run wrote after its last checkpoint. */
  async resumeAt(length: number): Promise<void> {
    const size = await sizeOf(this.path);
    if (size < length) {
      const reason = `This output has ${size} bytes, but its checkpoint recorded ${length}.`;
      throw new SeamlineError('ERR_CHECKPOINT', `${reason} Restore it, or delete both to start again.`, {
        file: this.path,
      });
    }
    if (size > length) await truncate(this.path, length);
    this.length = length;
  }

  /** Compressed, each call adds one whole gzip member. */
  async append(lines: Buffer[], header: Buffer | undefined): Promise<void> {
    const length = this.length as number;
    const lead = length === 0 ? header : this.isForeign ? await this.checkExisting(length, header) : undefined;
    this.isForeign = false;
    const plain = lead || lines.length !== 1 ? Buffer.concat(lead ? [lead, ...lines] : lines) : lines[0];
    const bytes = this.isGzip ? await promisify((await import('node:zlib')).gzip)(plain) : plain;
    await appendFile(this.path, bytes);
    this.length = length + bytes.length;
    this.isUnsynced = true;
  }

  async sync(): Promise<void> {
    this.isUnsynced = false;
    const handle = await open(this.path, 'r+');
    await handle.datasync().finally(() => handle.close());
  }

  /** Refuses to put rows under another header. Returns the line end that the last line lacks, if it does. */
  private async checkExisting(length: number, header: Buffer | undefined): Promise<Buffer | undefined> {
    const handle = await open(this.path, 'r');
    try {
      const read = async (position: number, size: number): Promise<Buffer> => {
        const { buffer, bytesRead } = await handle.read(Buffer.alloc(size), 0, size, position);
        return buffer.subarray(0, bytesRead);
      };
      if (header) await this.checkHeader(await read(0, header.length + 1024), header);
      return this.isGzip || (await read(length - 1, 1))[0] === LF ? undefined : Buffer.of(LF);
    } finally {
      await handle.close();
    }
  }

  private async checkHeader(start: Buffer, header: Buffer): Promise<void> {
    const { gunzipSync, constants } = await import('node:zlib');
    const text = (this.isGzip ? gunzipSync(start, { finishFlush: constants.Z_SYNC_FLUSH }) : start)
      .toString()
      .replace(/^\ufeff/, '');
    const expected = header.toString().slice(0, -1);
    if (text === '' || (text.startsWith(expected) && /^[\r\n]|^$/.test(text.slice(expected.length)))) return;
    const reason = `This output has the header ${quoted(text.split('\n')[0])}, but the rows to add have ${quoted(expected)}.`;
    throw new SeamlineError('ERR_UNKNOWN_FIELD', `${reason} Give the columns option, or write to another file.`, {
      file: this.path,
    });
  }
}

async function sizeOf(path: string): Promise<number> {
  try {
    return (await stat(path)).size;
  } catch (thrown) {
    if ((thrown as NodeJS.ErrnoException).code === 'ENOENT') return 0;
    throw thrown;
  }
}
