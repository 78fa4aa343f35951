import { POINT } from '../bytes/ascii.js';
import { decodeUtf8 } from '../bytes/buffers.js';
import { endOfCanonicalNumeral, readShortNumeral } from '../bytes/numerals.js';
import { readingOf } from '../csv/cell-readings.js';
import { convertCell } from '../csv/cell-types.js';
import { unescapeCell } from '../csv/cells.js';
import type { CsvCursor } from '../csv/cursor.js';
import type { CsvSchema } from '../csv/schema.js';
import type { Spelling } from '../json/spelled.js';
import type { CsvSyntax } from '../kernel/csv-syntax.js';
import { escapesAnywhere, MOST_COLUMNS } from '../kernel/csv-syntax.js';
import { MOST_CHOSEN } from '../kernel/memory-map.js';
import { type RowKernel, rowsAtOnce, strideFor, type TypeReading } from '../kernel/row-kernel.js';
import {
  CONVERTED,
  ESCAPED_TEXT,
  FIRST_FIELD,
  KEY_COUNT,
  KIND_BITS,
  KIND_MASK,
  NULL,
  NUMBER,
  TEXT,
  WHOLE,
} from '../kernel/spans.js';
import type { Block } from '../text/blocks/block.js';
import { type Columns, type RowNeeds, Rows } from './rows.js';

const SHORTEST_RUN = 16;

/** The columns of one file whose spans are wanted, and where those then are. */
export class CsvFields {
  /** By index into the schema's keys, or into a row that is an array. */
  readonly fields: Int32Array;
  /** The same, by their place in the file. */
  readonly places: Int32Array;
  readonly stride: number;
  readonly spans = new Map<number, number>();
  readonly columns: Columns | undefined;
  /** The fields whose cells are more than their text. */
  readonly typed: { field: number; span: number; reading: TypeReading }[];

  /** `width` is that of whole rows, where they are arrays. */
  constructor(
    readonly schema: CsvSchema,
    readonly needs: RowNeeds,
    readonly width: number,
  ) {
    const all = needs.isWhole ? Array.from({ length: schema.keys?.length ?? width }, (_, field) => field) : [];
    const { types = [], keepsEmpty, notation } = schema;
    // A cell that is not of its type makes a bad row, whether or not it is wanted.
    const checked = schema.isPlain ? [...types.keys()].filter((field) => types[field] !== 'string') : [];
    this.fields = Int32Array.from(new Set([...all, ...needs.fields.map((name) => schema.fieldOf(name)), ...checked]));
    for (const [index, field] of this.fields.entries()) this.spans.set(field, FIRST_FIELD + index * 2);
    this.typed = [...this.spans]
      .filter(([field]) => schema.types && (types[field] !== 'string' || !keepsEmpty[field]))
      .map(([field, span]) => ({ field, span, reading: readingOf(types[field], notation) }));
    this.places = this.fields.map((field) => schema.columnOf(field));
    this.stride = strideFor(this.fields.length + (needs.spare ?? 0));
    this.columns = needs.isWhole
      ? { names: schema.keys, spans: all.map((field) => FIRST_FIELD + field * 2) }
      : undefined;
  }
}

/** Rows of CSV that a cursor has checked. */
export class CsvRows extends Rows {
  readonly syntax: CsvSyntax;
  protected readonly ownColumns: Columns | undefined;
  /** Why the last row that `fill` has passed is not among the chosen. */
  refusal: unknown = undefined;
  /** The work on the rows after a bad cell is lost, so runs are short where those are many. */
  private longestRun = MOST_CHOSEN;

  constructor(
    private readonly cursor: CsvCursor,
    block: Block,
    private readonly wanted: CsvFields,
    chosen: Int32Array,
    kernel: RowKernel,
  ) {
    super(block, wanted.stride, chosen, kernel);
    this.syntax = cursor.schema.dialect.syntax;
    this.ownColumns = wanted.columns;
  }

  /** Chooses the good rows from `first` on, up to a bad one or as many as fit. Returns the row after those it has passed. */
  fill(first: number): number {
    const { cursor, chosen } = this;
    const takesRuns = cursor.schema.isPlain;
    this.kernel.hold(this);
    this.firstRow = first;
    this.endRow = Math.min(cursor.count, first + rowsAtOnce(this.stride));
    this.reshaped = this.refusal = undefined;
    this.values.length = 0;
    let count = 0;
    let row = first;
    // After a run that the kernel could not get far in, some rows are looked at here before it is asked again.
    for (let nextRun = first; row < this.endRow; ) {
      if (takesRuns && row >= nextRun) {
        const run = this.spanRun(row);
        for (const end = row + run; row < end; row++) chosen[count++] = row;
        nextRun = row + (run < SHORTEST_RUN ? SHORTEST_RUN * 8 : 1);
        continue;
      }
      try {
        if (this.spanRow(row++)) chosen[count++] = row - 1;
      } catch (thrown) {
        this.refusal = thrown;
        break;
      }
    }
    this.count = count;
    return row;
  }

  spanOfKey(): number {
    return -1;
  }

  protected ownSpanOf(name: string): number {
    const { schema } = this.cursor;
    return schema.has(name) ? (this.wanted.spans.get(schema.fieldOf(name)) ?? -1) : -1;
  }

  protected parse(row: number, keepsSpelling: Spelling): unknown {
    return this.cursor.rowAt(row, this.entries[this.entryOf(row) + WHOLE], keepsSpelling);
  }

  private spanRun(first: number): number {
    const { cursor } = this;
    const { places } = this.wanted;
    const width = cursor.schema.keys ? cursor.schema.width : cursor.nextWidth;
    if (width > MOST_COLUMNS || places.some((place) => place >= width)) return 0;
    const most = Math.min(this.endRow - first, this.longestRun);
    const spanned = this.kernel.spanCsv(this, first, most, cursor.cells, cursor.nextHeading, width, places);
    let end = first + spanned;
    for (const { field, span, reading } of this.wanted.typed)
      if (end > first && this.kernel.typeCells(this, first, end, span, reading) > 0)
        end = this.convertTexts(field, span, first, end);
    const run = end - first;
    this.longestRun = Math.min(MOST_CHOSEN, 2 * (run < spanned ? Math.max(run, SHORTEST_RUN) : this.longestRun));
    cursor.nextHeading += run * (width + 1);
    return run;
  }

  /** Converts the cells that the kernel has left as text. Returns `end`, or else the first row that has a bad one. */
  private convertTexts(field: number, span: number, first: number, end: number): number {
    const { entries, data } = this;
    const { keys, types, notation } = this.cursor.schema as Required<CsvSchema>;
    const type = types[field];
    const mark = notation.decimal.charCodeAt(0);
    for (let row = first; row < end && type !== 'string'; row++) {
      const at = this.entryOf(row) + span;
      const kind = entries[at + 1] & KIND_MASK;
      if (kind !== TEXT && kind !== ESCAPED_TEXT) continue;
      const short =
        type === 'number' ? readShortNumeral(data, entries[at], entries[at + 1] >> KIND_BITS, mark) : Number.NaN;
      try {
        const value = Number.isNaN(short)
          ? convertCell(this.cellAt(row, span) as string, keys[field], type, notation)
          : short;
        entries[at] = this.values.push(value) - 1;
        entries[at + 1] = CONVERTED;
      } catch {
        return row;
      }
    }
    return end;
  }

  private spanRow(row: number): boolean {
    const { cursor, entries } = this;
    const { places } = this.wanted;
    const entry = this.entryOf(row);
    if (!cursor.moveTo(row)) return false;
    entries[entry + WHOLE] = cursor.firstCell;
    entries[entry + KEY_COUNT] = cursor.width;
    for (let index = 0; index < places.length; index++)
      cursor.storeSpan(places[index], entries, entry + FIRST_FIELD + index * 2);
    if (cursor.schema.types) this.storeTyped(entry);
    if (escapesAnywhere(this.syntax)) this.storeUnescaped(entry);
    return true;
  }

  /** The kernel knows only the escapes of quoted cells. */
  private storeUnescaped(entry: number): void {
    const { entries, data } = this;
    for (let index = 0; index < this.wanted.places.length; index++) {
      const span = entry + FIRST_FIELD + index * 2;
      if ((entries[span + 1] & KIND_MASK) !== TEXT) continue;
      const end = entries[span + 1] >> KIND_BITS;
      let at = entries[span];
      while (at < end && data[at] !== this.syntax.escape) at++;
      if (at === end) continue;
      entries[span] = this.values.push(unescapeCell(decodeUtf8(data, entries[span], end), this.syntax)) - 1;
      entries[span + 1] = CONVERTED;
    }
  }

  private storeTyped(entry: number): void {
    const { cursor, entries, data } = this;
    const { schema } = cursor;
    const { fields } = this.wanted;
    for (let index = 0; index < fields.length; index++) {
      const span = entry + FIRST_FIELD + index * 2;
      const field = fields[index];
      const start = entries[span];
      const end = entries[span + 1] >> KIND_BITS;
      const isText = schema.types?.[field] === 'string';
      if (start === end && !(isText && schema.keepsEmpty[field])) entries[span + 1] = NULL;
      if (isText || entries[span + 1] === NULL) continue;
      const value = cursor.typed[field];
      const isShort =
        typeof value === 'number' &&
        schema.notation.decimal === '.' &&
        readShortNumeral(data, start, end, POINT) === value;
      const numeralEnd = isShort ? endOfCanonicalNumeral(data, start, end, value) : -1;
      if (numeralEnd < 0) entries[span] = this.values.push(value) - 1;
      entries[span + 1] = numeralEnd < 0 ? CONVERTED : (numeralEnd << KIND_BITS) | NUMBER;
    }
  }
}
