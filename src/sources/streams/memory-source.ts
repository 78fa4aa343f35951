import { isUint8Array } from 'node:util/types';
import { asBuffer } from '../../bytes/buffers.js';
import type { ByteStream } from './stream-source.js';

/** This describes a `Blob` or a `File` by its shape, so that users do not need the types of the DOM. */
export interface BlobInput {
  readonly size: number;
  stream(): unknown;
}

const CHUNK_BYTES = 256 * 1024;

/** Turns content in memory into a stream that each run can read anew. Any other input gives `undefined`. */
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
