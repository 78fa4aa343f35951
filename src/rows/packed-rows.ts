import { START, STRIDE } from '../bytes/record-table.js';
import type { BigIntegers } from '../json/parse.js';
import type { Spelling } from '../json/spelled.js';
import type { CsvSyntax } from '../kernel/csv-syntax.js';
import { type RowKernel, strideFor } from '../kernel/row-kernel.js';
import { CONVERTED, FIRST_FIELD, KEY_COUNT, KIND_BITS, KIND_MASK, NULL, WHOLE } from '../kernel/spans.js';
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

/** The parser must have been asked for whole rows. `undefined` where spans do not hold all of each row. */
export function packRows(rows: Rows, { fields, keys = [], spare = 0 }: RowNeeds): RowPack | undefined {
  const { syntax, bigIntegers, entries: given } = rows;
  const { columns, appended, spanOfKey } = rows.shape;
  const chosen = rows.chosen.subarray(0, rows.count);
  const isOtherWidth = (row: number): boolean => given[rows.entryOf(row) + KEY_COUNT] !== columns?.spans.length;
  if (columns ? !columns.names && chosen.some(isOtherWidth) : !appended) return undefined;

  const moved = new Map<number, number>();
  const move = (span: number): number => {
    if (span > WHOLE && !moved.has(span)) moved.set(span, FIRST_FIELD + moved.size * 2);
    return moved.get(span) ?? span;
  };
  const plan = {
    syntax,
    bigIntegers,
    columns: columns && { names: columns.names, spans: columns.spans.map(move) },
    appended: appended && { names: appended.names, spans: appended.spans.map(move), body: move(appended.body) },
    fieldSpans: fields.map((name): [string, number] => [name, move(rows.spanOf(name))]),
    keySpans: keys.map((name): [string, number] => [name, move(spanOfKey(name))]),
    stride: strideFor(moved.size + spare),
  };
  if (!columns) moved.set(WHOLE, WHOLE);

  const { stride } = plan;
  const block = rows.block.pick(chosen).retain();
  const [sources, targets] = [Int32Array.from(moved.keys()), Int32Array.from(moved.values())];
  const entries = new Int32Array(chosen.length * stride);
  const values: unknown[] = [];
  for (let index = 0; index < chosen.length; index++) {
    const from = rows.entryOf(chosen[index]);
    const to = index * stride;
    const shift = block.table[index * STRIDE + START] - rows.table[chosen[index] * STRIDE + START];
    entries[to + KEY_COUNT] = given[from + KEY_COUNT];
    for (let cell = 0; cell < sources.length; cell++) {
      const start = given[from + sources[cell]];
      const word = given[from + sources[cell] + 1];
      const kind = word & KIND_MASK;
      if (word < 0) {
        entries[to + targets[cell]] = start;
        entries[to + targets[cell] + 1] = word;
        continue;
      }
      const isInBytes = kind > NULL && kind !== CONVERTED;
      entries[to + targets[cell]] = kind === CONVERTED ? values.push(rows.valueOfCell(start)) - 1 : start + shift;
      entries[to + targets[cell] + 1] = isInBytes ? word + (shift << KIND_BITS) : kind;
    }
  }
  return { block, entries, values, plan };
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
