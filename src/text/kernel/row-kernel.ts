import { END, firstRowReaching, type RecordTable, START, STRIDE } from '../record-table.js';
import type { CsvSyntax } from './csv-syntax.js';
import {
  BAYS,
  CHOSEN,
  INPUT_BYTES,
  MOST_CHOSEN,
  OUTPUT,
  SPANS,
  SPANS_BYTES,
  TABLE,
  TEMPLATE,
  TEMPLATE_BYTES,
  UNESCAPED,
} from './memory-map.js';
import { FIRST_FIELD, UNSURE, WHOLE } from './spans.js';

export type KernelExport = (...parameters: (number | boolean)[]) => number;

/** The fields that a scan is to find, each as the keys that lead to it. */
export interface JsonPaths {
  /** Equal for equal paths. */
  id: string;
  paths: readonly (readonly string[])[];
}

/** How rows become lines: the spans to write, by their index in an entry or -1, with the text before each and after all. */
export interface Template {
  spans: readonly number[];
  texts: readonly string[];
  /** Of CSV; -1 writes JSON. */
  separator: number;
  guardsFormulas: boolean;
}

/** The entries of some consecutive rows, and the bytes that they point into. */
export interface SpannedRows {
  data: Buffer;
  table: RecordTable;
  entries: Int32Array;
  stride: number;
  /** The row of the first entry. */
  firstRow: number;
  /** Absent for JSON. */
  syntax: CsvSyntax | undefined;
}

export interface WrittenRows {
  bytes: Buffer;
  /** Where the line of each row ends. A row that was declined has no bytes. */
  ends: Int32Array;
  guardedFormulas: number;
}

/** Integers for a row with so many fields, in whole vectors. */
export function strideFor(fields: number): number {
  return (FIRST_FIELD + fields * 2 + 3) & -4;
}

/** How many rows are dealt with at a time; 0 where not even one fits. */
export function rowsAtOnce(stride: number): number {
  return Math.min(MOST_CHOSEN, Math.floor(SPANS_BYTES / 4 / stride));
}

/** The part of the kernel that checks JSON, and writes rows from their spans. It declines whatever it is unsure of. */
export class RowKernel {
  private readonly heap: Buffer;
  private readonly integers: Int32Array;
  private pathsId: string | undefined;
  private template: Template | undefined;

  constructor(
    private readonly wasm: Record<string, KernelExport>,
    memory: ArrayBuffer,
  ) {
    this.heap = Buffer.from(memory);
    this.integers = new Int32Array(memory);
  }

  /** Fills the entries of some rows from `firstRow` on, and returns how many: at least one. The data must be valid UTF-8. */
  scanJson({ data, table, entries, stride, firstRow }: SpannedRows, paths: JsonPaths): number {
    const wanted = countFitting(table, firstRow, Math.min(table.length / STRIDE - firstRow, rowsAtOnce(stride)));
    const rows = table.subarray(firstRow * STRIDE, (firstRow + wanted) * STRIDE);
    const scan = (): number => {
      this.integers.set(rows, (BAYS + TABLE) / 4);
      return this.wasm.scanJson(
        this.place(data, rows[START], rows[rows.length - STRIDE + END]),
        BAYS + TABLE,
        wanted,
        stride * 4,
      );
    };
    let count = 0;
    if (wanted > 0 && paths.id === this.pathsId && !this.wasm.areKeysFull()) count = scan();
    if (wanted > 0 && count === 0 && this.load(paths)) count = scan();
    if (count === 0) entries[WHOLE + 1] = UNSURE;
    else entries.set(this.integers.subarray(SPANS / 4, SPANS / 4 + count * stride));
    return count || 1;
  }

  /** Writes at least one of the chosen rows, which are in order. One that is given as its complement is declined. */
  writeRows(rows: SpannedRows, chosen: Int32Array, template: Template): WrittenRows {
    const { data, table, entries, stride, firstRow, syntax } = rows;
    const [first, last] = [chosen[0], chosen[chosen.length - 1]].map((row) => (row < 0 ? ~row : row));
    const [start, end] = [table[first * STRIDE + START], table[last * STRIDE + END]];
    if (end - start > INPUT_BYTES || !this.loadTemplate(template))
      return { bytes: Buffer.alloc(0), ends: new Int32Array(chosen.length), guardedFormulas: 0 };
    this.integers.set(entries.subarray((first - firstRow) * stride, (last + 1 - firstRow) * stride), SPANS / 4);
    this.integers.set(chosen, CHOSEN / 4);
    const count = this.wasm.writeRows(
      this.place(data, start, end),
      SPANS - first * stride * 4,
      stride * 4,
      chosen.length,
      template.spans.length,
      syntax?.quote ?? -2,
      syntax?.escape ?? -2,
      template.separator,
      template.guardsFormulas,
    );
    const ends = this.integers.slice(CHOSEN / 4, CHOSEN / 4 + count);
    const bytes = Buffer.allocUnsafe(ends[count - 1]);
    bytes.set(this.heap.subarray(OUTPUT, OUTPUT + bytes.length));
    return { bytes, ends, guardedFormulas: this.wasm.guardedCount() };
  }

  /** The address from which indexes into the data count, once the part that is needed is in the kernel's memory. */
  private place(data: Buffer, start: number, end: number): number {
    if (data.buffer === this.heap.buffer) return data.byteOffset;
    this.heap.set(data.subarray(start, end), BAYS);
    return BAYS - start;
  }

  private load({ id, paths }: JsonPaths): boolean {
    const root = this.wasm.forgetKeys();
    const fit = paths.every((path, field) => {
      let node = root;
      for (const [index, key] of path.entries()) {
        const span = index === path.length - 1 ? (FIRST_FIELD + field * 2) * 4 : 0;
        node &&= this.wasm.wantKey(
          node,
          UNESCAPED,
          this.heap.write(key, UNESCAPED, INPUT_BYTES),
          span,
          key === 'length',
        );
      }
      return node !== 0;
    });
    this.pathsId = fit ? id : undefined;
    return fit;
  }

  private loadTemplate(template: Template): boolean {
    if (template === this.template) return true;
    const { spans, texts } = template;
    let address = TEMPLATE + texts.length * 12;
    if (address + Buffer.byteLength(texts.join('')) > TEMPLATE + TEMPLATE_BYTES) return false;
    for (const [column, text] of texts.entries()) {
      const length = this.heap.write(text, address);
      this.integers.set([spans[column] >= 0 ? spans[column] * 4 : -1, address, length], TEMPLATE / 4 + column * 3);
      address += length;
    }
    this.template = template;
    return true;
  }
}

function countFitting(table: RecordTable, firstRow: number, most: number): number {
  const limit = table[firstRow * STRIDE + START] + INPUT_BYTES;
  return Math.min(most, firstRowReaching(table, END, limit) - firstRow);
}
