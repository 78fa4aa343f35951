import { isGeneratorObject } from 'node:util/types';
import { asBuffer } from '../../bytes/buffers.js';
import { STRIDE } from '../../bytes/record-table.js';
import { ignore, paceAt } from '../../chain/pending.js';
import type { Pending, Receiver } from '../../chain/receiver.js';
import type { Scope } from '../../chain/scope.js';
import { Sequence } from '../../chain/sequence.js';
import { quoted } from '../../errors/printable.js';
import { stringifyJson } from '../../json/stringify.js';
import { Block, type Range } from '../../text/blocks/block.js';

export type AnyIterable<T> = Iterable<T> | AsyncIterable<T>;

/** How long after a value its mark follows. That makes stages pass on what they hold, and reports the progress. */
const MARK_DELAY_MS = 10;
const NO_BYTES = Buffer.alloc(0);
const ONE_RECORD = { table: new Int32Array(STRIDE), lineCount: 1 };

/**
 * Gives a chain the values from after `range.linesBefore` up to `lastLine`, and resolves to their number. Each is pulled
 * only once the chain has taken the one before.
 */
export async function feedValues(
  values: AnyIterable<unknown>,
  range: Range,
  lastLine: number,
  chain: Receiver,
  scope: Scope,
): Promise<number> {
  scope.throwIfHalted();
  const source = new OpenValues(values, scope);
  const sequence = new Sequence(scope);
  const linesBefore = range.linesBefore as number;
  let count = 0;
  let timer: NodeJS.Timeout | undefined;
  const markSoFar = (): void => {
    const mark = { range, offset: 0, linesIntoRange: count };
    timer = undefined;
    if (!scope.isHalted) sequence.runDetached(() => chain.mark(mark));
  };
  try {
    for (let line = 1; line <= lastLine; line++) {
      const pulled = source.pull();
      const step = pulled instanceof Promise ? await pulled : pulled;
      scope.throwIfHalted();
      if (step.done) break;
      if (line > linesBefore) {
        const block = new ValueBlock(range, count++, step.value);
        sequence.run((): Pending => chain.value(block.value, block, 0));
        timer ??= setTimeout(markSoFar, MARK_DELAY_MS);
      }
      const pause = sequence.last ?? paceAt(line);
      if (pause) await pause;
      scope.throwIfHalted();
    }
  } finally {
    clearTimeout(timer);
    await source.close();
    await sequence.last;
  }
  return count;
}

/** An iterator whose pulls end when the scope halts. */
class OpenValues {
  private readonly iterator: Iterator<unknown> | AsyncIterator<unknown>;
  private readonly isAsync: boolean;
  private state: 'idle' | 'pulling' | 'done' = 'idle';
  private closing: Pending;
  private interrupt: (reason: unknown) => void = ignore;

  constructor(values: AnyIterable<unknown>, scope: Scope) {
    this.isAsync = Symbol.asyncIterator in values;
    this.iterator = openIterator(values);
    scope.onHalt(() => {
      this.interrupt(scope.reason);
      // A sink may be stuck in a call. This comes a little later, since a generator may halt the run from within.
      queueMicrotask(() => this.close().catch(ignore));
    });
  }

  pull(): IteratorResult<unknown> | Promise<IteratorResult<unknown>> {
    this.state = 'pulling';
    const step = this.iterator.next();
    if (!this.isAsync) return this.note(step as IteratorResult<unknown>);
    return new Promise((resolve, reject) => {
      this.interrupt = reject;
      Promise.resolve(step)
        .then((settled) => resolve(this.note(settled)))
        .catch(reject);
    });
  }

  close(): Promise<void> {
    this.closing ??= this.leave();
    return this.closing;
  }

  private async leave(): Promise<void> {
    if (this.state === 'done') return;
    const closed = new Promise((resolve) => resolve(this.iterator.return?.()));
    if (this.state === 'idle') return void (await closed);
    const settled = closed.catch(ignore);
    // A generator that is stuck in an `await` would never answer.
    if (!isGeneratorObject(this.iterator)) await settled;
  }

  private note(step: IteratorResult<unknown>): IteratorResult<unknown> {
    this.state = step.done ? 'done' : 'idle';
    return step;
  }
}

function openIterator(values: AnyIterable<unknown>): Iterator<unknown> | AsyncIterator<unknown> {
  if (!('getReader' in values))
    return Symbol.asyncIterator in values ? values[Symbol.asyncIterator]() : values[Symbol.iterator]();
  // The iterator of a web stream would cancel it only after the read that is in flight.
  const reader = (values as ReadableStream).getReader();
  return {
    next: () => reader.read() as Promise<IteratorResult<unknown>>,
    return: () => reader.cancel().then(() => ({ done: true, value: undefined })),
  };
}

/** The place of one value. It has no bytes until an error asks for its record. */
class ValueBlock extends Block {
  constructor(
    range: Range,
    linesIntoRange: number,
    readonly value: unknown,
  ) {
    super(range, NO_BYTES, 0, linesIntoRange, false);
    this.adopt(ONE_RECORD);
  }

  override peek(): Buffer {
    const { value } = this;
    if (value instanceof Uint8Array) return asBuffer(value);
    try {
      return Buffer.from(typeof value === 'string' ? value : stringifyJson(value));
    } catch {
      return Buffer.from(quoted(value));
    }
  }
}
