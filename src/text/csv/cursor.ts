import { isAscii, isUtf8 } from 'node:buffer';
import { Refusal } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import type { Block } from '../blocks/block.js';
import { SPACE, TAB } from '../bytes/ascii.js';
import { decodeAscii, decodeUtf8 } from '../bytes/buffers.js';
import { readShortNumeral } from '../bytes/numerals.js';
import { END, type RecordTable, START, STRIDE } from '../bytes/record-table.js';
import { explainInvalidText } from '../encoding/invalid-text.js';
import { utf8 } from '../encoding/unicode-codecs.js';
import { FLAG_BITS, HAS_ESCAPES, IRREGULAR, MOST_COLUMNS } from '../kernel/csv-syntax.js';
import { kernel } from '../kernel/load-kernel.js';
import { ABSENT, ESCAPED_TEXT, KIND_BITS, TEXT } from '../kernel/spans.js';
import { convertCell } from './cell-types.js';
import { CellBounds, findQuotingFlaw, tooManyColumns, unescapeCell } from './cells.js';
import type { RowBuilder } from './row-builder.js';
import type { CsvSchema } from './schema.js';

/** Short, since a cell that is kept pins the text that it was cut from. */
const WINDOW_BYTES = 2048;

/** Steps through the rows of one block and checks them. It makes strings only of the cells that are asked for. */
export class CsvCursor {
  readonly count: number;
  /** The values of the current row's typed cells, by their index into the schema's keys. */
  readonly typed: unknown[] = [];
  /** Where in the kernel's index the current row's cells begin, and how many it has. */
  firstCell = 0;
  width = 0;
  /** That index, and where in it the next row starts. */
  readonly cells: Int32Array;
  nextHeading = 0;
  private readonly data: Buffer;
  private readonly bounds: CellBounds;
  private readonly table: RecordTable;
  private readonly isAscii: boolean;
  /** Whether the bytes of every cell are its text. */
  readonly isValid: boolean;
  private readonly replacesInvalid: boolean;
  private readonly quote: number;
  private readonly texts: unknown[] = [];
  private flags = 0;
  private rowStart = 0;
  private rowEnd = 0;
  private window = '';
  private windowStart = 0;

  constructor(
    block: Block,
    readonly schema: CsvSchema,
  ) {
    const index = kernel().indexCsv(block.data, schema.dialect.syntax, block.isBorrowed);
    if (block.isAsRead) block.adopt(index);
    this.data = block.data;
    this.table = index.table;
    this.cells = index.cells;
    this.count = index.table.length / STRIDE;
    this.bounds = new CellBounds(schema.dialect.syntax);
    this.quote = schema.dialect.syntax.quote;
    this.isAscii = isAscii(block.data);
    this.isValid = this.isAscii || isUtf8(block.data);
    this.replacesInvalid = block.range.format.layout.replacesInvalid;
  }

  get nextWidth(): number {
    return this.cells[this.nextHeading] >> FLAG_BITS;
  }

  /** Moves to a row; each must be visited in turn. False for a blank one, and a `Refusal` thrown for a bad one. */
  moveTo(row: number): boolean {
    const { schema } = this;
    this.standAt(row, this.nextHeading + 1);
    this.nextHeading += this.width + 1;
    if (!this.isValid && !this.replacesInvalid) this.checkText();
    if (this.width > MOST_COLUMNS) throw tooManyColumns();
    if (this.flags & IRREGULAR) this.checkQuotes();
    if (!schema.dialect.strict && this.isBlank()) return false;
    if (this.width !== schema.width && schema.width >= 0) this.checkWidth();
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
  rowAt(row: number, firstCell: number, keepsSpelling: boolean): unknown {
    this.standAt(row, firstCell);
    if (this.schema.types) this.convertCells();
    return this.toRow(keepsSpelling);
  }

  toRow(keepsSpelling: boolean): unknown {
    const { schema, texts, typed } = this;
    const { keys, types } = schema;
    if (this.isAscii && (this.rowStart < this.windowStart || this.rowEnd > this.windowStart + this.window.length)) {
      this.windowStart = this.rowStart;
      this.window = decodeAscii(
        this.data,
        this.rowStart,
        Math.min(this.data.length, Math.max(this.rowEnd, this.rowStart + WINDOW_BYTES)),
      );
    }
    if (!keys) {
      const cells: string[] = [];
      for (let column = 0; column < this.width; column++) cells.push(this.cellText(column));
      return cells;
    }
    if (!types) for (let column = 0; column < keys.length; column++) texts[column] = this.cellText(column);
    else {
      for (let field = 0; field < keys.length; field++) {
        texts[field] = types[field] === 'string' ? this.cellText(schema.columnOf(field)) || null : typed[field];
      }
    }
    return (schema.builder as RowBuilder).build(texts, keepsSpelling);
  }

  private standAt(row: number, firstCell: number): void {
    const heading = this.cells[firstCell - 1];
    this.firstCell = firstCell;
    this.width = heading >> FLAG_BITS;
    this.flags = heading;
    this.rowStart = this.table[row * STRIDE + START];
    this.rowEnd = this.table[row * STRIDE + END];
  }

  /** Where the block is ASCII, the window must hold the row. */
  private cellText(column: number): string {
    const { data } = this;
    let start = this.startOf(column);
    let end = this.cells[this.firstCell + column];
    let isEscaped = false;
    if (start < end && (data[start] <= SPACE || data[start] === this.quote || data[end - 1] <= SPACE)) {
      const bounds = this.bounds.locate(data, start, end);
      ({ start, end } = bounds);
      isEscaped = bounds.isQuoted && (this.flags & HAS_ESCAPES) !== 0;
    }
    const text = this.isAscii
      ? this.window.slice(start - this.windowStart, end - this.windowStart)
      : decodeUtf8(data, start, end);
    return isEscaped ? unescapeCell(text, this.schema.dialect.syntax) : text;
  }

  private startOf(column: number): number {
    return column === 0 ? this.rowStart : this.cells[this.firstCell + column - 1] + 1;
  }

  private locate(column: number): CellBounds {
    return this.bounds.locate(this.data, this.startOf(column), this.cells[this.firstCell + column]);
  }

  private isBlank(): boolean {
    const { separator } = this.schema.dialect.syntax;
    for (let index = this.rowStart; index < this.rowEnd; index++) {
      const byte = this.data[index];
      if (byte !== separator && byte !== SPACE && byte !== TAB) return false;
    }
    return true;
  }

  private convertCells(): void {
    const { keys, types, decimal } = this.schema as Required<CsvSchema>;
    for (let field = 0; field < types.length; field++) {
      const type = types[field];
      if (type === 'string') continue;
      const bounds = this.locate(this.schema.columnOf(field));
      const short =
        type === 'number' ? readShortNumeral(this.data, bounds.start, bounds.end, decimal.charCodeAt(0)) : Number.NaN;
      if (!Number.isNaN(short)) this.typed[field] = short;
      else
        this.typed[field] =
          bounds.start === bounds.end ? null : convertCell(bounds.text(this.data), keys[field], type, decimal);
    }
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

  private checkWidth(): void {
    const { width, dialect } = this.schema;
    let used = this.width;
    while (used > width && this.width - used < dialect.spareColumns && this.locate(used - 1).text(this.data) === '')
      used--;
    if (used === width) return;
    const separator = quoted(String.fromCharCode(dialect.syntax.separator));
    throw new Refusal(
      'ERR_INVALID_CSV',
      `The row has ${this.width} field${this.width === 1 ? '' : 's'} where the header has ${width}. Quote a field that ` +
        `holds the separator ${separator}; if the file is misjudged, set separator, skipLines or header: false.`,
    );
  }
}
