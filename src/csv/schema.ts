import { didYouMean } from '../errors/expect.js';
import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import { isExtended } from '../kernel/csv-syntax.js';
import type { CsvDialect } from '../text/layout/csv-dialect.js';
import type { ColumnType, Notation } from './cell-types.js';
import { columnsInAnyCase, findColumn, orderColumns } from './column-names.js';
import { type CsvOptions, resolveNotation } from './options.js';
import { RowBuilder } from './row-builder.js';

const LISTED_NAMES = 20;
const EXTRA_NAME = /^_+([1-9]\d*)$/;
/** Past the end of any row. */
const NO_COLUMN = 2 ** 30;

/** The rows that one file gives: its own columns, or those that `columns` picks and types. */
export class CsvSchema {
  /** Absent where rows are arrays. */
  readonly keys?: string[];
  readonly types?: ColumnType[];
  /** The cells that a row must have, or -1. */
  readonly width: number;
  readonly builder: RowBuilder | undefined;
  readonly notation: Notation;
  readonly nulls: Buffer[];
  /** For each typed field, whether an empty string stays one. */
  readonly keepsEmpty: boolean[] = [];
  /** Whether a row of nothing but separators is a row of nulls. */
  readonly isEmptyNull: boolean;
  readonly isRagged: boolean;
  /** Whether cells past the header's become fields. */
  readonly keepsExtras: boolean;
  /** Whether every line is a row with all of its cells, and each cell's text is its value. */
  readonly isPlain: boolean;
  private readonly picked: number[] | undefined;

  constructor(
    readonly dialect: CsvDialect,
    options: CsvOptions,
  ) {
    const { names } = dialect;
    const { columns, nulls = [], ragged = false } = options;
    this.width = names?.length ?? -1;
    this.keys = columns ? keysOf(names ?? [], options) : names;
    this.notation = resolveNotation(options);
    this.nulls = nulls.map((marker) => Buffer.from(marker));
    this.isEmptyNull = nulls.includes('');
    this.isRagged = ragged;
    this.keepsExtras = ragged && names !== undefined && keepsAllColumns(options);
    if (columns && this.keys) {
      this.types = this.keys.map((key) => (Object.hasOwn(columns, key) ? columns[key] : 'string'));
      this.keepsEmpty = this.keys.map((key) => this.isEmptyNull || !Object.hasOwn(columns, key));
      this.picked = this.keys.map((key) => placeColumn(names ?? [], key, options));
    }
    this.builder = this.keys && new RowBuilder(this.keys);
    this.isPlain = !ragged && nulls.length === 0 && !isExtended(dialect.syntax) && !this.picked?.includes(NO_COLUMN);
  }

  /** Whether every row has a field of that name. */
  has(name: string): boolean {
    return !this.keys || findColumn(this.keys, name) >= 0;
  }

  columnOf(field: number): number {
    return this.picked ? this.picked[field] : field;
  }

  fieldOf(name: string): number {
    return findField(this.keys, name);
  }
}

/** The keys of the rows that a file with this header gives. */
export function keysOf(header: readonly string[], options: CsvOptions): string[] {
  if (!options.columns) return [...header];
  const named = Object.keys(options.columns);
  if (!keepsAllColumns(options)) return orderColumns(named, header);
  const keys = [...header];
  for (const name of named) {
    const column = findColumn(header, name);
    if (column < 0 || (header[column] !== name && named.includes(keys[column]))) keys.push(name);
    else keys[column] = name;
  }
  return keys;
}

export function keepsAllColumns({ columns, otherColumns }: CsvOptions): boolean {
  return !columns || otherColumns === 'keep';
}

/** The name of a cell past the header's: its position, from 1. */
export function extraName(header: readonly string[], column: number): string {
  let name = `_${column + 1}`;
  while (findColumn(header, name) >= 0) name = `_${name}`;
  return name;
}

/** Whether the options let the caller name a column that the header lacks. */
export function mayLack(name: string, { missingColumns, ragged }: CsvOptions): boolean {
  return missingColumns === 'null' || (ragged === true && EXTRA_NAME.test(name));
}

function placeColumn(header: readonly string[], name: string, options: CsvOptions): number {
  if (findColumn(header, name) >= 0 || !mayLack(name, options)) return requireColumn(header, name);
  const position = options.ragged ? Number(EXTRA_NAME.exec(name)?.[1]) : 0;
  return position > header.length ? Math.min(position - 1, NO_COLUMN) : NO_COLUMN;
}

/** The field that a name means; for rows that are arrays, the name is an index. */
export function findField(keys: readonly string[] | undefined, name: string): number {
  if (keys) return requireColumn(keys, name);
  if (/^\d+$/.test(name)) return Number(name);
  const reason = `With header: false, a field is named by its index, such as 0, not ${quoted(name)}.`;
  throw new Refusal('ERR_UNKNOWN_FIELD', `${reason} Or name the columns with header: [names].`);
}

function requireColumn(names: readonly string[], name: string): number {
  const column = findColumn(names, name);
  if (names[column] === name) return column;
  if (column >= 0) {
    const [, rival] = columnsInAnyCase(names, name);
    if (rival === undefined) return column;
    const both = `${quoted(names[column])} or ${quoted(names[rival])}`;
    throw new Refusal('ERR_UNKNOWN_FIELD', `The column ${quoted(name)} could be ${both}. Spell it as the header does.`);
  }
  const listed = names.slice(0, LISTED_NAMES).map(quoted).join(', ') + (names.length > LISTED_NAMES ? ', …' : '');
  const remedy = names.includes('', 1)
    ? 'If the header is on a later line, pass over those above it with skipLines.'
    : "If only some files have it, set missingColumns: 'null'.";
  throw new Refusal(
    'ERR_UNKNOWN_FIELD',
    `There is no column ${quoted(name)}.${didYouMean(name, names)} The columns are ${listed}. ${remedy}`,
  );
}
