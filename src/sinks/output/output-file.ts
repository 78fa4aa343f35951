import { appendFile, open, stat, truncate } from 'node:fs/promises';
import { LF } from '../../bytes/ascii.js';
import { quoted } from '../../errors/printable.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import { ignoreDenial } from '../../host/ignore-denial.js';
import { detectCompression, LONGEST_MARK } from '../../sources/compression/signatures.js';
import { readAt } from '../../sources/files/file-store.js';
import { compressionOfName, type OutputCompression } from '../formats/format.js';

/** zstd gives nothing of a block until it has all of it. */
const LONGEST_BLOCK_BYTES = 128 * 1024;

/** One file that is added to. It is open only while it is written, so any number can be in use. */
export class OutputFile {
  /** Bytes on disk. Unknown until `adopt` or `resumeAt`. */
  length: number | undefined;
  private isHeaderChecked = false;
  isUnsynced = false;
  isNameSynced = false;
  private readonly compression: OutputCompression | undefined;

  constructor(readonly path: string) {
    this.compression = compressionOfName(path);
  }

  /** Takes the file as it is found, and ends its last line if that is open. Returns its length. */
  async adopt(): Promise<number> {
    this.length = await sizeOf(this.path);
    if (this.length === 0) return 0;
    if (this.compression) await this.checkCompression();
    else if ((await this.read(this.length - 1, 1))[0] !== LF) await this.write(Buffer.of(LF));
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

  /** Compressed, each call adds one whole gzip member or zstd frame. */
  async append(lines: Buffer[], header: Buffer | undefined): Promise<void> {
    const lead = this.length === 0 ? header : undefined;
    if (header && !lead && !this.isHeaderChecked) await this.checkHeader(header);
    this.isHeaderChecked = true;
    const plain = lead || lines.length !== 1 ? Buffer.concat(lead ? [lead, ...lines] : lines) : lines[0];
    await this.write(
      this.compression ? await (await import('./compress.js')).compress(plain, this.compression) : plain,
    );
  }

  async sync(): Promise<void> {
    this.isUnsynced = false;
    const handle = await open(this.path, 'r+');
    await handle
      .datasync()
      .catch(ignoreDenial)
      .finally(() => handle.close());
  }

  private async write(bytes: Buffer): Promise<void> {
    await appendFile(this.path, bytes);
    this.length = (this.length as number) + bytes.length;
    this.isUnsynced = true;
  }

  private async read(offset: number, length: number): Promise<Buffer> {
    const handle = await open(this.path, 'r');
    return readAt(handle, offset, length).finally(() => handle.close());
  }

  private async checkCompression(): Promise<void> {
    if (detectCompression(await this.read(0, LONGEST_MARK)) === this.compression) return;
    const reason = `This output is named as ${this.compression} but holds something else, so it cannot be added to.`;
    throw new SeamlineError('ERR_CORRUPT_INPUT', `${reason} Move it away, or write to another file.`, {
      file: this.path,
    });
  }

  private async readStart(length: number): Promise<Buffer> {
    if (!this.compression) return this.read(0, length);
    const { decompressStart } = await import('./compress.js');
    return decompressStart(await this.read(0, length + LONGEST_BLOCK_BYTES), this.compression, length);
  }

  /** Refuses to put rows under another header. */
  private async checkHeader(header: Buffer): Promise<void> {
    const text = (await this.readStart(header.length + 1024)).toString().replace(/^\ufeff/, '');
    const expected = header.toString().replace(/^\ufeff|\r?\n$/g, '');
    if (text === '' || expected === '' || (text.startsWith(expected) && /^[\r\n]|^$/.test(text.slice(expected.length))))
      return;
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
