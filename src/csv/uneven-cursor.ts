import { Refusal } from '../errors/fault.js';
import type { Spelling } from '../json/spelled.js';
import { escapesAnywhere, FLAG_BITS, startsComment } from '../kernel/csv-syntax.js';
import { NULL } from '../kernel/spans.js';
import { unescapeCell } from './cells.js';
import { CsvCursor } from './cursor.js';
import type { RowBuilder } from './row-builder.js';
import { extraName } from './schema.js';

/** For a schema that is not plain: a line may be a comment, and a cell null, missing, extra or escaped. */
export class UnevenCursor extends CsvCursor {
  /** Whether some row has more cells than the header. */
  get hasLongRows(): boolean {
    const { cells, schema } = this;
    for (let heading = 0; heading < cells.length; heading += (cells[heading] >> FLAG_BITS) + 1)
      if (cells[heading] >> FLAG_BITS > schema.width) return true;
    return false;
  }

  override storeSpan(column: number, entries: Int32Array, span: number): void {
    const isNull = column < this.width ? this.isNull(column) : this.schema.keys !== undefined;
    if (isNull) entries[span + 1] = NULL;
    else super.storeSpan(column, entries, span);
  }

  override toRow(keepsSpelling: Spelling): unknown {
    const { schema, texts } = this;
    const { keys, types } = schema;
    this.moveWindow();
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

  protected override convertCell(field: number, column: number): unknown {
    return column >= this.width || this.isNull(column) ? null : super.convertCell(field, column);
  }

  protected override isBlank(): boolean {
    const { dialect, isEmptyNull, width } = this.schema;
    if (isEmptyNull && (width < 0 ? this.width > 1 : this.width === width)) return false;
    if (!dialect.syntax.longSeparator) return super.isBlank();
    for (let column = 0; column < this.width; column++) {
      const { start, end, isQuoted } = this.locate(column);
      if (isQuoted || start < end) return false;
    }
    return true;
  }

  protected override isComment(row: number): boolean {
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

  private cellValue(column: number): string | null {
    if (column >= this.width || this.isNull(column)) return null;
    const text = this.cellText(column);
    return escapesAnywhere(this.schema.dialect.syntax) ? unescapeCell(text, this.schema.dialect.syntax) : text;
  }
}
