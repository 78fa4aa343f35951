import { isAscii, isUtf8 } from 'node:buffer';
import { Refusal } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import { SPACE, TAB } from '../ascii.js';
import type { Block } from '../block.js';
import { decodeAscii } from '../buffers.js';
import { explainInvalidText } from '../encoding/invalid-text.js';
import { utf8 } from '../encoding/unicode-codecs.js';
import { IRREGULAR } from '../kernel/csv-syntax.js';
import { kernel } from '../kernel/load-kernel.js';
import { readShortNumeral } from '../numerals.js';
import { END, type RecordTable, START, STRIDE } from '../record-table.js';
import { convertCell } from './cell-types.js';
import { CellBounds, findQuotingFlaw } from './cells.js';
import type { CsvSchema } from './schema.js';

/**
 * Steps through the rows of one block, and makes strings only of the cells that are asked for. A `field` is an index
 * into the schema's keys. The cursor moves on, so it must not be kept: `toRow()` gives a row that may be.
 */
export class CsvCursor {
  readonly data: Buffer;
  readonly view: DataView;
  readonly count: number;
  /** The cell last located. */
  readonly bounds: CellBounds;
  private readonly table: RecordTable;
  private readonly cells: Int32Array;
  private readonly isAscii: boolean;
  private readonly isValid: boolean;
  private readonly typed: unknown[] = [];
  private rowStart = 0;
  private rowEnd = 0;
  /** Where in `cells` the current row's ends begin. */
  private first = 0;
  private width = 0;

  constructor(
    block: Block,
    readonly schema: CsvSchema,
  ) {
    const index = kernel().indexCsv(block.data, schema.dialect.syntax, block.isBorrowed);
    if (block.isAsRead) block.adopt(index);
    this.data = block.data;
    this.view = new DataView(this.data.buffer, this.data.byteOffset, this.data.length);
    this.table = index.table;
    this.cells = index.cells;
    this.count = index.table.length / STRIDE;
    this.bounds = new CellBounds(schema.dialect.syntax);
    this.isAscii = isAscii(block.data);
    this.isValid = this.isAscii || block.range.format.layout.replacesInvalid || isUtf8(block.data);
  }

  /** Moves to a row; each must be visited in turn. False for a blank one, and a `Refusal` thrown for a bad one. */
  moveTo(row: number): boolean {
    const heading = this.cells[this.first + this.width];
    this.first += this.width + 1;
    this.width = heading >> 1;
    this.rowStart = this.table[row * STRIDE + START];
    this.rowEnd = this.table[row * STRIDE + END];
    const { schema } = this;
    if (!this.isValid) this.checkText();
    if (heading & IRREGULAR) this.checkQuotes();
    if (!schema.dialect.strict && this.isBlank()) return false;
    if (this.width !== schema.width && schema.width >= 0) this.checkWidth();
    if (schema.types) this.convertCells();
    return true;
  }

  /** Whether a row of an array has this field. Rows with names have every one. */
  has(field: number): boolean {
    return field >= 0 && (this.schema.keys !== undefined || field < this.width);
  }

  /** Locates a field's text as it stands in the bytes; `undefined` where its value is something else. */
  rawText(field: number): CellBounds | undefined {
    if (this.schema.types && this.schema.types[field] !== 'string') return undefined;
    const bounds = this.locate(this.schema.columnOf(field));
    if (this.schema.types && bounds.start === bounds.end) return undefined;
    return bounds.isQuoted && this.holdsEscape(bounds) ? undefined : bounds;
  }

  value(field: number): unknown {
    const type = this.schema.types?.[field];
    if (type !== undefined && type !== 'string') return this.typed[field];
    const text = this.locate(this.schema.columnOf(field)).text(this.data);
    return type && text === '' ? null : text;
  }

  toRow(): unknown {
    const { keys, types, template } = this.schema;
    if (types) {
      const row = { ...template };
      for (let field = 0; field < types.length; field++) row[(keys as string[])[field]] = this.value(field);
      return row;
    }
    const text = this.isAscii ? decodeAscii(this.data, this.rowStart, this.rowEnd) : undefined;
    if (!keys) return Array.from({ length: this.width }, (_, column) => this.cellText(column, text));
    const row = { ...template };
    for (let column = 0; column < keys.length; column++) row[keys[column]] = this.cellText(column, text);
    return row;
  }

  private cellText(column: number, rowText: string | undefined): string {
    const bounds = this.locate(column);
    if (rowText === undefined) return bounds.text(this.data);
    return bounds.unescape(rowText.slice(bounds.start - this.rowStart, bounds.end - this.rowStart));
  }

  private startOf(column: number): number {
    return column === 0 ? this.rowStart : this.cells[this.first + column - 1] + 1;
  }

  private locate(column: number): CellBounds {
    return this.bounds.locate(this.data, this.startOf(column), this.cells[this.first + column]);
  }

  private holdsEscape({ start, end }: CellBounds): boolean {
    const { quote, escape: escaper } = this.schema.dialect.syntax;
    for (let index = start; index < end; index++)
      if (this.data[index] === quote || this.data[index] === escaper) return true;
    return false;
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
      const flaw = findQuotingFlaw(this.data, this.startOf(column), this.cells[this.first + column], syntax, strict);
      if (flaw) throw new Refusal('ERR_INVALID_CSV', `Field ${column + 1} ${flaw}.`);
    }
  }

  private checkWidth(): void {
    const { width, dialect } = this.schema;
    let used = this.width;
    while (used > width && this.width - used < dialect.spareColumns && this.cellText(used - 1, undefined) === '')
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
