import { END, firstRowReaching, type RecordTable, START, STRIDE } from '../bytes/record-table.js';
import { MISS } from './cell-codes.js';
import type { CsvSyntax } from './csv-syntax.js';
import {
  BAYS,
  CELLS,
  CHOSEN,
  COLUMN,
  INPUT_BYTES,
  MOST_CELLS,
  MOST_CHOSEN,
  NEEDLE,
  POWERS_OF_TEN,
  SPANS,
  SPANS_BYTES,
  SPLATS,
  TABLE,
  UNESCAPED,
} from './memory-map.js';
import { FIRST_FIELD, UNSURE, WHOLE } from './spans.js';

export type KernelExport = (...parameters: (number | boolean)[]) => number;

/** The fields that a scan is to find: the keys that lead to each, and where in an entry its span goes. */
export interface JsonPaths {
  /** Equal for equal paths. */
  id: string;
  paths: readonly { keys: readonly string[]; span: number }[];
}

/** The entries of some consecutive rows, and the bytes that they point into. */
export interface SpannedRows {
  data: Buffer;
  table: RecordTable;
  /** A view of the kernel's memory while these rows are the ones in hand, and a copy while others are. */
  entries: Int32Array;
  stride: number;
  /** The row of the first entry, and the one after the last. */
  firstRow: number;
  endRow: number;
  chosen: Int32Array;
  count: number;
  /** Absent for JSON. */
  syntax: CsvSyntax | undefined;
}

/** How the cells of a typed column are read, in the codes of ./cell-codes.ts. */
export interface TypeReading {
  type: number;
  /** The decimal mark. */
  mark: number;
  steps?: Uint8Array;
}

/** Integers for a row with so many fields, in whole vectors. */
export function strideFor(fields: number): number {
  return (FIRST_FIELD + fields * 2 + 3) & -4;
}

/** How many rows are dealt with at a time; 0 where not even one fits. */
export function rowsAtOnce(stride: number): number {
  return Math.min(MOST_CHOSEN, Math.floor(SPANS_BYTES / 4 / stride));
}

/** The part of the kernel that checks rows, and finds and reads their spans. It declines whatever it is unsure of. */
export class RowKernel {
  readonly heap: Buffer;
  readonly integers: Int32Array;
  private pathsId: string | undefined;
  private inHand: SpannedRows | undefined;
  private readonly entries: Int32Array;
  /** What `readNumerals` gives, for each chosen row in turn. */
  readonly numerals: Float64Array;

  constructor(
    readonly wasm: Record<string, KernelExport>,
    memory: ArrayBuffer,
  ) {
    this.heap = Buffer.from(memory);
    this.integers = new Int32Array(memory);
    this.entries = new Int32Array(memory, SPANS, SPANS_BYTES / 4);
    this.numerals = new Float64Array(memory, COLUMN, MOST_CHOSEN);
    for (let byte = 0; byte < 256; byte++) new Uint8Array(memory, SPLATS + byte * 16, 16).fill(byte);
    new Float64Array(memory, POWERS_OF_TEN).set(Array.from({ length: 16 }, (_, power) => Number(`1e${power}`)));
  }

  /** Makes these the rows in hand. Those of another range, which wait for a receiver, take their entries with them. */
  hold(rows: SpannedRows): void {
    const { inHand, entries } = this;
    if (inHand === rows) return;
    if (inHand) inHand.entries = entries.slice(0, (inHand.endRow - inHand.firstRow) * inHand.stride);
    entries.set(rows.entries);
    rows.entries = entries;
    this.inHand = rows;
  }

  /** To be called when the rows are done with. */
  release(rows: SpannedRows): void {
    if (this.inHand === rows) this.inHand = undefined;
  }

  /** Fills the entries of some rows from `firstRow` on, and returns how many: at least one. The data must be valid UTF-8. */
  scanJson(rows: SpannedRows, paths: JsonPaths): number {
    const scan = (): number => this.scanLines(rows, this.wasm.scanJson);
    let count = paths.id === this.pathsId && !this.wasm.areKeysFull() ? scan() : 0;
    if (count === 0 && this.load(paths)) count = scan();
    return count || this.leaveUnsure(rows);
  }

  /** Whether these keys lead somewhere in a line of the last scan. Earlier lines and the wanted paths count too. */
  hasMet(keys: readonly string[]): boolean {
    let node = this.wasm.rootNode();
    for (const key of keys) node &&= this.wasm.findKey(node, UNESCAPED, this.placeKey(key), false);
    return node !== 0;
  }

  /** The same as `scanJson` for lines of an access log. */
  scanAccess(rows: SpannedRows): number {
    return this.scanLines(rows, this.wasm.scanAccess) || this.leaveUnsure(rows);
  }

  /**
   * Fills the entries of up to `most` rows of CSV from `first` on, while they are plainly good and have `width` cells.
   * `cells` is the kernel's index of them, and `heading` where the first row starts in that. Returns how many.
   */
  spanCsv(
    rows: SpannedRows,
    first: number,
    most: number,
    cells: Int32Array,
    heading: number,
    width: number,
    columns: Int32Array,
  ): number {
    const { data, table, stride, firstRow } = rows;
    const { separator, quote, trims } = rows.syntax as CsvSyntax;
    const count = countFitting(table, first, Math.min(most, Math.floor(MOST_CELLS / (width + 1))));
    if (count === 0) return 0;
    const part = table.subarray(first * STRIDE, (first + count) * STRIDE);
    this.hold(rows);
    return this.wasm.spanCsv(
      this.place(data, part[START], part[part.length - STRIDE + END]),
      this.placeIndex(part, TABLE),
      this.placeIndex(cells.subarray(heading, heading + count * (width + 1)), CELLS),
      heading + 1,
      count,
      width,
      this.placeIndex(columns, COLUMN - BAYS),
      columns.length,
      SPANS + (first - firstRow) * stride * 4,
      stride * 4,
      separator,
      quote,
      trims,
    );
  }

  /** Gives its type to one span of the rows that `spanCsv` has just filled. Returns how many it has left as text. */
  typeCells(rows: SpannedRows, first: number, end: number, span: number, { type, mark, steps }: TypeReading): number {
    const { table, stride } = rows;
    const data = this.place(rows.data, table[first * STRIDE + START], table[(end - 1) * STRIDE + END]);
    if (steps) this.heap.set(steps, NEEDLE);
    return this.wasm.typeCells(
      data,
      entriesAt(rows) + (first * stride + span) * 4,
      stride * 4,
      end - first,
      type,
      mark,
      NEEDLE,
    );
  }

  /** Whether each chosen row's span holds any of the needles, none of which is empty. Valid until the kernel's next call. */
  searchCells(rows: SpannedRows, span: number, needles: readonly Buffer[]): Uint8Array | undefined {
    const { count, stride, syntax } = rows;
    const data = this.placeChosen(rows, rows.chosen.subarray(0, count));
    if (data === undefined) return undefined;
    const found = this.heap.subarray(COLUMN, COLUMN + count).fill(MISS);
    const escapes = [syntax?.quote ?? -2, syntax?.escape ?? -2];
    for (const needle of needles) {
      this.heap.set(needle, NEEDLE);
      this.wasm.searchCells(data, entriesAt(rows) + span * 4, stride * 4, count, needle.length, ...escapes);
    }
    return found;
  }

  /** Fills `numerals`, with NaN for what is no short numeral, and returns how many of those there are. */
  readNumerals(rows: SpannedRows, span: number, mark: number): number {
    const data = this.placeChosen(rows, rows.chosen.subarray(0, rows.count));
    if (data !== undefined)
      return this.wasm.readNumerals(data, entriesAt(rows) + span * 4, rows.stride * 4, rows.count, mark);
    this.numerals.fill(Number.NaN);
    return rows.count;
  }

  private scanLines(rows: SpannedRows, scan: KernelExport): number {
    const { data, table, stride, firstRow } = rows;
    const wanted = countFitting(table, firstRow, rowsAtOnce(stride));
    if (wanted === 0) return 0;
    const part = table.subarray(firstRow * STRIDE, (firstRow + wanted) * STRIDE);
    this.hold(rows);
    return scan(
      this.place(data, part[START], part[part.length - STRIDE + END]),
      this.placeIndex(part, TABLE),
      wanted,
      stride * 4,
    );
  }

  private leaveUnsure(rows: SpannedRows): 1 {
    this.hold(rows);
    this.entries[WHOLE + 1] = UNSURE;
    return 1;
  }

  /** As `place`, for some rows; `undefined` where they are too long. */
  placeChosen(rows: SpannedRows, chosen: Int32Array): number | undefined {
    const [first, last] = [chosen[0], chosen[chosen.length - 1]].map((row) => (row < 0 ? ~row : row));
    const [start, end] = [rows.table[first * STRIDE + START], rows.table[last * STRIDE + END]];
    if (!(end - start <= INPUT_BYTES)) return undefined;
    this.hold(rows);
    this.integers.set(chosen, CHOSEN / 4);
    return this.place(rows.data, start, end);
  }

  /** The address from which indexes into the data count, once the part that is needed is in the kernel's memory. */
  private place(data: Buffer, start: number, end: number): number {
    if (data.buffer === this.heap.buffer) return data.byteOffset;
    this.heap.set(data.subarray(start, end), BAYS);
    return BAYS - start;
  }

  private placeIndex(index: Int32Array, area: number): number {
    if (index.buffer === this.heap.buffer) return index.byteOffset;
    this.integers.set(index, (BAYS + area) / 4);
    return BAYS + area;
  }

  /** Returns its length. */
  private placeKey(key: string): number {
    return this.heap.write(key, UNESCAPED, INPUT_BYTES);
  }

  private load({ id, paths }: JsonPaths): boolean {
    const root = this.wasm.forgetKeys();
    const fit = paths.every(({ keys, span }) => {
      let node = root;
      for (const [index, key] of keys.entries()) {
        const spanBytes = index === keys.length - 1 ? span * 4 : 0;
        node &&= this.wasm.wantKey(node, UNESCAPED, this.placeKey(key), spanBytes, key === 'length');
      }
      return node !== 0;
    });
    this.pathsId = fit ? id : undefined;
    return fit;
  }
}

/** The address at which the entry of row 0 would be. */
export function entriesAt({ firstRow, stride }: SpannedRows): number {
  return SPANS - firstRow * stride * 4;
}

function countFitting(table: RecordTable, firstRow: number, most: number): number {
  const limit = table[firstRow * STRIDE + START] + INPUT_BYTES;
  return Math.min(most, firstRowReaching(table, END, limit) - firstRow);
}
