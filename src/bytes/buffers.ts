import { MessageChannel } from 'node:worker_threads';

type BufferView = new (memory: ArrayBufferLike, byteOffset: number, length: number) => Buffer;

/** Buffer's own decoders, which `toString` calls after checking its arguments. */
interface Decoders {
  latin1Slice(start: number, end: number): string;
  utf8Slice(start: number, end: number): string;
}

/** The constructor behind `subarray`, at a third of its cost. */
export const BufferView = (Buffer as unknown as Record<symbol, BufferView>)[Symbol.species];

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function decodeUtf8(bytes: Buffer, start: number, end: number): string {
  return (bytes as unknown as Decoders).utf8Slice(start, end);
}

export function decodeAscii(bytes: Buffer, start: number, end: number): string {
  return (bytes as unknown as Decoders).latin1Slice(start, end);
}

/** An equal string that does not keep alive the longer one it was cut from. */
export function detachString(text: string): string {
  // V8 copies short substrings, and flattens a concatenation into new memory before slicing it.
  return text.length < 13 ? text : ` ${text}`.slice(1);
}

/** A smaller array is left to the collector, since the first one that is freed makes V8 drop its compiled code. */
const WORTH_FREEING_BYTES = 12 * 1024 * 1024;

/**
 * The next length of an array that is full. Pages cost only once they are written to, so it grows in large steps, and
 * takes one leap past the sizes at which a copy would stall the thread.
 */
export function grownLength({ length, byteLength }: Uint8Array | Int32Array | Float64Array): number {
  if (byteLength < WORTH_FREEING_BYTES / 4) return length * 4;
  return length * (byteLength >= WORTH_FREEING_BYTES && byteLength < 2 * WORTH_FREEING_BYTES ? 16 : 2);
}

/** Gives back now the memory of large arrays that nothing reads again. What is sent to a closed port is freed at once. */
export function free(...arrays: ArrayBufferView[]): void {
  const large = arrays.filter(
    ({ byteLength, buffer }) => byteLength >= WORTH_FREEING_BYTES && byteLength === buffer.byteLength,
  );
  if (large.length === 0) return;
  const { port1 } = new MessageChannel();
  port1.close();
  port1.postMessage(
    null,
    large.map((array) => array.buffer as ArrayBuffer),
  );
}
