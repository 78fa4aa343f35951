import { createBrotliDecompress, createInflate } from 'node:zlib';
import { quoted } from '../../errors/printable.js';
import { ByteQueue } from '../bytes/byte-queue.js';
import { decompress } from '../compression/decompress.js';
import { runEngine } from '../compression/engine.js';

type Chunks = AsyncIterable<Buffer>;

const DECODERS = new Map<string, (coded: ByteQueue) => Chunks>([
  ['gzip', (coded) => decompress(coded, 'gzip')],
  ['x-gzip', (coded) => decompress(coded, 'gzip')],
  ['zstd', (coded) => decompress(coded, 'zstd')],
  ['br', (coded) => runEngine(createBrotliDecompress(), coded, 'br')],
  ['deflate', (coded) => runEngine(createInflate(), coded, 'deflate')],
]);

/** S3 sends any text that was stored as the coding. As in `fetch`, an unknown coding leaves the body undecoded. */
export function chooseDecoding(contentEncoding: string | undefined): {
  decode?: (body: Chunks) => Chunks;
  warning?: string;
} {
  if (!contentEncoding) return {};
  const decoders = contentEncoding.split(',').map((coding) => DECODERS.get(coding));
  if (decoders.every((decoder) => decoder !== undefined))
    return { decode: (body) => decoders.reduceRight((coded, decoder) => decoder(new ByteQueue(coded)), body) };
  return {
    warning: `The Content-Encoding ${quoted(contentEncoding)} is unknown, so the object is read as it was sent, and judged by its first bytes.`,
  };
}
