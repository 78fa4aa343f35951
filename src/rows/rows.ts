import { POINT } from '../bytes/ascii.js';
import { decodeAscii, decodeUtf8 } from '../bytes/buffers.js';
import { readShortNumeral } from '../bytes/numerals.js';
import { type RecordTable, START, STRIDE } from '../bytes/record-table.js';
import { unescapeCell } from '../csv/cells.js';
import { type BigIntegers, parseJson, readExactly, readNumber } from '../json/parse.js';
import type { Spelling } from '../json/spelled.js';
import { DAY_MS, HOLDS_BOOLEAN } from '../kernel/cell-codes.js';
import type { CsvSyntax } from '../kernel/csv-syntax.js';
import type { RowKernel, SpannedRows } from '../kernel/row-kernel.js';
import {
  ABSENT,
  BOOLEAN,
  CONVERTED,
  ESCAPED_TEXT,
  KIND_BITS,
  KIND_MASK,
  NULL,
  NUMBER,
  TEXT,
  WHOLE,
} from '../kernel/spans.js';
import type { Block } from '../text/blocks/block.js';
import type { TextWindow } from './text-window.js';

const NO_ENTRIES = new Int32Array(0);
/** A span holds its end in the bits that its kind leaves. */
export const LARGEST_SPANNED_BLOCK = 2 ** (31 - KIND_BITS);

/** What the built-in stages after a parser read of each row. */
export interface RowNeeds {
  fields: readonly string[];
  /** Keys of JSON that a writer takes for its columns, whether or not rows have them. */
  keys?: readonly string[];
  /** Whether a writer wants every column as a span. */
  isWhole: boolean;
  /** How many spans are left free at the end of each entry, for the columns that stages add. */
  spare?: number;
  /** Set where the run may stop after any row, so that a user's function must not be called for later ones. */
  mayStop?: boolean;
}

export const NO_NEEDS: RowNeeds = { fields: [], isWhole: false };

/** Named spans, by their index in an entry. Without names, a row is an array. */
export interface Columns {
  names: readonly string[] | undefined;
  spans: readonly number[];
}

/** How to write an object of JSON from its own bytes, followed by more members. */
export interface Appended extends Columns {
  names: readonly string[];
  /** The span of the whole if there are no more members, and otherwise of all but its closing brace. */
  body: number;
}

const NOTHING_APPENDED: Appended = { body: WHOLE, names: [], spans: [] };

/** Which span is which field, after the stages so far. */
export interface Shape {
  /** Every column, where all rows have the same. */
  columns: Columns | undefined;
  /** For rows without `columns`. Absent where a member has been replaced, so that only their values can be written. */
  appended: Appended | undefined;
  /** Where in an entry a field's span is; -1 where only a row as a value can give the field. */
  spanOf(name: string): number;
  /** The same for a key of the row itself, whose dots lead nowhere. */
  spanOfKey(name: string): number;
  valueAt(row: number, keepsSpelling: Spelling): unknown;
}

/**
 * Good rows of one block that are still bytes, with the spans of the fields that built-in stages read. A stage narrows
 * `chosen` in place. It is refilled once the call that delivered it has finished, so it must not be kept.
 */
export abstract class Rows implements SpannedRows {
  readonly data: Buffer;
  readonly table: RecordTable;
  readonly view: DataView;
  entries: Int32Array = NO_ENTRIES;
  count = 0;
  firstRow = 0;
  endRow = 0;
  /** Set by a stage that changes the columns, for the stages after it. */
  reshaped: Shape | undefined = undefined;
  /** Set by a stage that reads cells of every row. */
  window: TextWindow | undefined = undefined;
  /** Those of the cells that are `CONVERTED`. */
  values: unknown[] = [];
  /** How escapes are read: as in this CSV, or else as in JSON. */
  abstract readonly syntax: CsvSyntax | undefined;
  readonly bigIntegers: BigIntegers = 'bigint';

  constructor(
    readonly block: Block,
    readonly stride: number,
    /** The first `count` are rows of the block, in order. */
    readonly chosen: Int32Array,
    readonly kernel: RowKernel,
  ) {
    this.data = block.data;
    this.table = block.table;
    this.view = new DataView(this.data.buffer, this.data.byteOffset, this.data.length);
  }

  get columns(): Columns | undefined {
    return this.reshaped ? this.reshaped.columns : this.ownColumns;
  }

  /** As they are now, which later changes to `reshaped` leave alone. */
  get shape(): Shape {
    return (
      this.reshaped ?? {
        columns: this.ownColumns,
        appended: this.ownAppended,
        spanOf: (name) => this.ownSpanOf(name),
        spanOfKey: (name) => this.spanOfKey(name),
        valueAt: (row, keepsSpelling) => this.parse(row, keepsSpelling),
      }
    );
  }

  entryOf(row: number): number {
    return (row - this.firstRow) * this.stride;
  }

  kindAt(row: number, span: number): number {
    return this.entries[this.entryOf(row) + span + 1] & KIND_MASK;
  }

  spanOf(name: string): number {
    return this.reshaped ? this.reshaped.spanOf(name) : this.ownSpanOf(name);
  }

  valueAt(row: number, keepsSpelling: Spelling): unknown {
    return this.reshaped ? this.reshaped.valueAt(row, keepsSpelling) : this.parse(row, keepsSpelling);
  }

  /** The value of one span; `undefined` where the row lacks the field. */
  cellAt(row: number, span: number, keepsSpelling: Spelling = false): unknown {
    const { data, entries, syntax, bigIntegers } = this;
    const start = entries[this.entryOf(row) + span];
    const word = entries[this.entryOf(row) + span + 1];
    const end = word >> KIND_BITS;
    const kind = word & KIND_MASK;
    if (kind <= NULL) return kind === NULL ? null : undefined;
    if (kind === TEXT)
      return this.window?.decode(this.table[row * STRIDE + START], start, end) ?? decodeUtf8(data, start, end);
    if (kind === CONVERTED) return end < 0 ? heldValue(start, ~end) : this.valueOfCell(start);
    if (kind === ESCAPED_TEXT)
      return syntax
        ? unescapeCell(decodeUtf8(data, start, end), syntax)
        : JSON.parse(decodeUtf8(data, start - 1, end + 1));
    if (kind === BOOLEAN) return end - start === 'true'.length;
    if (keepsSpelling === true || kind !== NUMBER)
      return parseJson(decodeUtf8(data, start, end), bigIntegers, keepsSpelling);
    const short = readShortNumeral(data, start, end, POINT);
    if (!Number.isNaN(short)) return short;
    return (keepsSpelling ? readExactly : readNumber)(decodeAscii(data, start, end), bigIntegers);
  }

  /** Whether any cell may be `CONVERTED`, other than those that hold their value themselves. */
  get hasValues(): boolean {
    return this.values.length > 0;
  }

  /** Makes a span of a row hold a value. */
  setCell(row: number, span: number, value: unknown): void {
    const at = this.entryOf(row) + span;
    if (value === undefined || value === null) this.entries[at + 1] = value === null ? NULL : ABSENT;
    else {
      this.entries[at] = this.addValue(value);
      this.entries[at + 1] = CONVERTED;
    }
  }

  /** Returns the start for its span. */
  protected addValue(value: unknown): number {
    return this.values.push(value) - 1;
  }

  /** The value of a `CONVERTED` cell, from the start of its span. */
  valueOfCell(start: number): unknown {
    return this.values[start];
  }

  protected abstract spanOfKey(name: string): number;
  protected readonly ownAppended: Appended | undefined = NOTHING_APPENDED;
  protected abstract readonly ownColumns: Columns | undefined;
  protected abstract ownSpanOf(name: string): number;
  protected abstract parse(row: number, keepsSpelling: Spelling): unknown;
}

function heldValue(start: number, rest: number): boolean | Date {
  return rest === HOLDS_BOOLEAN ? start === 1 : new Date(start * DAY_MS + rest);
}
