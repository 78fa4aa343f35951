import { isAscii, isUtf8 } from 'node:buffer';
import { Refusal } from '../../errors/fault.js';
import type { Block } from '../blocks/block.js';
import { CTRL_Z, SPACE, TAB } from '../bytes/ascii.js';
import { decodeAscii, decodeUtf8 } from '../bytes/buffers.js';
import { readShortNumeral } from '../bytes/numerals.js';
import { END, type RecordTable, START, STRIDE } from '../bytes/record-table.js';
import { explainInvalidText } from '../encoding/invalid-text.js';
import { utf8 } from '../encoding/unicode-codecs.js';
import { indexRows } from '../framing/extended-grammar.js';
import { FLAG_BITS, HAS_ESCAPES, IRREGULAR, MOST_COLUMNS, separatorOf, startsComment } from '../kernel/csv-syntax.js';
import { ABSENT, ESCAPED_TEXT, KIND_BITS, NULL, TEXT } from '../kernel/spans.js';
import { convertCell } from './cell-types.js';
import { CellBounds, findQuotingFlaw, tooManyColumns, unescapeCell } from './cells.js';
import { explainWidth } from './explain-width.js';
import type { RowBuilder } from './row-builder.js';
import { type CsvSchema, extraName } from './schema.js';

/** Short, since a cell that is kept pins the text that it was cut from. */
const WINDOW_BYTES = 2048;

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
  private readonly data: Buffer;
  private readonly bounds: CellBounds;
  readonly table: RecordTable;
  private readonly isAscii: boolean;
  /** Whether the bytes of every cell are its text. */
  readonly isValid: boolean;
  private readonly replacesInvalid: boolean;
  private readonly quote: number;
  private readonly separatorLength: number;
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
    const index = indexRows(block.data, schema.dialect.syntax, block.isBorrowed);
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

  /** Whether some row has more cells than the header. */
  get hasLongRows(): boolean {
    const { cells, schema } = this;
    for (let heading = 0; heading < cells.length; heading += (cells[heading] >> FLAG_BITS) + 1)
      if (cells[heading] >> FLAG_BITS > schema.width) return true;
    return false;
  }

  textOf(row: number): string {
    return decodeUtf8(this.data, this.table[row * STRIDE + START], this.table[row * STRIDE + END]);
  }

  /** Moves to a row; each must be visited in turn. False for a blank one, and a `Refusal` thrown for a bad one. */
  moveTo(row: number): boolean {
    const { schema } = this;
    this.standAt(row, this.nextHeading + 1);
    this.nextHeading += this.width + 1;
    if (!schema.isPlain && this.isComment(row)) return false;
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
    if (column >= this.width || (!this.schema.isPlain && this.isNull(column))) {
      entries[span + 1] = column >= this.width && !this.schema.keys ? ABSENT : NULL;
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
    if (!schema.isPlain) return this.toUnevenRow(keepsSpelling);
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
        const value = types[field] === 'string' ? this.cellText(schema.columnOf(field)) : typed[field];
        texts[field] = value === '' && types[field] === 'string' && !schema.keepsEmpty[field] ? null : value;
      }
    }
    return (schema.builder as RowBuilder).build(texts, keepsSpelling);
  }

  /** A cell of the current row, in a file of any kind. */
  cellValue(column: number): string | null {
    return column >= this.width || this.isNull(column) ? null : this.locate(column).text(this.data);
  }

  private toUnevenRow(keepsSpelling: boolean): unknown {
    const { schema, texts } = this;
    const { keys, types } = schema;
    if (!keys) return Array.from({ length: this.width }, (_, column) => this.cellValue(column));
    for (let field = 0; field < keys.length; field++) {
      const isText = !types || types[field] === 'string';
      const value = isText ? this.cellValue(schema.columnOf(field)) : this.typed[field];
      texts[field] = isText && types && value === '' && !schema.keepsEmpty[field] ? null : value;
    }
    const row = (schema.builder as RowBuilder).build(texts, keepsSpelling) as Record<string, unknown>;
    if (!schema.keepsExtras || this.width <= schema.width) return row;
    const longer = { ...row };
    for (let column = schema.width, used = this.usedWidth(); column < used; column++) {
      const name = extraName(schema.dialect.names ?? [], column);
      if (!Object.hasOwn(longer, name)) longer[name] = this.cellValue(column);
    }
    return longer;
  }

  /** Only the last block of an input can end in anything but a line break. */
  private dropCtrlZ(): void {
    const { data, table, cells } = this;
    const last = table.length - STRIDE;
    if (data[data.length - 1] !== CTRL_Z || table[last + END] !== data.length) return;
    while (table[last + END] > table[last + START] && data[table[last + END] - 1] === CTRL_Z) table[last + END]--;
    cells[cells.length - 1] = table[last + END];
  }

  private isComment(row: number): boolean {
    const { syntax, fieldsLine } = this.schema.dialect;
    if (!startsComment(this.data, this.rowStart, syntax)) return false;
    const text = fieldsLine === undefined ? '' : this.textOf(row).trimEnd();
    if (text === fieldsLine || !/^#fields[:\t]/i.test(text)) return true;
    throw new Refusal(
      'ERR_INVALID_CSV',
      'The log names other columns from here on. Read the part before with toLine, and this part with skipLines.',
    );
  }

  private isNull(column: number): boolean {
    const { nulls } = this.schema;
    if (nulls.length === 0) return false;
    const { start, end, isQuoted } = this.locate(column);
    for (const marker of nulls) {
      if (isQuoted || marker.length !== end - start) continue;
      let index = 0;
      while (index < marker.length && marker[index] === this.data[start + index]) index++;
      if (index === marker.length) return true;
    }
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
    return column === 0 ? this.rowStart : this.cells[this.firstCell + column - 1] + this.separatorLength;
  }

  private locate(column: number): CellBounds {
    return this.bounds.locate(this.data, this.startOf(column), this.cells[this.firstCell + column]);
  }

  private isBlank(): boolean {
    const { dialect, isEmptyNull, width } = this.schema;
    const { separator, longSeparator } = dialect.syntax;
    if (isEmptyNull && (width < 0 ? this.width > 1 : this.width === width)) return false;
    if (longSeparator) {
      for (let column = 0; column < this.width; column++) {
        const { start, end, isQuoted } = this.locate(column);
        if (isQuoted || start < end) return false;
      }
      return true;
    }
    for (let index = this.rowStart; index < this.rowEnd; index++) {
      const byte = this.data[index];
      if (byte !== separator && byte !== SPACE && byte !== TAB) return false;
    }
    return true;
  }

  private convertCells(): void {
    const { keys, types, notation, isPlain } = this.schema as Required<CsvSchema>;
    const mark = notation.decimal.charCodeAt(0);
    for (let field = 0; field < types.length; field++) {
      const type = types[field];
      if (type === 'string') continue;
      const column = this.schema.columnOf(field);
      if (!isPlain && (column >= this.width || this.isNull(column))) {
        this.typed[field] = null;
        continue;
      }
      const bounds = this.locate(column);
      const short = type === 'number' ? readShortNumeral(this.data, bounds.start, bounds.end, mark) : Number.NaN;
      if (!Number.isNaN(short)) this.typed[field] = short;
      else
        this.typed[field] =
          bounds.start === bounds.end ? null : convertCell(bounds.text(this.data), keys[field], type, notation);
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

  /** Less the empty cells of spare columns. */
  private usedWidth(): number {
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
