import { isDate, isMap, isSet } from 'node:util/types';
import { type Description, indexIn } from '../../chain/description.js';
import type { Scope } from '../../chain/scope.js';
import { columnsInAnyCase, indexOfName } from '../../csv/column-names.js';
import { MOST_FAST_KEYS } from '../../csv/row-builder.js';
import { createCellWriter, isFormula, joinCells } from '../../csv/write-cell.js';
import { Refusal } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import { Field } from '../../fields/field.js';
import { Numeral, unspell } from '../../json/spelled.js';
import type { Block } from '../../text/blocks/block.js';
import type { LineWriter } from '../../text/blocks/line-writer.js';
import type { Serialization } from './format.js';
import { CellPutter } from './put-cells.js';
import { rearrangeLines } from './rearrange.js';

const ESCAPED_FORMULAS =
  "Put a ' before # CSV cell(s) that a spreadsheet would run as a formula. To write cells as they are, set escapeFormulas: false.";

/** A row whose cells are rendered, but not yet put in the order of the columns. */
export interface LooseRow {
  names: string[];
  cells: string[];
}

/** Renders rows as CSV lines. Throws a `Refusal` for one that does not fit. */
export class CsvRowWriter {
  private readonly writeCell: (value: unknown) => string;
  readonly picked: Field[] | undefined;
  private readonly putter: CellPutter;
  /** The columns that rows were last held against, and their names as keys, which compare faster than other strings. */
  private columns: readonly string[] | undefined = undefined;
  private keys: string[] = [];
  private escaped = 0;
  /** The keys of the loose rows that a range has passed on. The combiner has accepted them, or else ended the run. */
  private passed: string[] | undefined = undefined;

  constructor(
    private readonly serialization: Serialization,
    private readonly taken: Description,
    private readonly scope: Scope,
  ) {
    const { picksColumns, columns } = serialization;
    this.writeCell = createCellWriter(serialization, () => this.escaped++);
    this.putter = new CellPutter(serialization, this.writeCell);
    this.picked = picksColumns ? columns?.map((name) => new Field(name, taken, scope)) : undefined;
  }

  /** The columns under which objects are written for now, where a later stage puts them under the final ones. */
  get interimColumns(): readonly string[] | undefined {
    return this.serialization.allColumns ? this.serialization.columns : this.passed;
  }

  /** Adds what `render` and `arrange` would give, several times as fast. False for a row that is left to them. */
  put(row: Record<string, unknown>, lines: LineWriter): boolean {
    const cells = Array.isArray(row) ? row : this.cellsOf(row);
    if (!cells) return false;
    this.escaped = 0;
    this.putter.putLine(cells, lines);
    this.noteEscaped(this.escaped);
    return true;
  }

  /** Lets later rows with these keys be written in the range. Names that differ only in case might be one column. */
  notePassed({ names }: LooseRow): void {
    if (this.serialization.quoting === 'sparing') return;
    const passed = this.passed ?? [];
    const isNew = (name: string): boolean =>
      indexIn(this.taken, passed, name) < 0 && !(this.taken.ignoresCase && columnsInAnyCase(names, name).length > 1);
    if (names.some(isNew)) this.passed = [...passed, ...names.filter(isNew)];
  }

  /** Lines that a range has written under its interim columns, under the final ones. */
  rearrange(lines: Buffer, names: readonly string[]): Iterable<Buffer> {
    const places = names.map((name) => indexIn(this.taken, this.serialization.columns ?? [], name));
    return rearrangeLines(lines, places, this.serialization);
  }

  /** A line, or a loose row where the order of its cells is still open. */
  render(row: unknown, block: Block | undefined): string | LooseRow {
    this.escaped = 0;
    const line = this.renderCells(row, block);
    this.noteEscaped(this.escaped);
    return line;
  }

  noteEscaped(count: number): void {
    if (count > 0) this.scope.warnings.add({ topic: 'formulas', message: ESCAPED_FORMULAS, count });
  }

  /** For the end of the run, when the columns are known. */
  noteEscapedHeader(): void {
    const { escapeFormulas, header, columns = [] } = this.serialization;
    if (escapeFormulas && header) this.noteEscaped(columns.filter(isFormula).length);
  }

  /** In the order of the columns; `undefined` where the row has another key. */
  private cellsOf(row: Record<string, unknown>): unknown[] | undefined {
    if (this.picked) return this.picked.map((field) => field.read(row));
    const columns = this.serialization.columns ?? this.passed;
    if (!columns) return undefined;
    if (columns !== this.columns) this.keys = columns.map((name) => Object.keys({ [name]: 0 })[0]);
    this.columns = columns;
    const { keys } = this;
    const names = Object.keys(row);
    const values =
      names.length > MOST_FAST_KEYS ? names.map((name) => (row as Record<string, unknown>)[name]) : Object.values(row);
    if (values.length !== names.length) return undefined;
    let same = 0;
    while (same < names.length && names[same] === keys[same]) same++;
    if (same === names.length && same === keys.length) return values;
    const cells = new Array(keys.length);
    for (let index = 0; index < names.length; index++) {
      const column = indexOfName(columns, names[index]);
      if (column < 0) return undefined;
      cells[column] = values[index];
    }
    return cells;
  }

  private renderCells(row: unknown, block: Block | undefined): string | LooseRow {
    const { writeCell, serialization } = this;
    const { columns } = serialization;
    if (Array.isArray(row)) return joinCells(Array.from(row, writeCell), serialization);
    if (typeof row !== 'object' || row === null || row instanceof Numeral || isDate(row) || isMap(row) || isSet(row)) {
      throw new Refusal(
        'ERR_INVALID_VALUE',
        `A CSV row must be a plain object or an array, but this is ${quoted(unspell(row))}. Map it to one.`,
      );
    }
    if (this.picked)
      return joinCells(
        this.picked.map((field) => writeCell(field.read(row))),
        serialization,
      );
    const names = columns && !serialization.allColumns ? Object.keys(row) : inFileOrder(Object.keys(row), block);
    return { names, cells: names.map((name) => writeCell((row as Record<string, unknown>)[name])) };
  }

  /** The first row to come here names the columns, unless they are known already. With `allColumns`, any may add some. */
  arrange({ names, cells }: LooseRow): string {
    const { serialization } = this;
    const known = serialization.columns ?? names;
    const added = serialization.allColumns ? names.filter((name) => indexOfName(known, name) < 0) : [];
    serialization.columns = added.length > 0 ? [...known, ...added] : known;
    const { columns, nullAs = '' } = serialization;
    if (names.length === columns.length && names.every((name, index) => name === columns[index]))
      return joinCells(cells, serialization);
    const arranged = columns.map(() => nullAs);
    for (const [index, name] of names.entries()) {
      const column = indexIn(this.taken, columns, name);
      if (column < 0 || (columns[column] !== name && indexOfName(names, columns[column]) >= 0)) {
        const reason = `The row has the key ${quoted(name)}, which the first row had not.`;
        throw new Refusal(
          'ERR_UNKNOWN_FIELD',
          `${reason} To write every key, set allColumns. Or name the columns to write with the columns option, or use select().`,
        );
      }
      arranged[column] = cells[index];
    }
    return joinCells(arranged, serialization);
  }
}

/** At the end of a run, when no row can name the columns any more. */
export function settleColumns(serialization: Serialization): void {
  if (serialization.format === 'csv') serialization.columns ??= serialization.expectedColumns;
}

/** What an output starts with: a byte-order mark, a header, or both. */
export function headerLine(serialization: Serialization): Buffer | undefined {
  const { columns, format, bom, header, lineEnd } = serialization;
  const mark = bom ? '\ufeff' : '';
  if (format !== 'csv' || !columns || !header) return bom ? Buffer.from(mark) : undefined;
  const style = { ...serialization, nullAs: undefined };
  return Buffer.from(mark + joinCells(columns.map(createCellWriter(style)), style) + lineEnd);
}

/** An object lists keys such as "2024" first, whatever their place in the header that they came from. */
function inFileOrder(keys: string[], block: Block | undefined): string[] {
  const header = block?.range.format.layout.csv?.names;
  if (!header || header.length !== keys.length) return keys;
  const asKeys = Object.keys(Object.fromEntries(header.map((name) => [name, 0])));
  return asKeys.every((key, index) => key === keys[index]) ? header : keys;
}
