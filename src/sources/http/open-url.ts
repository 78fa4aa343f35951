import type { IncomingMessage } from 'node:http';
import { createBrotliDecompress, createInflate } from 'node:zlib';
import { quoted } from '../../errors/printable.js';
import { ByteQueue } from '../bytes/byte-queue.js';
import type { HttpLocator } from '../bytes/http-locator.js';
import type { Store } from '../bytes/store.js';
import { decompress } from '../compression/decompress.js';
import { runEngine } from '../compression/engine.js';
import { describeAnswer, statedSize, wrongAnswer } from './answer.js';
import { download } from './download.js';
import { get, httpError, Retries } from './request.js';

export type OpenedUrl = { store: Store } | { chunks: AsyncIterable<Buffer>; size: number | undefined };

/** Learns an object's size and version from a ranged GET, since a presigned URL allows no HEAD. */
export async function openUrl(given: HttpLocator, signal: AbortSignal): Promise<OpenedUrl> {
  const response = await probe(given, signal);
  let first: IncomingMessage | undefined;
  try {
    if (response.statusCode === 412)
      throw httpError(given, 'The server answered 412. Check the headers option.', { status: 412 });
    if (response.statusCode === 416 && statedSize(response))
      throw wrongAnswer(given, 0, `416 for an object of ${statedSize(response)} bytes`);
    // Only an empty object has no first byte.
    if (response.statusCode === 416 || response.statusCode === 204)
      return { chunks: (async function* () {})(), size: 0 };
    const { version, isPart } = describeAnswer(response, given, 0);
    const locator = { ...given, version };
    const { size, contentEncoding } = version;
    if (isPart && size !== undefined && !contentEncoding) return { store: createStore(locator, size, signal) };
    if (!isPart && size !== 0) first = response;
    const body = download(locator, 0, size ?? Number.POSITIVE_INFINITY, signal, first);
    const codings = contentEncoding?.split(',') ?? [];
    const chunks = codings.reduceRight((coded, coding) => decode(new ByteQueue(coded), coding, locator), body);
    return { chunks, size: contentEncoding ? undefined : size };
  } catch (thrown) {
    response.destroy();
    throw thrown;
  } finally {
    if (!first) response.on('error', () => {}).resume();
  }
}

async function probe(locator: HttpLocator, signal: AbortSignal): Promise<IncomingMessage> {
  const retries = new Retries(locator, signal);
  for (;;) {
    try {
      return await get(locator, { range: 'bytes=0-0' }, signal);
    } catch (thrown) {
      await retries.after(thrown);
    }
  }
}

function createStore(locator: HttpLocator, size: number, signal: AbortSignal): Store {
  return {
    locator,
    size,
    async read(start, end) {
      const chunks: Buffer[] = [];
      for await (const chunk of download(locator, start, end, signal)) chunks.push(chunk);
      return Buffer.concat(chunks);
    },
    close: async () => {},
  };
}

function decode(coded: ByteQueue, coding: string, locator: HttpLocator): AsyncGenerator<Buffer> {
  if (coding === 'gzip' || coding === 'x-gzip') return decompress(coded, 'gzip');
  if (coding === 'zstd') return decompress(coded, 'zstd');
  if (coding === 'br') return runEngine(createBrotliDecompress(), coded, coding);
  if (coding === 'deflate') return runEngine(createInflate(), coded, coding);
  throw httpError(
    locator,
    `The object has Content-Encoding ${quoted(coding)}. Only gzip, zstd, br and deflate are read.`,
  );
}
