import { passPackedRows, passRows, passValues } from '../chain/pass-rows.js';
import { type Deferred, defer, ignore, repeat } from '../chain/pending.js';
import type { Mark, Pending, Receiver } from '../chain/receiver.js';
import { type Scope, Stop } from '../chain/scope.js';
import type { Fault } from '../errors/fault.js';
import { pace } from '../host/pace.js';
import { kernel } from '../kernel/load-kernel.js';
import { packRows } from '../rows/packed-rows.js';
import type { RowNeeds, Rows } from '../rows/rows.js';
import type { Block, Range } from '../text/blocks/block.js';

export interface MergeRules<R extends Range> {
  isOrdered: boolean;
  /** Whether a mark inside a range may be passed on. It may not if a stage holds output back until the range ends. */
  passesMarks: boolean;
  onTurn(range: R): void;
  onMark(mark: Mark): void;
}

/** How much output a range may hold while it waits for its turn. */
const BUDGET_BYTES = 4 * 1024 * 1024;
/** A guess at what a value costs beyond its bytes. */
const VALUE_BYTES = 128;

/** The merge sink: ranges take turns at the one receiver after them, each until it has finished. */
export class RangeMerge<R extends Range> {
  /** The delivery of held output. After a halt it may still be inside a call of the user's, so the run waits for it. */
  handover: Pending;
  private readonly waiting: Outlet[] = [];
  private isTaken = false;

  constructor(
    readonly tail: Receiver,
    readonly scope: Scope,
    readonly rules: MergeRules<R>,
  ) {}

  /** In an ordered run a range queues for its turn now. Otherwise it does once it has finished or filled its budget. */
  open(range: R): Outlet {
    const outlet = new Outlet(range, this as unknown as RangeMerge<Range>);
    if (this.rules.isOrdered) outlet.awaitTurn();
    return outlet;
  }

  request(outlet: Outlet): void {
    this.waiting.push(outlet);
    if (!this.isTaken) this.passTurn();
  }

  passTurn(): void {
    const next = this.waiting.shift();
    this.isTaken = next !== undefined;
    if (next) this.handover = next.takeTurn().catch(this.scope.halt);
  }
}

/** The end of one range's chain. It holds output until its turn, and from then on passes it straight through. */
export class Outlet implements Receiver {
  readonly bytes?: (chunk: Buffer) => Pending;
  readonly keepsSpelling: Receiver['keepsSpelling'];
  readonly uses: Receiver['uses'];
  private readonly tail: Receiver;
  private isLive = false;
  private readonly held: ((tail: Receiver) => Pending)[] = [];
  private weight = 0;
  private reached = 0;
  private run: { values: unknown[]; rows: number[]; block: Block | undefined } | undefined = undefined;
  private turn: Deferred | undefined = undefined;

  constructor(
    private readonly range: Range,
    private readonly merge: RangeMerge<Range>,
  ) {
    const { bytes } = merge.tail;
    this.tail = merge.tail;
    this.keepsSpelling = merge.tail.keepsSpelling;
    this.uses = merge.tail.uses;
    if (bytes) this.bytes = (chunk) => this.submit(chunk.length, () => bytes(chunk));
  }

  /** Does the action now if it is this range's turn, and otherwise then. */
  submit(weight: number, action: (tail: Receiver) => Pending): Pending {
    if (this.isLive) return action(this.tail);
    this.run = undefined;
    this.held.push(action);
    return this.charge(weight);
  }

  records(block: Block): Pending {
    if (this.isLive) return this.tail.records(block);
    // Waiting costs less than copying a whole block out of its leased buffer.
    if (block.isLeased && block.isWhole) return this.awaitTurn().then(() => this.tail.records(block));
    return this.submit(block.retain().data.length, (tail) => tail.records(block));
  }

  /** Asks for whole rows, since rows that have to wait can no longer ask their parser for anything. */
  rowNeeds(): RowNeeds | undefined {
    const needs = this.tail.rowNeeds?.();
    return needs && kernel().rows && { ...needs, isWhole: true };
  }

  rows(rows: Rows): Pending {
    if (this.isLive) return passRows(rows, this.tail);
    // Waiting costs less than copying most of a block.
    if (rows.count * 2 > rows.block.count) return this.awaitTurn().then(() => passRows(rows, this.tail));
    const pack = packRows(rows, this.rowNeeds() as RowNeeds);
    if (!pack) return passValues(rows, this);
    const weight = pack.block.retain().data.length + pack.entries.byteLength + pack.values.length * VALUE_BYTES;
    return this.submit(weight, (tail) => passPackedRows(pack, tail));
  }

  value(value: unknown, block: Block | undefined, row: number): Pending {
    if (this.isLive) return this.tail.value(value, block, row);
    if (!this.run || this.run.block !== block) {
      const run = { values: [] as unknown[], rows: [] as number[], block };
      const action = (tail: Receiver): Pending =>
        repeat(run.values.length, (index) => tail.value(run.values[index], block, run.rows[index]));
      this.held.push(action);
      this.run = run;
      this.weight += block?.retain().data.length ?? 0;
    }
    this.run.values.push(value);
    this.run.rows.push(row);
    return this.charge(weigh(value));
  }

  /** The range's own work ends at a fault that will end the run. */
  fault(fault: Fault, _range: Range | undefined): Pending {
    const weight = VALUE_BYTES * 8 + (('place' in fault && fault.place?.record.length) || 0);
    const pending = this.submit(weight, (tail) => tail.fault(fault, this.range));
    if (!this.merge.scope.settings.skips || fault.isFatal)
      return Promise.resolve(pending).then(() => Promise.reject(new Stop()));
    return pending;
  }

  mark(mark: Mark): Pending {
    return this.submit(VALUE_BYTES, () => this.passMark(mark));
  }

  passMark(mark: Mark): Pending {
    const { rules } = this.merge;
    this.reached = mark.offset;
    rules.onMark(mark);
    return rules.passesMarks || mark.isLast || mark.stops ? this.tail.mark(mark) : undefined;
  }

  end(): Pending {
    return undefined;
  }

  /** Waits until all of the range's output has been taken. Without a line count, that output ended the run. */
  async finish(lineCount: number | undefined): Promise<void> {
    const { range, merge } = this;
    await this.awaitTurn();
    if (lineCount === undefined) return merge.scope.race(new Promise(ignore));
    const offset = Number.isFinite(range.end) ? range.end : this.reached;
    await this.passMark({ range, offset, linesIntoRange: lineCount, isLast: true });
    merge.passTurn();
  }

  awaitTurn(): Promise<void> {
    if (!this.turn) {
      const turn = defer();
      this.turn = turn;
      const forget = this.merge.scope.onHalt(() => turn.reject(this.merge.scope.reason));
      turn.promise.then(forget, ignore);
      this.merge.request(this);
    }
    return this.turn.promise;
  }

  async takeTurn(): Promise<void> {
    const { held, merge, tail } = this;
    merge.rules.onTurn(this.range);
    for (let action = held.shift(); action; action = held.shift()) {
      if (held.length === 0) this.run = undefined;
      merge.scope.throwIfHalted();
      await action(tail);
      await pace();
    }
    this.isLive = true;
    this.turn?.resolve();
  }

  private charge(weight: number): Pending {
    this.weight += weight;
    return this.weight > BUDGET_BYTES ? this.awaitTurn() : undefined;
  }
}

function weigh(value: unknown): number {
  const bytes = typeof value === 'object' && value !== null && 'bytes' in value ? value.bytes : value;
  return VALUE_BYTES + (typeof bytes === 'string' || bytes instanceof Uint8Array ? bytes.length : VALUE_BYTES);
}
