import { addAbortSignal, type Readable, Writable } from 'node:stream';
import type { Channel } from '../../chain/channel.js';
import { ignore } from '../../chain/pending.js';
import { expectOptions } from '../../errors/expect.js';
import { refuseWriteOptions, WRITE_OPTIONS, type WriteOptions } from '../formats/format.js';
import { ChannelTerminal, type Feed, pull, READ_AHEAD, type Start } from '../iterate.js';
import { toReadable } from '../readable.js';
import type { Sink } from '../sink.js';
import { writableSink } from './writable.js';

/**
 * A run's values as a stream, or with a `format` its bytes. An abort destroys it at once, as it does Node's own, even
 * if nothing is reading.
 */
export function iterateAsStream(start: Start, options: WriteOptions): Readable {
  const isText = options?.format !== undefined;
  const feed: Feed<unknown> = (channel) => {
    expectOptions('toReadable()', options, WRITE_OPTIONS);
    if (!isText) refuseWriteOptions('toReadable()', options);
    const sink: Omit<Sink, 'name'> = isText
      ? writableSink(pourInto(channel), options)
      : { open: (scope, ledger) => new ChannelTerminal(scope, ledger, channel, true) };
    const prepare: Sink['prepare'] = (scope, signal) => {
      sink.prepare?.(scope, signal);
      if (signal && !signal.aborted) addAbortSignal(signal, readable);
    };
    return { ...sink, name: 'toReadable()', resumes: undefined, prepare };
  };
  const readable = toReadable(pull(start, isText ? 1 : READ_AHEAD, feed), !isText);
  return readable;
}

/** A write that is released because the run has halted needs no answer. */
function pourInto(channel: Channel<unknown>): Writable {
  return new Writable({
    write: (chunk, _encoding, done) => void Promise.resolve(channel.put(chunk)).then(() => done(), ignore),
  });
}
