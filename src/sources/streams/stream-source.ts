import { constants, createReadStream, open } from 'node:fs';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { abortError } from '../../errors/abort-error.js';
import { Refusal } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';

/** A Node stream, a web stream, or any other async iterable of bytes. */
export type ByteStream = AsyncIterable<Uint8Array | string> | { getReader(): unknown } | PipelineInput;

/** A pipeline, whose values may be anything. */
type PipelineInput = AsyncIterable<unknown> & { toReadable(): unknown };

/** Streams and iterators that a run has read. A second run would find them empty, and not be told. */
const spent = new WeakSet<object>();

export function isByteStream(value: unknown): value is ByteStream {
  return typeof value === 'object' && value !== null && (Symbol.asyncIterator in value || 'getReader' in value);
}

/** Closes a stream of which the run will read nothing more. */
export function closeStream(stream: ByteStream): void {
  // Destroying an upload would reset its socket or stall its parser, so the rest of it is discarded instead. This
  // listener keeps it flowing after a read in flight has removed its own.
  if (isUpload(stream)) stream.on('data', () => {}).resume();
  else (stream as Partial<Readable>).destroy?.();
  // A locked web stream refuses, and is cancelled through its reader.
  if ('getReader' in stream) (stream as Partial<ReadableStream>).cancel?.().catch(() => {});
}

/**
 * An upload is a request to a server of `node:http` or `node:http2`, or a file that busboy takes from one. A response
 * differs from a request in having no `method`.
 */
function isUpload(stream: object): stream is Readable {
  const { method, httpVersion, respond } = stream as { method?: unknown; httpVersion?: unknown; respond?: unknown };
  return (
    stream instanceof Readable &&
    ((typeof method === 'string' && Boolean(httpVersion)) || Boolean(respond) || 'truncated' in stream)
  );
}

function truncatedUpload(): Refusal {
  return new Refusal(
    'ERR_CORRUPT_INPUT',
    "The upload was cut off at the limit of its multipart parser. Raise the parser's limits.fileSize.",
  );
}

/** Refuses a stream that a run has read before. */
export function claimStream(given: ByteStream): void {
  if (spent.has(given) || (given as Partial<Readable>).readableEnded)
    throw new TypeError('The input stream has been read already. Give each run a new one.');
  // Any other iterable makes a new iterator for each run.
  if ('getReader' in given || 'destroy' in given || 'next' in given) spent.add(given);
}

/** Gives copies of the chunks of a caller's stream, since the caller may reuse a buffer. The signal ends it at once. */
export async function* readByteStream(given: ByteStream, signal: AbortSignal): AsyncGenerator<Buffer> {
  claimStream(given);
  const stream = 'getReader' in given ? Readable.fromWeb(given as never, { objectMode: true }) : given;
  const iterator = isUpload(stream) ? stream.iterator({ destroyOnReturn: false }) : stream[Symbol.asyncIterator]();
  const encoding = (stream as Partial<Readable>).readableEncoding ?? 'utf8';
  let highSurrogate = '';
  let interrupt = (): void => {};
  const onAbort = (): void => interrupt();
  signal.addEventListener('abort', onAbort);
  try {
    while (!signal.aborted) {
      const { done, value } = await new Promise<IteratorResult<unknown>>((resolve, reject) => {
        interrupt = () => reject(abortError(signal));
        Promise.resolve(iterator.next()).then(resolve, reject);
      });
      if (highSurrogate && (done || typeof value !== 'string')) {
        yield Buffer.from(highSurrogate, encoding);
        highSurrogate = '';
      }
      if (done && (given as { truncated?: boolean }).truncated === true) throw truncatedUpload();
      if (done) return;
      if (typeof value === 'string') {
        // Half a character has no UTF-8, so it waits for the next chunk.
        const text = highSurrogate + value;
        highSurrogate = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
        yield Buffer.from(highSurrogate ? text.slice(0, -1) : text, encoding);
      } else if (value instanceof Uint8Array) yield Buffer.from(value);
      else throw new TypeError(`An input stream must give Buffers or strings, but gave ${quoted(value)}.`);
    }
    throw abortError(signal);
  } finally {
    signal.removeEventListener('abort', onAbort);
    closeStream(stream);
    // This is not awaited, since a generator that is stuck in an `await` would never answer.
    Promise.resolve(iterator.return?.()).catch(() => {});
  }
}

/** Opens a path that cannot be read by offset: a FIFO, a device, or a file of /proc. */
export async function openUnseekable(path: string, isFifo: boolean): Promise<Readable> {
  if (!isFifo || process.platform !== 'linux') return createReadStream(path);
  // A blocking open or read of a FIFO cannot be cancelled, so a socket reads it without blocking. That works only on
  // Linux, which does not report the end of a FIFO before a writer has opened it.
  const fd = await promisify(open)(path, constants.O_RDONLY | constants.O_NONBLOCK);
  return new (await import('node:net')).Socket({ fd, readable: true, writable: false });
}
