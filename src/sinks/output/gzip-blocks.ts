import { Duplex } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { type Deferred, defer, ignore } from '../../chain/pending.js';
import { countUsableCores } from '../../host/cgroup.js';
import { readEnvironment } from '../../host/permissions.js';
import { crc32 } from '../../sources/compression/crc32.js';

export const BLOCK_BYTES = 512 * 1024;
/** How far back deflate can refer. */
const WINDOW_BYTES = 32 * 1024;
/** Deflate, with no name and no time, from an unknown system. */
const HEADER = Buffer.from('1f8b08000000000000ff', 'hex');
const POOL_THREADS = Number(readEnvironment('UV_THREADPOOL_SIZE')) || 4;
/** Enough for Node's pool to have work while the calling thread is busy. */
const MOST_BLOCKS = Math.max(2, Math.min(countUsableCores(), POOL_THREADS)) * 4;

const deflateRaw = promisify(zlib.deflateRaw);

/**
 * Writes one gzip member, whose blocks are deflated side by side on Node's thread pool. Each block may refer to the end
 * of the one before, and ends on a whole byte, so the results join into one deflate stream. Blocks have a fixed size, so
 * the bytes do not depend on how the writes were cut.
 */
export class GzipBlocks extends Duplex {
  private block: Buffer = Buffer.allocUnsafe(BLOCK_BYTES);
  private filled = 0;
  private readonly spare: Buffer[] = [];
  private window: Buffer | undefined;
  private crc = 0;
  private size = 0;
  /** For each of the latest blocks, in order: settles once it has been passed on, and there is room for the next. */
  private readonly passing: Promise<void>[] = [];
  private demand: Deferred | undefined;

  constructor() {
    super({ highWaterMark: BLOCK_BYTES });
    this.push(HEADER);
  }

  override _write(bytes: Buffer, _: string, done: (error?: Error) => void): void {
    this.add(bytes).then(() => done(), done);
  }

  override _final(done: (error?: Error) => void): void {
    this.deflateBlock(zlib.constants.Z_FINISH);
    const trailer = Buffer.alloc(8);
    trailer.writeUInt32LE(this.crc, 0);
    trailer.writeUInt32LE(this.size % 2 ** 32, 4);
    Promise.all(this.passing).then(() => {
      this.push(trailer);
      this.push(null);
      done();
    }, done);
  }

  override _read(): void {
    this.demand?.resolve();
    this.demand = undefined;
  }

  private async add(bytes: Buffer): Promise<void> {
    for (let index = 0; index < bytes.length && !this.destroyed; ) {
      const copied = bytes.copy(this.block, this.filled, index);
      index += copied;
      this.filled += copied;
      if (this.filled < BLOCK_BYTES) return;
      this.deflateBlock(zlib.constants.Z_SYNC_FLUSH);
      if (this.passing.length >= MOST_BLOCKS) await this.passing.shift();
      this.block = this.spare.pop() ?? Buffer.allocUnsafe(BLOCK_BYTES);
    }
  }

  private deflateBlock(flush: number): void {
    const { block, window: dictionary } = this;
    const bytes = block.subarray(0, this.filled);
    const deflating = deflateRaw(bytes, { dictionary, flush, finishFlush: flush, chunkSize: BLOCK_BYTES / 2 });
    const passed = Promise.all([deflating, this.passing.at(-1)]).then(([deflated]) => {
      this.spare.push(block);
      if (this.push(deflated)) return undefined;
      this.demand = defer();
      return this.demand.promise;
    });
    // Whoever next waits for a block gets the error.
    passed.catch(ignore);
    this.passing.push(passed);
    this.window = Buffer.from(bytes.subarray(-WINDOW_BYTES));
    this.crc = crc32(bytes, this.crc);
    this.size += bytes.length;
    this.filled = 0;
  }
}
