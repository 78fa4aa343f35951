import { isUint8Array } from 'node:util/types';
import { asBuffer } from '../../text/bytes/buffers.js';
import type { ByteStream } from './stream-source.js';

/** A `Blob` or a `File`, by its shape, so that no user needs the types of the DOM. */
export interface BlobInput {
  readonly size: number;
  stream(): unknown;
}

const CHUNK_BYTES = 256 * 1024;

/** Content that is in memory as a stream, which each run may read anew; `undefined` for any other input. */
export function streamContent(input: unknown): ByteStream | undefined {
  if (/^\[object (Blob|File)\]$/.test(Object.prototype.toString.call(input)))
    return {
      [Symbol.asyncIterator]: () =>
        ((input as BlobInput).stream() as AsyncIterable<Uint8Array>)[Symbol.asyncIterator](),
    };
  if (!isUint8Array(input)) return undefined;
  return {
    async *[Symbol.asyncIterator]() {
      for (let start = 0; start < input.length; start += CHUNK_BYTES)
        yield asBuffer(input.subarray(start, start + CHUNK_BYTES));
    },
  };
}
