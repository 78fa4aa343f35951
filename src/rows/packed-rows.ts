import { START, STRIDE } from '../bytes/record-table.js';
import type { BigIntegers } from '../json/parse.js';
import type { Spelling } from '../json/spelled.js';
import type { CsvSyntax } from '../kernel/csv-syntax.js';
import type { RowKernel } from '../kernel/row-kernel.js';
import { CONVERTED, KEY_COUNT, KIND_BITS, KIND_MASK, NULL, WHOLE } from '../kernel/spans.js';
import type { Block } from '../text/blocks/block.js';
import { shapeOfColumns, withCells } from './reshape.js';
import { type Appended, type Columns, type RowNeeds, Rows, type Shape } from './rows.js';

/** Rows that depend on neither their parser nor its buffers, and so can wait, or go to another thread. */
export interface RowPack {
  /** Just these rows. */
  block: Block;
  entries: Int32Array;
  values: unknown[];
  plan: RowPlan;
}

/** Where the cells of packed rows are, and how to read them. Plain data. */
export interface RowPlan {
  stride: number;
  syntax: CsvSyntax | undefined;
  bigIntegers: BigIntegers;
  columns: Columns | undefined;
  appended: Appended | undefined;
  fieldSpans: [name: string, span: number][];
  keySpans: [name: string, span: number][];
}

/**
 * The parser must have been asked for whole rows. `undefined` where spans do not hold all of each row. The pack's block
 * may still be leased.
 */
export function packRows(rows: Rows, { fields, keys = [] }: RowNeeds): RowPack | undefined {
  const { syntax, bigIntegers, stride } = rows;
  const { columns, appended, spanOfKey } = rows.shape;
  const chosen = rows.chosen.subarray(0, rows.count);
  const isOtherWidth = (row: number): boolean => rows.entries[rows.entryOf(row) + KEY_COUNT] !== columns?.spans.length;
  if (columns ? !columns.names && chosen.some(isOtherWidth) : !appended) return undefined;

  const fieldSpans = fields.map((name): [string, number] => [name, rows.spanOf(name)]);
  const keySpans = keys.map((name): [string, number] => [name, spanOfKey(name)]);
  const plan = { stride, syntax, bigIntegers, columns, appended, fieldSpans, keySpans };
  const block = rows.block.pick(chosen);
  const pack = { block, entries: copyEntries(rows, chosen), values: [], plan };
  if (block.isSparse || rows.hasValues) {
    if (block.isSparse) block.retain();
    moveCells(pack, rows);
  }
  return pack;
}

function copyEntries(rows: Rows, chosen: Int32Array): Int32Array {
  const { entries, stride } = rows;
  const copy = new Int32Array(chosen.length * stride);
  for (let first = 0, end = 1; first < chosen.length; first = end++) {
    while (end < chosen.length && chosen[end] === chosen[end - 1] + 1) end++;
    const from = rows.entryOf(chosen[first]);
    copy.set(entries.subarray(from, from + (end - first) * stride), first * stride);
  }
  return copy;
}

/** Points the spans of a pack at its own bytes and values. */
function moveCells({ block, entries, values, plan }: RowPack, rows: Rows): void {
  const { columns, appended, stride } = plan;
  const named = [...plan.fieldSpans, ...plan.keySpans].map(([, span]) => span).filter((span) => span >= WHOLE);
  const own = columns?.spans ?? [WHOLE, (appended as Appended).body, ...(appended as Appended).spans];
  const spans = Int32Array.from(new Set([...own, ...named]));
  for (let index = 0; index < rows.count; index++) {
    const shift = block.table[index * STRIDE + START] - rows.table[rows.chosen[index] * STRIDE + START];
    for (let cell = 0; cell < spans.length; cell++) {
      const at = index * stride + spans[cell];
      const word = entries[at + 1];
      const kind = word & KIND_MASK;
      // A cell whose word is negative holds its value itself.
      if (word < 0 || kind <= NULL) continue;
      if (kind === CONVERTED) entries[at] = values.push(rows.valueOfCell(entries[at])) - 1;
      else {
        entries[at] += shift;
        entries[at + 1] = word + (shift << KIND_BITS);
      }
    }
  }
}

/** A pack, read again as rows. */
export class PackedRows extends Rows {
  readonly syntax: CsvSyntax | undefined;
  override readonly bigIntegers: BigIntegers;
  protected readonly ownColumns: Columns | undefined;
  protected override readonly ownAppended: Appended | undefined;
  private readonly fieldSpans: Map<string, number>;
  private readonly keySpans: Map<string, number>;
  private whole: Shape | undefined = undefined;

  constructor({ block, entries, values, plan }: RowPack, kernel: RowKernel) {
    super(block, plan.stride, new Int32Array(block.count), kernel);
    for (let row = 0; row < block.count; row++) this.chosen[row] = row;
    this.count = this.endRow = block.count;
    this.entries = entries;
    this.values = values;
    this.syntax = plan.syntax;
    this.bigIntegers = plan.bigIntegers;
    this.ownColumns = plan.columns;
    this.ownAppended = plan.appended;
    this.fieldSpans = new Map(plan.fieldSpans);
    this.keySpans = new Map(plan.keySpans);
  }

  spanOfKey(name: string): number {
    return this.keySpans.get(name) ?? -1;
  }

  protected ownSpanOf(name: string): number {
    return this.fieldSpans.get(name) ?? -1;
  }

  protected parse(row: number, keepsSpelling: Spelling): unknown {
    const { ownColumns: columns } = this;
    if (!columns)
      return withCells(this.cellAt(row, WHOLE, keepsSpelling), this, row, this.ownAppended as Appended, keepsSpelling);
    if (!columns.names) return columns.spans.map((span) => this.cellAt(row, span, keepsSpelling));
    this.whole ??= shapeOfColumns(this, columns.names, columns.spans, false);
    return this.whole.valueAt(row, keepsSpelling);
  }
}
