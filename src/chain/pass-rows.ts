import { isDebugging, noteFallBack } from '../host/debug.js';
import { pace } from '../host/pace.js';
import { kernel } from '../kernel/load-kernel.js';
import type { RowKernel } from '../kernel/row-kernel.js';
import type { LineRows } from '../rows/line-rows.js';
import { PackedRows, type RowPack } from '../rows/packed-rows.js';
import type { Rows } from '../rows/rows.js';
import { after, repeat, runWaits } from './pending.js';
import type { Pending, Receiver } from './receiver.js';

/** Gives rows to a receiver: as they are where it reads spans, and otherwise as values. */
export function passRows(rows: Rows, next: Receiver): Pending {
  if (rows.count === 0) return undefined;
  return next.rows && next.rowNeeds?.() ? next.rows(rows) : passValues(rows, next);
}

export function passPackedRows(pack: RowPack, next: Receiver): Pending {
  const rows = new PackedRows(pack, kernel().rows as RowKernel);
  return after(passRows(rows, next), () => void rows.kernel.release(rows));
}

export function passValues(rows: Rows, receiver: Receiver): Pending {
  if (isDebugging()) noteFallBack(`rows go as values, and not as bytes, to ${receiver.constructor.name}`);
  const { chosen, block } = rows;
  const { keepsSpelling = false } = receiver;
  return repeat(rows.count, (index) =>
    receiver.value(rows.valueAt(chosen[index], keepsSpelling), block, chosen[index]),
  );
}

/** Gives a receiver all the lines of a block: the runs that the kernel has checked, and the others through `passValue`. */
export function passLineRows(
  rows: LineRows,
  next: Receiver,
  passValue: (row: number) => Pending,
  isDoubted?: (row: number) => boolean,
): Pending {
  const at = { position: 0 };
  const passed = advance(at, rows.block.count, () => {
    const first = at.position;
    at.position = rows.fill(first, isDoubted);
    if (at.position > first) return passRows(rows, next);
    noteFallBack('the kernel is unsure of some lines, so the plain parser takes them');
    return passValue(at.position++);
  });
  return after(passed, () => void rows.kernel.release(rows));
}

/** Runs `step` from 0 until the position that it leaves in `cursor` is `end`, staying synchronous until a step is not. */
export function advance(cursor: { position: number }, end: number, step: () => Pending): Pending {
  return runWaits(stepTo(cursor, end, step));
}

function* stepTo(cursor: { position: number }, end: number, step: () => Pending): Generator<Promise<void>, void> {
  while (cursor.position < end) {
    // A pause after the last step would keep rows in hand that are done with, and the reader pauses next anyway.
    const pending = step() ?? (cursor.position < end ? pace() : undefined);
    if (pending) yield pending;
  }
}
