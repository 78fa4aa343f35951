import xz from 'xz-decompress';
import { Refusal } from '../../errors/fault.js';
import { ByteQueue } from '../bytes/byte-queue.js';
import { corrupt } from './engine.js';
import { Sha256Checks, startsWithSha256 } from './xz-sha256.js';

/** XZ Embedded, as the library has compiled it. */
interface Decoder {
  memory: { buffer: ArrayBuffer };
  create_context(): number;
  destroy_context(context: number): void;
  supply_input(context: number, length: number): void;
  get_next_output(context: number): number;
}

interface Loader {
  _getModuleInstance(): Promise<void>;
  _moduleInstance?: { exports: Decoder };
}

/** The words of a context. */
const [CAPACITY, INPUT, INPUT_USED, INPUT_LENGTH, OUTPUT, OUTPUT_LENGTH] = [0, 1, 2, 3, 4, 5];
const [OK, STREAM_END, , NO_MEMORY, OVER_LIMIT, , UNSUPPORTED_OPTIONS] = [0, 1, 2, 3, 4, 5, 6];

export async function* unxz(input: ByteQueue): AsyncGenerator<Buffer> {
  if (!(await startsWithSha256(input))) return yield* decode(input);
  const checks = new Sha256Checks(input);
  for await (const output of decode(new ByteQueue(checks.strip()))) {
    yield output;
    checks.verify(output);
  }
}

/**
 * Decodes every stream. The library's own ReadableStream lets only one file be open in a process, and so would stall a
 * run that reads two. Its decoder is driven from here instead, which is why its version is exact. The other
 * decoders for Node are native addons, or hold the whole file in memory.
 */
async function* decode(input: ByteQueue): AsyncGenerator<Buffer> {
  const loader = xz.XzReadableStream as unknown as Loader;
  if (!loader._moduleInstance) await loader._getModuleInstance();
  const { exports: decoder } = loader._moduleInstance as { exports: Decoder };
  const context = decoder.create_context();
  // The memory can grow at any call, also of another file's, which detaches its views.
  const words = (): Uint32Array => new Uint32Array(decoder.memory.buffer, context, OUTPUT_LENGTH + 1);
  const area = (word: number, start: number, end: number): Uint8Array =>
    new Uint8Array(decoder.memory.buffer, words()[word] + start, end - start);
  const capacity = words()[CAPACITY];
  try {
    for (let isFull = false, hasEnded = false; ; ) {
      if (!isFull && words()[INPUT_USED] === words()[INPUT_LENGTH]) {
        // No input tells the decoder that there is no more.
        const chunk = (await input.next()) ?? Buffer.alloc(0);
        hasEnded = chunk.length === 0;
        input.unread(chunk.subarray(capacity));
        area(INPUT, 0, capacity).set(chunk.subarray(0, capacity));
        decoder.supply_input(context, Math.min(capacity, chunk.length));
      }
      const status = decoder.get_next_output(context);
      const output = Buffer.from(area(OUTPUT, 0, words()[OUTPUT_LENGTH]));
      words()[OUTPUT_LENGTH] = 0;
      isFull = output.length === capacity;
      yield output;
      if (status === STREAM_END) return;
      if (status !== OK) throw refuse(status);
      if (hasEnded && !isFull) throw corrupt('xz', new Error('unexpected end of file'));
    }
  } finally {
    decoder.destroy_context(context);
  }
}

function refuse(status: number): Refusal {
  if (![NO_MEMORY, OVER_LIMIT, UNSUPPORTED_OPTIONS].includes(status))
    return corrupt('xz', new Error('a block is not valid'));
  return new Refusal(
    'ERR_CORRUPT_INPUT',
    'The xz data uses a filter, a check or a dictionary size that cannot be read here. Pipe it through `xz -dc`.',
  );
}
