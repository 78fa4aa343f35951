import type { StageDefinition } from '../chain/definition.js';
import { scannerGraceMs, waitWithGrace } from '../chain/grace.js';
import { blame, blameFatally, Operator } from '../chain/operator.js';
import { after, type Cursor, ignore, isThenable, repeatInStretches } from '../chain/pending.js';
import { type Mark, markAfter, type Pending, type Receiver } from '../chain/receiver.js';
import { type Scope, Stop } from '../chain/scope.js';
import { Sequence } from '../chain/sequence.js';
import { expectFunction, expectObject, expectType } from '../errors/expect.js';
import type { Fault } from '../errors/fault.js';
import type { Block, Range } from '../text/blocks/block.js';
import { BlockLine, type Line, LineReader } from '../text/blocks/line.js';

/** The range that a scanner's context belongs to. `[start, end)` holds whole records. */
export interface RangeInfo {
  /** Absent for a stream. */
  readonly file: string | undefined;
  /** Counted from 0, through all inputs of the run. */
  readonly index: number;
  readonly start: number;
  readonly end: number;
}

/** The callbacks of `processFile`. A promise from any of them is awaited, and holds back the reading. */
export interface Scanner<Context = undefined, Result = Context> {
  /** Called once for each range, before its first line. */
  createContext?(range: RangeInfo): Context | PromiseLike<Context>;
  /** Returning `false` stops the whole run. */
  onLine(line: Line, context: Context, range: RangeInfo): unknown;
  /** Called once for each context, on the thread of `onLine`. Without it, the context itself goes to `merge`. */
  finalize?(context: Context, range: RangeInfo): Result | PromiseLike<Result>;
}

export interface ScannerStage {
  kind: 'scanner';
  scanner: Scanner<unknown, unknown>;
  /** Whether `parallel` has marked it. */
  isParallel: boolean;
}

export const scanner: StageDefinition<ScannerStage> = {
  name: 'onLine',
  check({ scanner: given }) {
    expectObject('The scanner', given);
    expectFunction('onLine', given.onLine);
    expectType('createContext', given.createContext, 'function');
    expectType('finalize', given.finalize, 'function');
  },
  traits: ({ isParallel, scanner: { createContext, finalize } }) => ({
    runs: isParallel ? 'anywhere' : 'inOrder',
    gives: 'rangeResults',
    state: createContext || finalize ? 'range' : 'none',
    work: 'user',
    allowsLeases: true,
  }),
  connect: (stage, next, scope) => new ScannerOperator(next, scope, stage.scanner, scope.rangesAtOnce),
  exportOf: (stage) => stage.scanner,
};

export function scannerStage(given: object, isParallel: boolean): ScannerStage {
  return { kind: 'scanner', scanner: given as Scanner<unknown, unknown>, isParallel };
}

interface Session {
  range: Range;
  info: RangeInfo;
  context: unknown;
}

/** Runs a scanner over one range after another, and passes on each range's result, followed by its closing mark. */
class ScannerOperator extends Operator {
  private readonly reader = new LineReader();
  private readonly sequence = new Sequence(this.scope);
  private readonly results: Pending[] = [];
  private readonly finalizing = new Set<Promise<unknown>>();
  private session: Session | undefined = undefined;

  /** Up to `overlap` contexts live at once, so that a slow `finalize` runs beside the lines of later ranges. */
  constructor(
    next: Receiver,
    scope: Scope,
    private readonly scanner: Scanner<unknown, unknown>,
    private readonly overlap: number,
  ) {
    super(next, scope);
    scope.onDispose(async () => {
      // The run has failed already, and its own error is the one to report.
      if (this.session) this.finalize(this.session).catch(ignore);
      await waitWithGrace(Promise.allSettled(this.finalizing), scannerGraceMs(scope));
    });
  }

  override records(block: Block): Pending {
    return after(this.session ? undefined : this.open(block.range), () => {
      const count = this.reader.enter(block);
      const { context, info } = this.session as Session;
      const scanned = repeatInStretches(count, (cursor, stop) => this.scan(block, context, info, cursor, stop));
      return after(scanned, () => void this.reader.leave());
    });
  }

  override fault(fault: Fault, range: Range | undefined): Pending {
    return this.sequence.run(() => this.next.fault(fault, range));
  }

  /** Only the mark that closes a range is passed on, since none of it counts as done until its result is merged. */
  override mark(mark: Mark): Pending {
    return mark.isLast ? this.close(mark) : undefined;
  }

  override end(): Pending {
    return after(this.close(undefined), () => this.sequence.run(() => this.next.end()));
  }

  private scan(block: Block, context: unknown, info: RangeInfo, cursor: Cursor, stop: number): Pending {
    const { scanner, reader, scope } = this;
    let row = cursor.index;
    let pending: Pending;
    for (; row < stop && pending === undefined; row++) {
      if (scope.isHalted) throw scope.reason;
      let verdict: unknown;
      try {
        verdict = scanner.onLine(new BlockLine(reader, block, row), context, info);
      } catch (thrown) {
        pending = this.reject(thrown, block, row);
      }
      if (verdict !== undefined) pending = this.obey(verdict, block, row);
    }
    cursor.index = row;
    return pending;
  }

  private obey(verdict: unknown, block: Block, row: number): Pending {
    if (!isThenable(verdict))
      return verdict === false ? this.stop({ ...markAfter(block, row), stops: true }) : undefined;
    return Promise.resolve(verdict).then(
      (settled) => this.obey(settled, block, row),
      (thrown) => this.reject(thrown, block, row),
    );
  }

  private reject(thrown: unknown, block: Block, row: number): Pending {
    return this.refuse(blame('onLine', thrown), block, row);
  }

  private async stop(mark: Mark): Promise<void> {
    await this.close(mark);
    await this.sequence.last;
    throw new Stop(mark);
  }

  private async open(range: Range): Promise<void> {
    const info = Object.freeze({ file: range.file, index: range.index, start: range.start, end: range.end });
    this.scope.throwIfHalted();
    try {
      this.session = { range, info, context: await this.scanner.createContext?.(info) };
    } catch (thrown) {
      await this.fault(blameFatally('createContext', thrown), range);
    }
  }

  private close(mark: Mark | undefined): Pending {
    const { session, next, results } = this;
    const passMark = (): Pending => mark && next.mark(mark);
    if (!session) return this.sequence.run(passMark);
    const delivery = this.finalize(session).then(
      (result) => () => after(next.value([result, session.info], undefined, 0), passMark),
      (thrown) => () => next.fault(blameFatally('finalize', thrown), session.range),
    );
    results.push(this.sequence.run(() => delivery.then((deliver) => deliver())));
    return results.length >= this.overlap ? results.shift() : undefined;
  }

  private finalize({ context, info }: Session): Promise<unknown> {
    const { scanner, finalizing } = this;
    this.session = undefined;
    const result = new Promise((resolve) => resolve(scanner.finalize ? scanner.finalize(context, info) : context));
    finalizing.add(result);
    return result.finally(() => finalizing.delete(result));
  }
}
