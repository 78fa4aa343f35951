import { CR, LF } from '../../bytes/ascii.js';
import { BufferView } from '../../bytes/buffers.js';
import {
  END,
  LINE,
  NEXT,
  pickRows,
  type RecordIndex,
  type RecordTable,
  START,
  STRIDE,
} from '../../bytes/record-table.js';
import type { Place } from '../../errors/fault.js';
import { countLines } from '../framing/position.js';
import type { TextFormat } from '../layout/layout.js';

/** A stretch of one input that holds whole records. */
export interface Range {
  readonly file: string | undefined;
  readonly index: number;
  readonly start: number;
  readonly end: number;
  readonly format: TextFormat;
  /** The size of the input, where the range reads its own bytes and so may look past its end. */
  readonly inputSize?: number;
  /** The lines of the input before `start`, once they have been counted. */
  linesBefore: number | undefined;
}

const RELEASED = Buffer.alloc(0);

/**
 * Records in bulk: bytes, and a table of where each record lies in them, made on first use. An `index` counts within
 * `data`, an `offset` within the input.
 *
 * A leased block's bytes and table are overwritten once the call that delivered it has finished. Whoever keeps the block
 * longer calls `retain()` first.
 */
export class Block {
  private records: RecordTable | undefined = undefined;
  private isTableLeased = false;
  private lines = -1;
  /** The same rows as they lie in the input, where `data` is no longer the input's own bytes. */
  private origins: RecordTable | undefined = undefined;
  /** Whether `data` is these records and their terminators, and nothing else. */
  isWhole = true;
  /** Whether most of `data` is records that were filtered out. */
  isSparse = false;

  constructor(
    readonly range: Range,
    public data: Buffer,
    /** The offset from which `places` counts. */
    readonly offset: number,
    readonly linesIntoRange: number,
    public isLeased: boolean,
  ) {}

  get table(): RecordTable {
    return this.records ?? this.adopt(this.range.format.framing.index(this.data, this.isLeased));
  }

  get hasTable(): boolean {
    return this.records !== undefined;
  }

  /** The table as it was in the input. */
  get places(): RecordTable {
    return this.origins ?? this.table;
  }

  get count(): number {
    return this.table.length / STRIDE;
  }

  /** Counts the lines of the block as it was read, which costs less than making its table. */
  get lineCount(): number {
    if (this.lines < 0) this.lines = countLines(this.data, this.range.format.framing);
    return this.lines;
  }

  /** Whether the framing can still be applied to `data`, as nothing has been rewritten or left out. */
  get isAsRead(): boolean {
    return this.isWhole && this.origins === undefined;
  }

  /** Whether `data` is in UTF-8, rather than in the file's own other encoding. */
  get isUtf8(): boolean {
    const { layout } = this.range.format;
    return layout.transcodes || layout.encoding === 'utf-8';
  }

  /** Whether a record can span lines, so that only its bytes tell how many. */
  get spansLines(): boolean {
    const { csv, recordStart, recordEnd } = this.range.format.layout;
    return csv !== undefined || recordStart !== undefined || recordEnd !== undefined;
  }

  get isReleased(): boolean {
    return this.data === RELEASED;
  }

  /** Uses an index that a stage has already made, so that the block need not make its own. */
  adopt({ table, lineCount }: RecordIndex): RecordTable {
    this.records = table;
    this.isTableLeased = this.isLeased;
    this.lines = lineCount;
    return table;
  }

  /** A block of some of these rows, in the same bytes. */
  pick(rows: ArrayLike<number>): Block {
    if (rows.length === this.count) return this;
    return this.narrow(pickRows(this.table, rows), this.origins && pickRows(this.origins, rows));
  }

  /** A block of the records that a search of the bytes has found, without the table of all the others. */
  pickFound({ table, lineCount }: RecordIndex): Block {
    this.lines = lineCount;
    return this.narrow(table, undefined);
  }

  /** Makes a block of the same records in other bytes, which keeps their places in the input. */
  rewrite(data: Buffer, table: RecordTable): Block {
    this.retainTable();
    const block = Block.restore(this.range, data, this.offset, this.linesIntoRange, table, this.places);
    block.isWhole = this.isWhole;
    return block;
  }

  static restore(
    range: Range,
    data: Buffer,
    offset: number,
    lines: number,
    table: RecordTable,
    places: RecordTable,
  ): Block {
    const block = new Block(range, data, offset, lines, false);
    block.records = table;
    block.origins = places;
    block.isWhole = false;
    return block;
  }

  /** Makes the bytes safe to keep, and leaves behind those of records that were filtered out. */
  retain(): this {
    if (this.isTableLeased) this.retainTable();
    if (this.isSparse) this.compact();
    else if (this.isLeased) this.data = Buffer.from(this.data);
    this.isLeased = false;
    return this;
  }

  /** Keeps only what `linesThrough` needs later, which for records of one line is not their bytes. */
  retainForMarks(): void {
    if (this.spansLines) this.retain();
    else this.retainTable();
  }

  release(): void {
    if (this.isLeased) this.data = RELEASED;
  }

  /** A record as a slice that stays valid. */
  slice(row: number): Buffer {
    const { data, table } = this.retain();
    const start = table[row * STRIDE + START];
    return new BufferView(data.buffer, data.byteOffset + start, table[row * STRIDE + END] - start);
  }

  /** A record's bytes for immediate use. */
  peek(row: number): Buffer {
    return this.data.subarray(this.table[row * STRIDE + START], this.table[row * STRIDE + END]);
  }

  offsetOf(row: number): number {
    return this.offset + this.places[row * STRIDE + START];
  }

  offsetAfter(row: number): number {
    return this.offset + this.places[row * STRIDE + NEXT];
  }

  /** How many lines of the range lie before a record. */
  linesBefore(row: number): number {
    return this.linesIntoRange + this.places[row * STRIDE + LINE];
  }

  /** How many lines of the range lie before the record after this one. */
  linesThrough(row: number): number {
    const { layout, codec } = this.range.format;
    if (layout.json) return this.linesBefore(row);
    if (!this.spansLines) return this.linesBefore(row) + 1;
    const bytes = this.isUtf8 ? this.peek(row) : Buffer.from(codec.decode(this.peek(row)));
    let lines = this.linesBefore(row) + 1;
    for (let at = bytes.indexOf(LF); at >= 0; at = bytes.indexOf(LF, at + 1)) lines++;
    for (let at = layout.csv ? bytes.indexOf(CR) : -1; at >= 0; at = bytes.indexOf(CR, at + 1))
      if (bytes[at + 1] !== LF) lines++;
    return lines;
  }

  placeOf(row: number, mostBytes?: number): Place {
    return {
      offset: this.offsetOf(row),
      linesIntoRange: this.linesBefore(row),
      record: Buffer.from(this.peek(row).subarray(0, mostBytes)),
    };
  }

  private retainTable(): void {
    const { table } = this;
    if (this.isTableLeased) this.records = table.slice();
    this.isTableLeased = false;
  }

  private narrow(table: RecordTable, origins: RecordTable | undefined): Block {
    const block = new Block(this.range, this.data, this.offset, this.linesIntoRange, this.isLeased);
    block.records = table;
    block.origins = origins;
    block.isWhole = false;
    block.isSparse = recordBytes(table) * 2 < this.data.length;
    return block;
  }

  private compact(): void {
    const { table } = this;
    const data = Buffer.allocUnsafe(recordBytes(table));
    const moved = table.slice();
    let index = 0;
    let runStart = table[START];
    for (let entry = 0; entry < table.length; entry += STRIDE) {
      for (let field = START; field <= NEXT; field++) moved[entry + field] += index - runStart;
      // Neighbours are copied together, terminators and all.
      if (table[entry + STRIDE + START] === table[entry + NEXT]) continue;
      index += this.data.copy(data, index, runStart, table[entry + NEXT]);
      runStart = table[entry + STRIDE + START];
    }
    this.origins ??= table;
    this.records = moved;
    this.data = data;
    this.isSparse = false;
  }
}

function recordBytes(table: RecordTable): number {
  let total = 0;
  for (let entry = 0; entry < table.length; entry += STRIDE) total += table[entry + NEXT] - table[entry + START];
  return total;
}
