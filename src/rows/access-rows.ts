import { MINUS, ZERO } from '../bytes/ascii.js';
import { type RowKernel, strideFor } from '../kernel/row-kernel.js';
import { FIRST_FIELD } from '../kernel/spans.js';
import { access } from '../logs/access.js';
import type { Block } from '../text/blocks/block.js';
import { LineRows } from './line-rows.js';

const SPANS = access.columns.map((_, column) => FIRST_FIELD + column * 2);
const COLUMNS = { names: access.columns, spans: SPANS };
const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'
  .split(' ')
  .map((name) => Buffer.from(`${name}/`).readInt32LE());

/** Lines of an access log that the kernel has checked. Their texts have no escapes, so writers take them as they do JSON's. */
export class AccessRows extends LineRows {
  protected readonly ownColumns = COLUMNS;

  constructor(
    block: Block,
    spare: number,
    chosen: Int32Array,
    kernel: RowKernel,
    protected readonly parse: (row: number) => unknown,
  ) {
    super(block, strideFor(SPANS.length + spare), chosen, kernel);
  }

  override get hasValues(): boolean {
    return true;
  }

  spanOfKey(name: string): number {
    return SPANS[access.columns.indexOf(name)] ?? -1;
  }

  protected ownSpanOf(name: string): number {
    return this.spanOfKey(name);
  }

  protected scan(): number {
    return this.kernel.scanAccess(this);
  }

  /** A start that is not negative is that of a time's bytes. */
  protected override addValue(value: unknown): number {
    return ~super.addValue(value);
  }

  /** The time is read only when it is asked for, from the bytes at `start`. */
  override valueOfCell(start: number): unknown {
    if (start < 0) return this.values[~start];
    const { data } = this;
    const pair = (at: number): number => (data[start + at] - ZERO) * 10 + data[start + at + 1] - ZERO;
    const month = MONTHS.indexOf(this.view.getInt32(start + 3, true));
    const ahead = (pair(22) * 60 + pair(24)) * (data[start + 21] === MINUS ? -1 : 1);
    return new Date(Date.UTC(pair(7) * 100 + pair(9), month, pair(0), pair(12), pair(15) - ahead, pair(18)));
  }
}
