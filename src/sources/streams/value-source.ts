import { setTimeout as sleep } from 'node:timers/promises';
import { CR, LF } from '../../bytes/ascii.js';
import { asBuffer } from '../../bytes/buffers.js';
import { Refusal } from '../../errors/fault.js';
import { messageOf } from '../../errors/printable.js';
import { stringifyJson } from '../../json/stringify.js';
import type { Codec } from '../../text/encoding/codec.js';
import { loadCodec } from '../../text/encoding/load-codec.js';
import { type ByteStream, claimStream, closeStream } from './stream-source.js';

/** A pipeline and its `toReadable()` have a method under this key that gives their values. Other streams give bytes. */
export const VALUES = Symbol.for('seamline.values');

/** The files of the run that takes the values. They are only handed on here. */
type Writes = readonly { path: string }[] | undefined;

export type ValueSource = ByteStream & { [VALUES](writes: Writes): Values };

export interface Values {
  iterator: AsyncIterator<unknown>;
  /**
   * How a string is to be taken. With `lines` it is a line as it was read. With `parsed` it is a JSON value, and is
   * written as JSON. With `made` it comes from a user's code, and a line end that the code added is dropped.
   */
  strings: 'lines' | 'parsed' | 'made';
}

const BATCH_BYTES = 256 * 1024;
/** How long values wait for more to join them. */
const LINGER_MS = 2;

export function isValueSource(stream: ByteStream): stream is ValueSource {
  return VALUES in stream;
}

/** Gives one record for each value, in batches. Closing it waits until the pipeline has closed what it opened. */
export async function* readValues(
  source: ValueSource,
  codec: Codec,
  signal: AbortSignal,
  writes: Writes,
): AsyncGenerator<Buffer[]> {
  claimStream(source);
  const { iterator: values, strings } = source[VALUES](writes);
  // Closing also ends a pull that is in flight, even if the pipeline is following a file.
  const close = (): Promise<unknown> => {
    closeStream(source);
    return Promise.resolve(values.return?.()).catch(() => {});
  };
  signal.addEventListener('abort', close);
  const batch: Buffer[] = [];
  try {
    signal.throwIfAborted();
    let size = 0;
    let lingering: Promise<undefined> | undefined;
    for (let next = values.next(); ; ) {
      const step = await (lingering ? Promise.race([next, lingering]) : next);
      if (step?.done) break;
      if (step) size += batch[batch.push(toRecord(step.value, strings, codec)) - 1].length + 1;
      if (step && size < BATCH_BYTES) lingering ??= sleep(LINGER_MS, undefined);
      else {
        yield batch.splice(0);
        size = 0;
        lingering = undefined;
      }
      if (step) next = values.next();
    }
    signal.throwIfAborted();
  } catch (thrown) {
    if (!signal.aborted) yield batch;
    throw thrown;
  } finally {
    signal.removeEventListener('abort', close);
    await close();
  }
  yield batch;
}

/** The values as lines of text, for a reader that decides by itself where records end. */
export async function* valuesAsLines(
  source: ValueSource,
  encoding: string,
  signal: AbortSignal,
  writes: Writes,
): AsyncGenerator<Buffer> {
  const codec = await loadCodec(encoding === 'auto' ? 'utf-8' : encoding);
  const newline = codec.encode('\n');
  for await (const records of readValues(source, codec, signal, writes))
    yield Buffer.concat(records.flatMap((record) => [record, newline]));
}

function toRecord(value: unknown, strings: Values['strings'], codec: Codec): Buffer {
  if (value instanceof Uint8Array)
    return asBuffer(
      strings === 'made' && value.at(-1) === LF ? value.subarray(0, value.at(-2) === CR ? -2 : -1) : value,
    );
  try {
    if (typeof value !== 'string' || strings === 'parsed') return codec.encode(stringifyJson(value));
    return codec.encode(
      strings === 'made' && value.endsWith('\n') ? value.slice(0, value.endsWith('\r\n') ? -2 : -1) : value,
    );
  } catch (thrown) {
    const reason = `A value of the input pipeline cannot be a record: ${messageOf(thrown)}. Map it to plain data.`;
    throw new Refusal('ERR_INVALID_VALUE', reason, thrown);
  }
}
