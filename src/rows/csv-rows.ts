import { POINT } from '../bytes/ascii.js';
import { decodeUtf8 } from '../bytes/buffers.js';
import { endOfCanonicalNumeral, readShortNumeral } from '../bytes/numerals.js';
import { unescapeCell } from '../csv/cells.js';
import type { CsvCursor } from '../csv/cursor.js';
import type { CsvSchema } from '../csv/schema.js';
import type { Spelling } from '../json/spelled.js';
import type { CsvSyntax } from '../kernel/csv-syntax.js';
import { escapesAnywhere, MOST_COLUMNS } from '../kernel/csv-syntax.js';
import { type RowKernel, rowsAtOnce, strideFor } from '../kernel/row-kernel.js';
import { CONVERTED, FIRST_FIELD, KEY_COUNT, KIND_BITS, KIND_MASK, NULL, NUMBER, TEXT, WHOLE } from '../kernel/spans.js';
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

  /** `width` is that of whole rows, where they are arrays. */
  constructor(
    readonly schema: CsvSchema,
    readonly needs: RowNeeds,
    readonly width: number,
  ) {
    const all = needs.isWhole ? Array.from({ length: schema.keys?.length ?? width }, (_, field) => field) : [];
    this.fields = Int32Array.from(new Set([...all, ...needs.fields.map((name) => schema.fieldOf(name))]));
    for (const [index, field] of this.fields.entries()) this.spans.set(field, FIRST_FIELD + index * 2);
    this.places = this.fields.map((field) => schema.columnOf(field));
    this.stride = strideFor(this.fields.length);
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
    const takesRuns = cursor.schema.types === undefined && cursor.schema.isPlain;
    this.kernel.hold(this);
    this.firstRow = first;
    this.endRow = Math.min(cursor.count, first + rowsAtOnce(this.stride));
    this.selection = this.refusal = undefined;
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
    const run = this.kernel.spanCsv(this, first, this.endRow - first, cursor.cells, cursor.nextHeading, width, places);
    cursor.nextHeading += run * (width + 1);
    return run;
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
