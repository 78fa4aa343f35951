import { WriteStream } from 'node:fs';
import { resolve } from 'node:path';
import { finished, type Writable } from 'node:stream';
import { LF } from '../../bytes/ascii.js';
import { Operator, toFault } from '../../chain/operator.js';
import { after, type Deferred, defer } from '../../chain/pending.js';
import type { Mark, Pending } from '../../chain/receiver.js';
import { type Scope, Stop } from '../../chain/scope.js';
import { expectOneOf, expectOptions, expectType, invalidOption } from '../../errors/expect.js';
import { type Fault, Refusal } from '../../errors/fault.js';
import type { Chunk } from '../../fields/chunk.js';
import type { Place } from '../../sources/listing/own-files.js';
import type { Block, Range } from '../../text/blocks/block.js';
import { adaptWritable, callsBack, isObjectMode, isStreamx } from '../../transforms/streams/foreign-streams.js';
import { NULL_IN_STREAM } from '../../transforms/streams/stream-operator.js';
import { headerLine, settleColumns } from '../formats/csv-rows.js';
import {
  describeSerialization,
  refuseGrowingOutput,
  refuseWriteOptions,
  type Serialization,
  WRITE_OPTIONS,
  type WriteOptions,
} from '../formats/format.js';
import { JsonArray } from '../formats/json-array.js';
import { type Ledger, type Sink, Terminal } from '../sink.js';

/** Options of `to()`. */
export interface WritableOptions extends WriteOptions {
  /** Ends the stream when the run does. Default: `true`, except for standard output and standard error. */
  end?: boolean;
  /**
   * When a checkpoint may move past a record: once its `'write'` has called back, or only at the stream's `'finish'`, as
   * a database's COPY or an upload needs. Default: `'write'`, with a warning unless the stream is a file or standard output.
   */
  acknowledge?: 'write' | 'finish';
}

const MAY_ROLL_BACK =
  'The checkpoint moves past each record once the stream given to to() has taken it. If the stream keeps nothing until it ' +
  "ends, as with COPY or an upload, a crash loses records: set acknowledge: 'finish'. Otherwise set acknowledge: 'write'.";
const NEVER_FINISHES =
  "With acknowledge: 'finish' the checkpoint moves only when the stream finishes, and under follow it never does. " +
  'Use follow: { stopAtEnd: true } and run again for what is new, or use toBatches().';

export function writableSink(given: Writable, options: WritableOptions): Sink {
  const methods =
    typeof given?.write === 'function' && callsBack(given)
      ? (['write', 'on'] as const)
      : (['write', 'end', 'on', 'once', 'off'] as const);
  if (methods.some((method) => typeof given?.[method] !== 'function')) {
    throw invalidOption('The first argument of to()', given, 'a Node Writable (for a path, use toFile())');
  }
  expectOptions('to()', options, [...WRITE_OPTIONS, 'end', 'acknowledge']);
  const { end = !isStandardStream(given), acknowledge, ...rest } = options;
  expectType('end', end, 'boolean');
  expectOneOf('acknowledge', acknowledge, ['write', 'finish']);
  const awaitsFinish = acknowledge === 'finish';
  if (awaitsFinish && !end)
    throw new TypeError(
      "acknowledge: 'finish' needs the run to end the stream, which it does not with end: false or for standard output. Use acknowledge: 'write'.",
    );
  const takesValues = !rest.format && (isObjectMode(given) || isStreamx(given));
  if (takesValues) refuseWriteOptions('to()', rest);
  const reducer = takesValues ? undefined : describeSerialization(rest);
  const open = (stream: Writable, scope: Scope, ledger: Ledger): WritableTerminal => {
    if (ledger.journal && acknowledge === undefined && !isStandardStream(given) && !(given instanceof WriteStream))
      ledger.warn(MAY_ROLL_BACK);
    if (ledger.journal && awaitsFinish && ledger.isEndless) ledger.warn(NEVER_FINISHES);
    return new WritableTerminal(scope, ledger, stream, reducer, end, awaitsFinish);
  };
  if (callsBack(given)) {
    return {
      name: 'to()',
      reducer,
      resumes: 'at-least-once',
      writes: placesOf(given),
      prepare: (scope) => adoptWritable(given, end, scope),
      open: (scope, ledger) => open(given, scope, ledger),
    };
  }
  let adapter: ReturnType<typeof adaptWritable>;
  return {
    name: 'to() a stream that does not say when a write is done',
    reducer,
    resumes: awaitsFinish ? 'at-least-once' : undefined,
    prepare(scope) {
      if (given.destroyed)
        throw new TypeError('The stream given to to() has been destroyed. Create a new one for each run.');
      adapter = adaptWritable(given, end);
      adoptWritable(adapter, end, scope);
      scope.onDispose(() => end || adapter.release());
    },
    open(scope, ledger) {
      const terminal = open(adapter, scope, ledger);
      return takesValues && !isObjectMode(given) ? new LineEndOperator(terminal, scope) : terminal;
    },
  };
}

/** A stream that has no modes may be one of bytes, in which lines would run together without their ends. */
class LineEndOperator extends Operator {
  override value(value: unknown, block: Block | undefined, row: number): Pending {
    if (value instanceof Uint8Array) return this.next.value(Buffer.concat([value, Buffer.of(LF)]), block, row);
    return this.next.value(typeof value === 'string' ? `${value}\n` : value, block, row);
  }
}

/** The stream can fail while the run is still setting up, and the run can fail before it has written anything. */
export function adoptWritable(writable: Writable, ends: boolean, scope: Scope): void {
  writable.on('error', scope.halt);
  scope.onDispose(() => release(writable, ends, scope, () => writable.off('error', scope.halt)));
}

function release(writable: Writable, ends: boolean, scope: Scope, stopListening: () => void): void {
  const hasFailed = scope.isHalted && !(scope.reason instanceof Stop);
  if (hasFailed && ends) writable.destroy?.();
  // A stream that failed may emit its error later still, and an error without a listener ends the process.
  if (!hasFailed || !(writable.destroyed || writable.errored)) stopListening();
}

/** The file behind a stream, where it shows one. A shell may have sent standard output to a file. */
function placesOf(writable: Writable): Place[] {
  if (isStandardStream(writable) && process.platform !== 'win32')
    return [{ path: writable === process.stdout ? '/dev/stdout' : '/dev/stderr', isShared: true }];
  return writable instanceof WriteStream && writable.path
    ? [{ path: resolve(`${writable.path}`), isShared: true }]
    : [];
}

function isStandardStream(writable: Writable): boolean {
  return writable === process.stdout || writable === process.stderr;
}

/** Writes chunks, or values where there is no serialization. A write counts as done when its callback has run. */
export class WritableTerminal extends Terminal {
  private started = 0;
  private completed = 0;
  private readonly marks: { afterWrites: number; mark: Mark }[] = [];
  private settled: Deferred | undefined;
  private readonly finished: Deferred = defer();
  private isEnding = false;
  private readonly array: JsonArray | undefined;

  constructor(
    scope: Scope,
    ledger: Ledger,
    private readonly writable: Writable,
    private readonly serialization: Serialization | undefined,
    private readonly ends: boolean,
    /** Holds back every mark until the stream has finished. */
    private readonly awaitsFinish = false,
  ) {
    super(scope, ledger);
    if (serialization) refuseGrowingOutput(serialization, ledger.appends);
    this.array = serialization && JsonArray.for(serialization);
    const forget = finished(writable, { readable: false }, (error) => {
      if (error) scope.halt(error);
      else if (this.isEnding) this.onFinished();
      else scope.halt(new Error('The stream given to to() was ended before the run was. Let the run end it.'));
    });
    scope.onDispose(() => release(writable, ends, scope, forget));
  }

  value(value: unknown, block: Block | undefined, row: number): Pending {
    if (this.serialization) {
      this.writeHeader();
      const { bytes } = value as Chunk;
      return this.write(this.array ? Buffer.concat(this.array.add(bytes)) : bytes);
    }
    if (value !== null) return this.write(value);
    return this.fault(
      toFault(new Refusal('ERR_INVALID_VALUE', `${NULL_IN_STREAM} Filter it out.`), block, row),
      block?.range,
    );
  }

  override mark(mark: Mark): Pending {
    if (this.completed === this.started && !this.awaitsFinish) return super.mark(mark);
    if (!this.ledger.journal) return undefined;
    if (this.awaitsFinish && this.marks.at(-1)?.mark.range === mark.range) this.marks.pop();
    this.marks.push({ afterWrites: this.awaitsFinish ? Number.POSITIVE_INFINITY : this.started, mark });
    return undefined;
  }

  override fault(fault: Fault, range: Range | undefined): Pending {
    return after(this.scope.endsAt(fault) ? this.allWritten() : undefined, () => super.fault(fault, range));
  }

  override async end(): Promise<void> {
    if (this.serialization && this.started === 0) settleColumns(this.serialization);
    this.writeHeader();
    if (this.array) await this.write(this.array.close());
    await this.allWritten();
    if (!this.ends) return;
    this.isEnding = true;
    this.writable.end();
    await this.scope.race(this.finished.promise);
  }

  private writeHeader(): void {
    const header = this.started === 0 && this.serialization && headerLine(this.serialization);
    if (header) this.write(header)?.catch(this.scope.halt);
  }

  private write(chunk: unknown): Pending {
    this.scope.throwIfHalted();
    this.started++;
    try {
      if (this.writable.write(chunk, this.onWritten)) return undefined;
    } catch (thrown) {
      // Its callback will never come, so nothing may wait for it.
      this.scope.halt(thrown);
      throw thrown;
    }
    return this.allWritten();
  }

  private allWritten(): Pending {
    if (this.completed === this.started) return undefined;
    this.settled ??= defer();
    return this.scope.race(this.settled.promise);
  }

  private onFinished(): void {
    for (const { mark } of this.marks.splice(0)) super.mark(mark);
    this.finished.resolve();
  }

  private readonly onWritten = (error?: Error | null): void => {
    if (error) {
      this.scope.halt(this.writable.errored ?? error);
      return;
    }
    this.completed++;
    while (this.marks[0]?.afterWrites <= this.completed) super.mark((this.marks.shift() as { mark: Mark }).mark);
    if (this.completed < this.started) return;
    this.settled?.resolve();
    this.settled = undefined;
  };
}
