import type { Span } from '../../cutting/cutting.js';
import type { Reading } from '../../detection/detect-layout.js';
import { READING_OPTIONS, type ReadingOptions, resolveReading } from '../../detection/reading-options.js';
import {
  expectInteger,
  expectLimit,
  expectObject,
  expectOptions,
  expectPath,
  expectType,
  invalidOption,
} from '../../errors/expect.js';
import type { SeamlineError } from '../../errors/seamline-error.js';
import { roundChunkSize } from '../../host/recommend.js';
import { absolutePath } from '../../sources/listing/absolute-path.js';
import type { FileErrorPolicy } from '../../sources/listing/bad-files.js';
import type { Executor } from '../ranges/lane.js';
import { REJECTS_FILE, SKIP_TALLY, type SkipTally } from './skip-tally.js';

/** How far a run has come. For compressed input, both byte counts are of the compressed bytes. */
export interface Progress {
  bytes: number;
  /** Unknown for a stream, and when following. */
  totalBytes: number | undefined;
  lines: number;
  elapsedMs: number;
}

/** How to follow files as they grow. */
export interface FollowOptions {
  /** Where a first run starts in the files that it finds. Default: `'start'`. */
  from?: 'start' | 'end' | { lastLines: number };
  /** How often to look, beside being told by the system. Default: 250. */
  pollMs?: number;
  /** How long a file must be idle before an open multi-line record counts as whole. Default: 1000. */
  idleFlushMs?: number;
  /** How long a file must be idle before a last line without a terminator is delivered. By default it is held back. */
  lastLineMs?: number;
  /** Returns once caught up. */
  stopAtEnd?: boolean;
}

/** Options of `from()`. */
export interface Options extends ReadingOptions {
  /** The first line to read, counted from 1. */
  fromLine?: number;
  /** The last line to read. */
  toLine?: number;
  /** Only the records whose first byte lies in `[start, end)` are read. */
  start?: number;
  end?: number;
  /** Bytes per range, rounded down to a multiple of 4. */
  chunkSize?: number;
  /** Bytes per read. */
  readSize?: number;
  /** How many ranges are open at once. */
  concurrency?: number;
  /** How many threads to start. `0` keeps to the calling thread; `'auto'`, the default, starts those that pay. */
  workers?: number | 'auto';
  /** `false` lets ranges deliver as they are ready. */
  ordered?: boolean;
  /** What to do at a bad record. A function is called in file order, and the record is then skipped. */
  onError?: 'throw' | 'skip' | ((error: SeamlineError) => unknown);
  /** How many records may be skipped. The next bad one ends the run. */
  maxErrors?: number;
  /** What to do at an input that cannot be opened, is corrupt or is binary. Its intact records are delivered. */
  onFileError?: FileErrorPolicy;
  /** Told of each guess that drops input. Default: `process.emitWarning`. */
  onWarning?: (message: string) => unknown;
  signal?: AbortSignal;
  /** Called about ten times a second, and once at the end. */
  onProgress?: (progress: Progress) => unknown;
  /** Sent with each request for HTTP input. */
  headers?: Record<string, string>;
  /** How long an HTTP answer may take to begin. Default: 60,000. */
  requestTimeoutMs?: number;
  /** A file that records how far the sink has come, so that a rerun goes on from there. */
  checkpoint?: string | URL;
  /** Goes on reading as files grow and rotate. */
  follow?: boolean | FollowOptions;
  /** Sends ranges to other machines. */
  executor?: Executor;
  /** @internal */
  [SKIP_TALLY]?: SkipTally;
  /** @internal */
  [REJECTS_FILE]?: string;
}

export interface Config
  extends Pick<Options, 'chunkSize' | 'readSize' | 'concurrency' | 'signal' | 'onProgress' | 'executor'> {
  reading: Reading;
  span: Span;
  workers: number | 'auto';
  isOrdered: boolean;
  onError: NonNullable<Options['onError']>;
  tally: SkipTally | undefined;
  rejectsFile: string | undefined;
  maxErrors: number;
  onFileError: FileErrorPolicy;
  onWarning: (message: string) => unknown;
  headers: Record<string, string>;
  requestTimeoutMs: number | undefined;
  checkpoint: string | undefined;
  follow: Required<FollowOptions> | undefined;
}

export const OPTIONS = [
  ...READING_OPTIONS,
  'fromLine',
  'toLine',
  'start',
  'end',
  'chunkSize',
  'readSize',
  'concurrency',
  'workers',
  'ordered',
  'onError',
  'maxErrors',
  'onFileError',
  'onWarning',
  'signal',
  'onProgress',
  'headers',
  'requestTimeoutMs',
  'checkpoint',
  'follow',
  'executor',
];

const UNBOUNDED = Number.POSITIVE_INFINITY;

/** Checks the options, and fills in their defaults. */
export function resolveOptions(options: Options, owner: string): Config {
  expectOptions(owner, options, OPTIONS);
  const { chunkSize, readSize, concurrency, workers = 'auto', ordered = true, maxErrors = UNBOUNDED } = options;
  const { onError = 'throw', [SKIP_TALLY]: tally } = options;
  const { signal, onProgress, onFileError = 'throw', onWarning = warn, checkpoint, executor } = options;
  expectInteger('chunkSize', chunkSize, 1);
  expectInteger('readSize', readSize, 1);
  expectInteger('concurrency', concurrency, 1);
  if (workers !== 'auto' && !(Number.isInteger(workers) && workers >= 0))
    throw invalidOption('workers', workers, "'auto' or a whole number of at least 0");
  expectType('ordered', ordered, 'boolean');
  for (const [name, policy] of Object.entries({ onError, onFileError })) {
    if (typeof policy !== 'function' && policy !== 'throw' && policy !== 'skip')
      throw invalidOption(name, policy, "'throw', 'skip' or a function");
  }
  expectLimit('maxErrors', maxErrors, 0);
  expectLimit('requestTimeoutMs', options.requestTimeoutMs, 1);
  expectType('onWarning', onWarning, 'function');
  expectType('onProgress', onProgress, 'function');
  if (signal !== undefined && typeof signal?.addEventListener !== 'function')
    throw invalidOption('signal', signal, 'an AbortSignal');
  if (checkpoint !== undefined) expectPath('checkpoint', checkpoint);
  if (executor !== undefined && typeof executor?.connect !== 'function')
    throw invalidOption('executor', executor, "made by bullmq() of 'seamline/bullmq'");
  const follow = resolveFollow(options.follow);
  const reading = resolveReading(options);
  return {
    readSize,
    concurrency,
    workers,
    onError,
    tally,
    rejectsFile: options[REJECTS_FILE],
    maxErrors,
    onFileError,
    onWarning,
    signal,
    onProgress,
    executor,
    follow,
    reading: {
      ...reading,
      refusesAnyBinary: onFileError !== 'throw' && !reading.replacesInvalid && !reading.delimiter,
    },
    span: resolveSpan(options, follow !== undefined),
    chunkSize: chunkSize && roundChunkSize(chunkSize),
    // Checkpoints, following, a function as `onError` and naming the first bad record all need file order.
    isOrdered: ordered || checkpoint !== undefined || follow !== undefined || typeof onError === 'function' || !!tally,
    headers: resolveHeaders(options.headers),
    requestTimeoutMs: options.requestTimeoutMs,
    checkpoint: checkpoint && absolutePath(checkpoint),
  };
}

function warn(message: string): void {
  process.emitWarning(message, 'SeamlineWarning');
}

function resolveSpan(options: Options, follows: boolean): Span {
  const { fromLine = 1, toLine = UNBOUNDED, start = 0, end = UNBOUNDED } = options;
  expectInteger('fromLine', fromLine, 1);
  expectLimit('toLine', toLine, fromLine);
  expectInteger('start', start, 0);
  expectLimit('end', end, start);
  const given = (['fromLine', 'toLine', 'start', 'end'] as const).find((name) => options[name] !== undefined);
  if (follows && given)
    throw new TypeError(`${given} cannot be used with follow. To start later, use follow: { from }; to stop, take().`);
  return { from: { offset: start, line: fromLine - 1 }, to: { offset: end, line: toLine, either: true } };
}

function resolveFollow(follow: Options['follow']): Config['follow'] {
  if (follow === undefined || follow === false) return undefined;
  const options = follow === true ? {} : follow;
  expectOptions('follow', options, ['from', 'pollMs', 'idleFlushMs', 'lastLineMs', 'stopAtEnd']);
  const { from = 'start', pollMs = 250, idleFlushMs = 1000, lastLineMs = UNBOUNDED, stopAtEnd = false } = options;
  if (from !== 'start' && from !== 'end') {
    if (from?.lastLines === undefined) throw invalidOption('follow.from', from, "'start', 'end' or { lastLines }");
    expectOptions('follow.from', from, ['lastLines']);
    expectInteger('lastLines', from.lastLines, 0);
  }
  expectInteger('pollMs', pollMs, 1);
  expectInteger('idleFlushMs', idleFlushMs, 0);
  expectLimit('lastLineMs', lastLineMs, 0);
  expectType('stopAtEnd', stopAtEnd, 'boolean');
  return { from, pollMs, idleFlushMs, lastLineMs, stopAtEnd };
}

function resolveHeaders(headers: Options['headers']): Record<string, string> {
  if (headers === undefined) return {};
  // These messages show no value, since a header is often a secret.
  if (typeof headers === 'string')
    throw new TypeError('headers must be an object of names and values, but is a string.');
  expectObject('headers', headers);
  const entries = Symbol.iterator in headers ? [...(headers as Iterable<[string, string]>)] : Object.entries(headers);
  for (const [name, value] of entries) {
    if (typeof value !== 'string' || /[\r\n\0]/.test(value))
      throw new TypeError(`The header ${JSON.stringify(name)} must be a string of one line.`);
  }
  return Object.fromEntries(entries.map(([name, value]) => [name.toLowerCase(), value]));
}
