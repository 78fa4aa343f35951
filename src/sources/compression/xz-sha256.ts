import { createHash, type Hash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import type { ByteQueue } from '../bytes/byte-queue.js';
import { corrupt, skipPadding } from './engine.js';

const MAGIC = Buffer.from('fd377a585a00', 'hex');
const HEADER_BYTES = 12;
const CHECK_INDEX = 7;
const [NO_CHECK, SHA256] = [0, 10];

interface Block {
  /** Of its header and data, as stored, without its padding and check. */
  storedSize: number;
  /** Of what has gone to the decoder so far, once decoded. */
  size: number;
}

interface UncheckedBlock {
  block: Block;
  hashed: number;
  hash: Hash | undefined;
  /** Set once the whole block has been read. */
  check?: Buffer;
}

export async function startsWithSha256(input: ByteQueue): Promise<boolean> {
  return (await input.peek(HEADER_BYTES))[CHECK_INDEX] === SHA256;
}

/** The decoder knows only CRCs. It is given the streams without their SHA-256 checks, and its output is checked here. */
export class Sha256Checks {
  private readonly unchecked: UncheckedBlock[] = [];

  constructor(private readonly input: ByteQueue) {}

  async *strip(): AsyncGenerator<Buffer> {
    do {
      const header = await this.read(HEADER_BYTES);
      const check = header[CHECK_INDEX];
      if (!header.equals(headerOf(check))) throw invalid();
      const keptCheck = check === SHA256 ? NO_CHECK : check;
      yield headerOf(keptCheck);
      const blocks: Block[] = [];
      while ((await this.input.peek(1))[0] !== 0) blocks.push(yield* this.stripBlock(check));
      const ending = endingOf(blocks, check);
      if (!ending.equals(await this.read(ending.length))) throw invalid();
      yield endingOf(blocks, keptCheck);
    } while (await skipPadding(this.input));
  }

  /** Takes all that the decoder gives, in order. */
  verify(output: Buffer): void {
    for (let rest = output; this.unchecked.length > 0; this.unchecked.shift()) {
      const [first] = this.unchecked;
      const part = rest.subarray(0, first.block.size - first.hashed);
      first.hash?.update(part);
      first.hashed += part.length;
      rest = rest.subarray(part.length);
      if (!first.check || first.hashed < first.block.size) return;
      if (first.hash && !first.hash.digest().equals(first.check)) throw invalid();
    }
  }

  private async *stripBlock(check: number): AsyncGenerator<Buffer, Block> {
    const block: Block = { storedSize: 0, size: 0 };
    const unchecked: UncheckedBlock = { block, hashed: 0, hash: check === SHA256 ? createHash('sha256') : undefined };
    this.unchecked.push(unchecked);
    const header = await this.read(((await this.input.peek(1))[0] ?? 0) * 4 + 4);
    block.storedSize = header.length;
    yield header;
    // LZMA2 is a run of chunks, each of which states its sizes, up to a zero.
    for (let control = -1; control !== 0; ) {
      control = (await this.input.peek(1))[0] ?? 0;
      const isPacked = control >= 0x80;
      const start = await this.read(isPacked ? 5 + Number(control >= 0xc0) : 1 + 2 * Math.sign(control));
      const length = control === 0 ? 0 : start.readUInt16BE(isPacked ? 3 : 1) + 1;
      block.size += isPacked ? ((control & 0x1f) << 16) + start.readUInt16BE(1) + 1 : length;
      block.storedSize += start.length + length;
      yield start;
      yield* this.input.take(length);
    }
    yield await this.read(-block.storedSize & 3);
    unchecked.check = await this.read(sizeOfCheck(check));
    if (check !== SHA256) yield unchecked.check;
    return block;
  }

  private async read(length: number): Promise<Buffer> {
    const bytes = (await this.input.peek(length)).subarray(0, length);
    if (!(await this.input.skip(length))) throw corrupt('xz', new Error('unexpected end of file'));
    return bytes;
  }
}

function invalid(): Error {
  return corrupt('xz', new Error('a block is not valid'));
}

function sizeOfCheck(check: number): number {
  return check === NO_CHECK ? 0 : 4 << Math.floor((check - 1) / 3);
}

function headerOf(check: number): Buffer {
  const flags = Buffer.from([0, check]);
  return Buffer.concat([MAGIC, flags, crc32(flags)]);
}

/** The index and the footer of a stream, which its blocks fully determine. */
function endingOf(blocks: readonly Block[], check: number): Buffer {
  const sizes = blocks.flatMap(({ storedSize, size }) => [storedSize + sizeOfCheck(check), size]);
  const records = Buffer.from([0, blocks.length, ...sizes].flatMap(toVarint));
  const index = Buffer.concat([records, Buffer.alloc(-records.length & 3)]);
  const footer = Buffer.from([0, 0, 0, 0, 0, check]);
  footer.writeUInt32LE(index.length / 4);
  return Buffer.concat([index, crc32(index), crc32(footer), footer, Buffer.from('YZ')]);
}

function toVarint(value: number): number[] {
  return value < 128 ? [value] : [128 + (value % 128), ...toVarint(Math.floor(value / 128))];
}

/** From a gzip trailer, since early releases of Node 20 lack `zlib.crc32`. */
function crc32(bytes: Buffer): Buffer {
  return gzipSync(bytes, { level: 0 }).subarray(-8, -4);
}
