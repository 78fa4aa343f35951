import { isAscii, isUtf8 } from 'node:buffer';
import { CTRL_Z, SPACE, TAB } from '../bytes/ascii.js';
import { decodeAscii, decodeUtf8 } from '../bytes/buffers.js';
import { readShortNumeral } from '../bytes/numerals.js';
import { END, type RecordTable, START, STRIDE } from '../bytes/record-table.js';
import { expectRoomInString } from '../bytes/string-limit.js';
import { Refusal } from '../errors/fault.js';
import type { Spelling } from '../json/spelled.js';
import { FLAG_BITS, HAS_ESCAPES, IRREGULAR, MOST_COLUMNS, separatorOf } from '../kernel/csv-syntax.js';
import { ABSENT, ESCAPED_TEXT, KIND_BITS, TEXT } from '../kernel/spans.js';
import type { Block } from '../text/blocks/block.js';
import { explainInvalidText } from '../text/encoding/invalid-text.js';
import { utf8 } from '../text/encoding/unicode-codecs.js';
import { indexRows } from '../text/framing/extended-grammar.js';
import { convertCell } from './cell-types.js';
import { CellBounds, findQuotingFlaw, tooManyColumns, unescapeCell } from './cells.js';
import { explainWidth } from './explain-width.js';
import type { RowBuilder } from './row-builder.js';
import type { CsvSchema } from './schema.js';

/** Short, since a cell that is kept pins the text that it was cut from. */
const WINDOW_BYTES = 2048;
const LONGEST_CHECKED = 64;

/** Steps through the rows of one block and checks them. It makes strings only of the cells that are asked for. */
export class CsvCursor {
  readonly count: number;
  readonly lineCount: number;
  /** The values of the current row's typed cells, by their index into the schema's keys. */
  readonly typed: unknown[] = [];
  /** Where in the kernel's index the current row's cells begin, and how many it has. */
  firstCell = 0;
  width = 0;
  /** That index, and where in it the next row starts. */
  readonly cells: Int32Array;
  nextHeading = 0;
  protected readonly data: Buffer;
  private readonly bounds: CellBounds;
  readonly table: RecordTable;
  private readonly isAscii: boolean;
  /** Whether the bytes of every cell are its text. */
  readonly isValid: boolean;
  private readonly replacesInvalid: boolean;
  private readonly quote: number;
  private readonly separatorLength: number;
  protected readonly texts: unknown[] = [];
  private flags = 0;
  protected rowStart = 0;
  private rowEnd = 0;
  private window = '';
  private windowStart = 0;

  constructor(
    block: Block,
    readonly schema: CsvSchema,
  ) {
    const index = indexRows(block.data, schema.dialect.syntax, block.isLeased);
    if (block.isAsRead) block.adopt(index);
    this.data = block.data;
    this.table = index.table;
    this.cells = index.cells;
    this.count = index.table.length / STRIDE;
    this.lineCount = index.lineCount;
    this.separatorLength = separatorOf(schema.dialect.syntax).length;
    if (!schema.dialect.strict) this.dropCtrlZ();
    this.bounds = new CellBounds(schema.dialect.syntax);
    this.quote = schema.dialect.syntax.quote;
    this.isAscii = isAscii(block.data);
    this.isValid = this.isAscii || isUtf8(block.data);
    this.replacesInvalid = block.range.format.layout.replacesInvalid;
  }

  get nextWidth(): number {
    return this.cells[this.nextHeading] >> FLAG_BITS;
  }

  textOf(row: number): string {
    return decodeUtf8(this.data, this.table[row * STRIDE + START], this.table[row * STRIDE + END]);
  }

  /** Moves to a row; each must be visited in turn. False for a blank one, and a `Refusal` thrown for a bad one. */
  moveTo(row: number): boolean {
    const { schema } = this;
    this.standAt(row, this.nextHeading + 1);
    this.nextHeading += this.width + 1;
    expectRoomInString(this.rowEnd - this.rowStart);
    if (this.isComment(row)) return false;
    if (this.rowEnd === this.rowStart + 2 && schema.dialect.dropsEndMarker && this.textOf(row) === '\\.') return false;
    if (!this.isValid && !this.replacesInvalid) this.checkText();
    if (this.width > MOST_COLUMNS) throw tooManyColumns();
    if (this.flags & IRREGULAR) this.checkQuotes();
    if (!schema.dialect.strict && this.isBlank()) return false;
    if (this.width !== schema.width && schema.width >= 0 && !this.checkWidth(row)) return false;
    if (schema.types) this.convertCells();
    return true;
  }

  /** Puts the span of a cell of the current row at `entries[span]`. */
  storeSpan(column: number, entries: Int32Array, span: number): void {
    if (column >= this.width) {
      entries[span + 1] = ABSENT;
      return;
    }
    const { data } = this;
    let start = this.startOf(column);
    let end = this.cells[this.firstCell + column];
    let kind = TEXT;
    if (start < end && (data[start] <= SPACE || data[start] === this.quote || data[end - 1] <= SPACE)) {
      const bounds = this.bounds.locate(data, start, end);
      ({ start, end } = bounds);
      if (bounds.isQuoted && this.flags & HAS_ESCAPES) kind = ESCAPED_TEXT;
    }
    entries[span] = start;
    entries[span + 1] = (end << KIND_BITS) | kind;
  }

  /** A good row that the cursor has passed, by its `firstCell`. */
  rowAt(row: number, firstCell: number, keepsSpelling: Spelling): unknown {
    this.standAt(row, firstCell);
    if (this.schema.types) this.convertCells();
    return this.toRow(keepsSpelling);
  }

  toRow(keepsSpelling: Spelling): unknown {
    const { schema, texts, typed } = this;
    const { keys, types } = schema;
    this.moveWindow();
    if (!keys) {
      const cells: string[] = [];
      for (let column = 0; column < this.width; column++) cells.push(this.cellText(column));
      return cells;
    }
    if (!types) for (let column = 0; column < keys.length; column++) texts[column] = this.cellText(column);
    else {
      for (let field = 0; field < keys.length; field++) {
        if (types[field] !== 'string') texts[field] = typed[field];
        else texts[field] = this.cellText(schema.columnOf(field)) || (schema.keepsEmpty[field] ? '' : null);
      }
    }
    return (schema.builder as RowBuilder).build(texts, keepsSpelling);
  }

  /** Cells of ASCII are cut from a text that holds the current row, with one character for each byte. */
  protected moveWindow(): void {
    if (this.rowStart >= this.windowStart && this.rowEnd <= this.windowStart + this.window.length) return;
    this.windowStart = this.rowStart;
    const end = Math.min(this.data.length, Math.max(this.rowEnd, this.rowStart + WINDOW_BYTES));
    this.window = decodeAscii(this.data, this.rowStart, end);
  }

  /** Only the last block of an input can end in anything but a line break. */
  private dropCtrlZ(): void {
    const { data, table, cells } = this;
    const last = table.length - STRIDE;
    if (data[data.length - 1] !== CTRL_Z || table[last + END] !== data.length) return;
    while (table[last + END] > table[last + START] && data[table[last + END] - 1] === CTRL_Z) table[last + END]--;
    cells[cells.length - 1] = table[last + END];
  }

  protected isComment(_row: number): boolean {
    return false;
  }

  private standAt(row: number, firstCell: number): void {
    const heading = this.cells[firstCell - 1];
    this.firstCell = firstCell;
    this.width = heading >> FLAG_BITS;
    this.flags = heading;
    this.rowStart = this.table[row * STRIDE + START];
    this.rowEnd = this.table[row * STRIDE + END];
  }

  /** The window must hold the row. */
  protected cellText(column: number): string {
    const { data } = this;
    let start = this.startOf(column);
    let end = this.cells[this.firstCell + column];
    let isEscaped = false;
    if (start < end && (data[start] <= SPACE || data[start] === this.quote || data[end - 1] <= SPACE)) {
      const bounds = this.bounds.locate(data, start, end);
      ({ start, end } = bounds);
      isEscaped = bounds.isQuoted && (this.flags & HAS_ESCAPES) !== 0;
    }
    const text =
      this.isAscii || isShortAscii(data, start, end)
        ? this.window.slice(start - this.windowStart, end - this.windowStart)
        : decodeUtf8(data, start, end);
    return isEscaped ? unescapeCell(text, this.schema.dialect.syntax) : text;
  }

  private startOf(column: number): number {
    return column === 0 ? this.rowStart : this.cells[this.firstCell + column - 1] + this.separatorLength;
  }

  protected locate(column: number): CellBounds {
    return this.bounds.locate(this.data, this.startOf(column), this.cells[this.firstCell + column]);
  }

  protected isBlank(): boolean {
    const { separator } = this.schema.dialect.syntax;
    for (let index = this.rowStart; index < this.rowEnd; index++) {
      const byte = this.data[index];
      if (byte !== separator && byte !== SPACE && byte !== TAB) return false;
    }
    return true;
  }

  private convertCells(): void {
    const { types } = this.schema as Required<CsvSchema>;
    for (let field = 0; field < types.length; field++)
      if (types[field] !== 'string') this.typed[field] = this.convertCell(field, this.schema.columnOf(field));
  }

  protected convertCell(field: number, column: number): unknown {
    const { keys, types, notation } = this.schema as Required<CsvSchema>;
    const type = types[field];
    const bounds = this.locate(column);
    if (bounds.start === bounds.end) return null;
    const mark = notation.decimal.charCodeAt(0);
    const short = type === 'number' ? readShortNumeral(this.data, bounds.start, bounds.end, mark) : Number.NaN;
    return Number.isNaN(short) ? convertCell(bounds.text(this.data), keys[field], type, notation) : short;
  }

  private checkText(): void {
    const bytes = this.data.subarray(this.rowStart, this.rowEnd);
    if (!isUtf8(bytes)) throw new Refusal('ERR_INVALID_TEXT', explainInvalidText(bytes, utf8));
  }

  private checkQuotes(): void {
    const { syntax, strict } = this.schema.dialect;
    for (let column = 0; column < this.width; column++) {
      const flaw = findQuotingFlaw(
        this.data,
        this.startOf(column),
        this.cells[this.firstCell + column],
        syntax,
        strict,
      );
      if (flaw) throw new Refusal('ERR_INVALID_CSV', `Field ${column + 1} ${flaw}.`);
    }
  }

  /** Less the empty cells of spare columns. */
  protected usedWidth(): number {
    const { width, dialect } = this.schema;
    let used = this.width;
    while (used > width && this.width - used < dialect.spareColumns && this.locate(used - 1).text(this.data) === '')
      used--;
    return used;
  }

  /** False for a line that holds only a Ctrl-Z. */
  private checkWidth(row: number): boolean {
    const { width, dialect, isRagged } = this.schema;
    if (!dialect.strict && this.rowEnd === this.rowStart + 1 && this.data[this.rowStart] === CTRL_Z) return false;
    if (isRagged || this.usedWidth() === width) return true;
    throw new Refusal('ERR_INVALID_CSV', explainWidth(this.textOf(row), this.width, dialect));
  }
}

/** Looking through a short cell costs less than a call of the decoder does. */
function isShortAscii(bytes: Buffer, start: number, end: number): boolean {
  if (end - start > LONGEST_CHECKED) return false;
  for (let index = start; index < end; index++) if (bytes[index] >= 0x80) return false;
  return true;
}
