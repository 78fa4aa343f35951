import { stat } from 'node:fs/promises';
import {
  DETECTED_BYTES,
  type Detection,
  decodesAsStream,
  detectLayout,
  type Reading,
} from '../detection/detect-layout.js';
import { linkAbort } from '../errors/linked-abort.js';
import { SeamlineError } from '../errors/seamline-error.js';
import { ByteQueue } from './bytes/byte-queue.js';
import type { Locator, Store } from './bytes/store.js';
import { decompress } from './compression/decompress.js';
import { type Compression, detectCompression, isUndecided, isZip } from './compression/signatures.js';
import { openFileStore, readAt } from './files/file-store.js';
import type { Fetcher, FetchSettings } from './http/fetcher.js';
import { lookUpExactly } from './listing/exact-stats.js';
import type { Found, FoundFile } from './listing/list-inputs.js';
import type { Place } from './listing/own-files.js';
import { readRange } from './read-range.js';
import { openUnseekable, readByteStream } from './streams/stream-source.js';
import { isValueSource, valuesAsLines } from './streams/value-source.js';

export interface OpenOptions {
  /** This is set if only about so many of a file's first bytes are wanted, so that small buffers are used. */
  probeBytes?: number;
  reading: Reading;
  readSize: number | undefined;
  /** Present where any input is a URL. */
  fetcher: Fetcher | undefined;
  signal: AbortSignal;
  /** The files that the run writes, which a pipeline that is its input must not read either. */
  writes?: readonly Place[];
}

/** An input's bytes after decompression: by offset where it can be cut, or else as one stream from its start. */
export type Bytes = {
  compression: Compression | undefined;
  /** The size of the input as it is stored, if that is known. */
  size: number | undefined;
  /** Describes a guess that was made in opening the input. */
  warning?: string;
  /** The version of an HTTP object that is read as one stream, if its server tells versions apart. */
  version?: string;
  /** Where the stored bytes behind a queue are, if they can be read again. */
  locator?: Locator;
  close(): Promise<void>;
} & (
  | { store: Store; firstBytes: Buffer; queue?: undefined }
  | {
      store?: undefined;
      queue: ByteQueue;
      /** The bytes as they are stored or sent. */
      stored: ByteQueue;
      /** Whether more may be long in coming. */
      isLive: boolean;
    }
);

/** How long a silent stream is waited for, before its layout is judged from what it has sent. */
const PATIENCE_MS = { lines: 100, csv: 1000 };

/**
 * Prepares the options for opening these inputs. The caller closes the fetcher, which exists only if there is a URL.
 */
export async function prepareOpening(
  inputs: readonly { kind: string }[],
  settings: FetchSettings & { readSize?: number },
  reading: Reading,
  signal: AbortSignal,
): Promise<OpenOptions> {
  const fetcher = inputs.some(({ kind }) => kind === 'url')
    ? new (await import('./http/fetcher.js')).Fetcher(settings, signal)
    : undefined;
  return { reading, readSize: settings.readSize, fetcher, signal };
}

export async function openBytes(found: Found, options: OpenOptions): Promise<Bytes> {
  // The input gets its own signal, so that closing it can end a stalled read.
  const closing = linkAbort(options.signal);
  try {
    const bytes = await openAnyKind(found, { ...options, signal: closing.signal });
    return {
      ...bytes,
      close() {
        if (found.kind === 'file' && bytes.store) closing.unlink();
        else closing.abort();
        return bytes.close();
      },
    };
  } catch (thrown) {
    closing.abort();
    throw thrown;
  }
}

/** Looks at as much of the start as it takes to tell how the input is laid out. */
export async function detect(bytes: Bytes, reading: Reading): Promise<Detection & { firstBytes: Buffer }> {
  const { queue } = bytes;
  const isDecoded = decodesAsStream(reading);
  const patience = queue && bytes.isLive ? PATIENCE_MS[reading.csv ? 'csv' : 'lines'] : undefined;
  // This takes a little more than the sample, to see whether a CR at its end has an LF.
  for (let length = DETECTED_BYTES + 4; ; ) {
    const firstBytes = bytes.store
      ? await readFirstBytes(bytes, length)
      : Buffer.from((await bytes.queue.peek(length, patience)).subarray(0, length));
    const isWhole = bytes.store
      ? firstBytes.length === bytes.store.size
      : bytes.queue.isExhausted && firstBytes.length === bytes.queue.received;
    const detection = await detectLayout(firstBytes, isWhole, isDecoded ? { ...reading, encoding: 'utf-8' } : reading);
    const isHopeless = firstBytes.length > reading.maxRecordBytes + DETECTED_BYTES && detection.hasHeader;
    if ((detection.isSettled && !detection.awaitsSecondRecord) || isHopeless) return { ...detection, firstBytes };
    if (queue?.hasFailed && firstBytes.length < length) {
      if (detection.hasHeader) return { ...detection, firstBytes };
      await queue.skip(Number.POSITIVE_INFINITY);
    }
    if (firstBytes.length === length) length *= 4;
    else await queue?.peek(firstBytes.length + 1);
  }
}

function readFirstBytes(
  { store, firstBytes }: { store: Store; firstBytes: Buffer },
  length: number,
): Buffer | Promise<Buffer> {
  const end = Math.min(length, store.size);
  return end <= firstBytes.length ? firstBytes : store.read(0, end);
}

async function openAnyKind(found: Found, options: OpenOptions): Promise<Bytes> {
  const { signal } = options;
  if (found.kind === 'member') return asStream(found.read(signal), undefined, false, options);
  if (found.kind === 'file') return openFile(found, options);
  if (found.kind === 'stream') {
    const { stream } = found;
    const chunks = isValueSource(stream)
      ? valuesAsLines(stream, options.reading.encoding, signal, options.writes)
      : readByteStream(stream, signal);
    return asStream(chunks, undefined, true, options);
  }
  const opened = await (options.fetcher as Fetcher).open(found, signal);
  const bytes = await (opened.store
    ? openStore(opened.store, options)
    : asStream(opened.chunks, opened.size, true, options));
  return { ...bytes, warning: opened.warning, version: bytes.queue && (await opened.readVersion(bytes.stored)) };
}

/** The bytes of an input that is open already. */
export async function openStore(store: Store, options: OpenOptions): Promise<Bytes> {
  return fromStore(store, await store.read(0, Math.min(store.size, DETECTED_BYTES + 4)), options);
}

async function openFile({ name, stats }: FoundFile, options: OpenOptions): Promise<Bytes> {
  const readAsStream = async (): Promise<Bytes> =>
    asStream(
      readByteStream(await openUnseekable(name, stats.isFIFO()), options.signal),
      undefined,
      !stats.isFile(),
      options,
    );
  if (!stats.isFile()) return readAsStream();
  const store = await openFileStore(name, stats.size);
  try {
    const [now, firstBytes] = await Promise.all([
      lookUpExactly((options) => store.handle.stat(options)),
      readAt(store.handle, 0, Math.min(stats.size, DETECTED_BYTES + 3) + 1),
    ]);
    if (now.inode !== stats.inode || now.size < stats.size) {
      const reason =
        'The file was replaced or cut short after the run had started. For a log that rotates, use follow.';
      throw new SeamlineError('ERR_INPUT_CHANGED', reason, { file: name });
    }
    // Files of /proc and /sys give a size that has nothing to do with their content.
    const isSizeFalse =
      firstBytes.length !== Math.min(stats.size, DETECTED_BYTES + 4) && (await stat(name)).size === stats.size;
    if (!isSizeFalse) return await fromStore(store, firstBytes.subarray(0, stats.size), options);
  } catch (thrown) {
    await store.close();
    throw thrown;
  }
  await store.close();
  return readAsStream();
}

async function fromStore(store: Store, firstBytes: Buffer, options: OpenOptions): Promise<Bytes> {
  const { size, locator } = store;
  const needsOneReader = detectCompression(firstBytes) || decodesAsStream(options.reading) || options.reading.json;
  if (!needsOneReader || isZip(firstBytes)) {
    return { store, firstBytes, size, compression: undefined, close: () => store.close() };
  }
  const { probeBytes, readSize, signal } = options;
  const chunks = readRange(locator, 0, size, { readSize: probeBytes ?? readSize, leases: true, signal });
  const bytes = await asStream(chunks, size, false, options);
  return { ...bytes, locator, close: () => bytes.close().finally(() => store.close()) };
}

async function asStream(
  chunks: AsyncIterable<Buffer>,
  size: number | undefined,
  isLive: boolean,
  { reading, probeBytes }: OpenOptions,
): Promise<Bytes> {
  const stored = new ByteQueue(chunks);
  // A few bytes of text must not be held up, unless they could be the start of a compressor's mark.
  let start = await stored.peek(1);
  while (isUndecided(start) && !stored.isExhausted && !stored.hasFailed) start = await stored.peek(start.length + 1);
  const compression = detectCompression(start);
  let queue = compression ? new ByteQueue(decompress(stored, compression, probeBytes ?? size)) : stored;
  if (decodesAsStream(reading)) {
    queue = new ByteQueue((await import('../text/encoding/legacy-codec.js')).decodeStream(queue, reading.encoding));
  }
  return { queue, stored, isLive, size, compression, close: () => queue.close().finally(() => stored.close()) };
}
