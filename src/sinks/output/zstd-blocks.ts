import { Transform, type TransformCallback } from 'node:stream';
import zlib from 'node:zlib';
import { countUsableCores } from '../../host/cgroup.js';

type Encoder = Transform & { bytesWritten: number };

/** What `node:zlib` has from Node 22.15 on. */
interface Zstd {
  createZstdCompress(options: object): Encoder;
  createZstdDecompress(options: object): Transform;
  constants: Record<'ZSTD_c_checksumFlag' | 'ZSTD_c_nbWorkers' | 'ZSTD_c_jobSize' | 'ZSTD_e_flush', number>;
}

export const zstd = zlib as unknown as Zstd;

/** What one thread compresses at a time. */
const JOB_BYTES = 1024 * 1024;
const MOST_THREADS = 4;
/** Enough jobs that the threads seldom wait for the last of them. */
export const ZSTD_BLOCK_BYTES = 8 * JOB_BYTES;

/**
 * Writes one zstd frame on the library's own threads. Those may take only part of a write, which Node mistakes for the
 * end of the stream, unless the write is flushed. So writes are gathered into large blocks, and each of those is flushed.
 * Blocks have a fixed size, so the bytes do not depend on how the writes were cut.
 */
export class ZstdBlocks extends Transform {
  private readonly encoder = createThreadedEncoder();
  private block: Buffer = Buffer.allocUnsafe(ZSTD_BLOCK_BYTES);
  private filled = 0;
  private size = 0;
  /** Gives back the block before, once the encoder has finished with it. */
  private encoding: Promise<Buffer> | undefined;

  constructor() {
    super({ highWaterMark: JOB_BYTES });
    this.encoder.on('data', (bytes) => this.push(bytes)).on('error', (error) => this.destroy(error));
  }

  override _transform(bytes: Buffer, _: string, done: TransformCallback): void {
    this.add(bytes).then(() => done(), done);
  }

  override _flush(done: TransformCallback): void {
    const { encoder } = this;
    encoder.on('end', () =>
      done(
        encoder.bytesWritten === this.size ? null : new Error('The zstd encoder stopped before the end of its input.'),
      ),
    );
    // An end that finds a write still queued makes that write the last, so the bytes would depend on timing.
    encoder.write(this.block.subarray(0, this.filled), () => encoder.end());
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.encoder.destroy();
    done(error);
  }

  private async add(bytes: Buffer): Promise<void> {
    this.size += bytes.length;
    for (let index = 0; index < bytes.length && !this.destroyed; ) {
      const { block } = this;
      const copied = bytes.copy(block, this.filled, index);
      index += copied;
      this.filled += copied;
      if (this.filled < ZSTD_BLOCK_BYTES) return;
      const before = this.encoding;
      this.encoding = new Promise((resolve) => this.encoder.write(block, () => resolve(block)));
      this.block = (await before) ?? Buffer.allocUnsafe(ZSTD_BLOCK_BYTES);
      this.filled = 0;
    }
  }
}

export function createZstdEncoder(options: object, params?: object): Encoder {
  return zstd.createZstdCompress({ ...options, params: { ...params, [zstd.constants.ZSTD_c_checksumFlag]: 1 } });
}

function createThreadedEncoder(): Encoder {
  const { ZSTD_c_nbWorkers, ZSTD_c_jobSize, ZSTD_e_flush } = zstd.constants;
  const options = { flush: ZSTD_e_flush, chunkSize: JOB_BYTES };
  const threads = Math.min(countUsableCores(), MOST_THREADS);
  try {
    return createZstdEncoder(options, { [ZSTD_c_nbWorkers]: threads, [ZSTD_c_jobSize]: JOB_BYTES });
  } catch {
    // The library was built without threads.
    return createZstdEncoder(options);
  }
}
