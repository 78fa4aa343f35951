import { wasm as BINARY } from 'zstddec/stream';
import type { ByteQueue } from '../bytes/byte-queue.js';
import { ChunkTrail, Lease, USUAL_LEASE } from '../bytes/lease.js';
import { corrupt } from './engine.js';

// The build exports the library's binary, the reference decoder, which is why its version is exact. Its own wrapper cannot
// wait for input, and ignores the decoder's errors: after one flipped bit, it gives empty chunks without end.
declare module 'zstddec/stream' {
  export const wasm: string;
}

declare const WebAssembly: {
  instantiate(binary: Uint8Array, imports: object): Promise<{ instance: { exports: Zstd } }>;
};

interface Zstd {
  memory: { buffer: ArrayBuffer };
  malloc(length: number): number;
  free(address: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  /** 0 at the end of a frame, and below that for an error. */
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

const BLOCK_BYTES = 128 * 1024;
/** An input and an output, each as its address, its size and a position. */
const CURSORS_BYTES = 24;
const ERRORS: Record<number, string> = {
  10: 'other data follows the last frame',
  16: 'a frame needs a window of more than 128 MiB',
  22: 'its checksum is wrong',
  32: 'it needs a dictionary',
};

let loading: Promise<Zstd> | undefined;

export async function* decodeInWasm(input: ByteQueue): AsyncGenerator<Buffer> {
  loading ??= WebAssembly.instantiate(Buffer.from(BINARY, 'base64'), {
    env: { emscripten_notify_memory_growth() {} },
  }).then(({ instance }) => instance.exports);
  const decoder = new Decoder(await loading);
  const trail = new ChunkTrail();
  try {
    for (let chunk = await input.next(); chunk; chunk = await input.next()) {
      trail.moveTo(chunk);
      yield* decoder.push(chunk);
    }
    if (decoder.status !== 0) throw corrupt('zstd', 'unexpected end of file');
  } finally {
    decoder.free();
  }
}

class Decoder {
  status = 0;
  private readonly context: number;
  private readonly cursors: number;
  private output = Lease.take(USUAL_LEASE).bytes;
  /** The bytes of the output that have been given, and those that have been written. */
  private given = 0;
  private written = 0;

  constructor(private readonly zstd: Zstd) {
    this.context = zstd.ZSTD_createDCtx();
    this.cursors = zstd.malloc(CURSORS_BYTES + 2 * BLOCK_BYTES);
  }

  *push(chunk: Buffer): Generator<Buffer> {
    const { zstd, context, cursors } = this;
    const source = cursors + CURSORS_BYTES;
    const target = source + BLOCK_BYTES;
    // The memory may grow in any call, which leaves earlier views empty.
    const view = (): Int32Array => new Int32Array(zstd.memory.buffer, cursors, CURSORS_BYTES / 4);
    for (let index = 0; index < chunk.length && this.status >= 0; index += BLOCK_BYTES) {
      const part = chunk.subarray(index, index + BLOCK_BYTES);
      new Uint8Array(zstd.memory.buffer).set(part, source);
      view().set([source, part.length, 0]);
      for (let hasMore = true; hasMore && this.status >= 0; ) {
        const room = Math.min(BLOCK_BYTES, USUAL_LEASE - this.written);
        view().set([target, room, 0], 3);
        this.status = zstd.ZSTD_decompressStream(context, cursors + 12, cursors);
        const { 2: taken, 5: length } = view();
        this.output.set(new Uint8Array(zstd.memory.buffer, target, length), this.written);
        this.written += length;
        hasMore = taken < part.length || (length === room && this.status !== 0);
        if (this.written === USUAL_LEASE) yield this.take();
      }
    }
    if (this.written > this.given) yield this.take();
    if (this.status < 0) throw corrupt('zstd', ERRORS[-this.status] ?? 'the decoder rejects it');
  }

  free(): void {
    this.zstd.ZSTD_freeDCtx(this.context);
    this.zstd.free(this.cursors);
  }

  private take(): Buffer {
    const chunk = this.output.subarray(this.given, this.written);
    if (this.written === USUAL_LEASE) [this.output, this.written] = [Lease.take(USUAL_LEASE).bytes, 0];
    this.given = this.written;
    return chunk;
  }
}
