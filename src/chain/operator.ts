import { BufferView } from '../bytes/buffers.js';
import { END, START, STRIDE } from '../bytes/record-table.js';
import { mayRaiseDoubt } from '../csv/skip-doubts.js';
import { type Fault, type RecordFault, Refusal } from '../errors/fault.js';
import { messageOf } from '../errors/printable.js';
import type { ErrorCode } from '../errors/seamline-error.js';
import type { Block, Range } from '../text/blocks/block.js';
import { SHOWN_BYTES } from '../text/layout/too-long.js';
import { repeat } from './pending.js';
import type { Mark, Pending, Receiver } from './receiver.js';
import type { Scope } from './scope.js';

/** A stage that passes on whatever it does not override. */
export class Operator implements Receiver {
  protected hasRefused = false;

  constructor(
    protected readonly next: Receiver,
    protected readonly scope: Scope,
  ) {}

  records(block: Block): Pending {
    return sliceRecords(block, this);
  }

  value(value: unknown, block: Block | undefined, row: number): Pending {
    return this.next.value(value, block, row);
  }

  fault(fault: Fault, range: Range | undefined): Pending {
    return this.next.fault(fault, range);
  }

  mark(mark: Mark): Pending {
    return this.next.mark(mark);
  }

  end(): Pending {
    return this.next.end();
  }

  /** Reports a `Refusal` of one record, behind whatever this stage still holds. Anything else is thrown on. */
  protected refuse(thrown: unknown, block: Block | undefined, row: number): Pending {
    const { countsFaults } = this.scope.settings;
    const isCounted = countsFaults && !this.owesFullFault() && thrown instanceof Refusal && canBeCounted(thrown.code);
    this.hasRefused = true;
    return this.fault(isCounted ? { skipped: 1 } : toFault(thrown, block, row), block?.range);
  }

  protected owesFullFault(): boolean {
    return this.scope.settings.namesFirstFault === true && !this.hasRefused;
  }
}

export function sliceRecords(block: Block, receiver: Receiver): Pending {
  const { data, table, count } = block.retain();
  // Read once, as these getters cost more than making a slice does.
  const { buffer, byteOffset } = data;
  return repeat(count, (row) => {
    const start = table[row * STRIDE + START];
    return receiver.value(new BufferView(buffer, byteOffset + start, table[row * STRIDE + END] - start), block, row);
  });
}

export function toFault(thrown: unknown, block: Block | undefined, row: number): RecordFault {
  if (!(thrown instanceof Refusal)) throw thrown;
  const { code, message, cause, isOversize } = thrown;
  return {
    code,
    reason: message,
    cause,
    place: block?.placeOf(row, isOversize ? SHOWN_BYTES : undefined),
    isFatal: endsEveryRun(code),
  };
}

function endsEveryRun(code: ErrorCode): boolean {
  return code === 'ERR_UNKNOWN_FIELD';
}

function canBeCounted(code: ErrorCode): boolean {
  return !endsEveryRun(code) && !mayRaiseDoubt(code);
}

/** Turns what a user's function threw into a refusal of its record. A `Refusal` from `line.text` is kept as it is. */
export function blame(culprit: string, thrown: unknown): Refusal {
  if (thrown instanceof Refusal) return thrown;
  return new Refusal('ERR_STAGE', `${culprit} threw: ${messageOf(thrown)}`, thrown);
}

/** Works like `blame` for a failure that concerns no single record, and so cannot be skipped. */
export function blameFatally(culprit: string, thrown: unknown, block?: Block, row = 0): RecordFault {
  return { ...toFault(blame(culprit, thrown), block, row), isFatal: true };
}
