import { didYouMean } from '../../errors/expect.js';
import { Refusal } from '../../errors/fault.js';
import { quoted } from '../../errors/printable.js';
import type { DecimalMark } from '../bytes/numerals.js';
import type { CsvDialect } from '../layout/csv-dialect.js';
import type { ColumnType } from './cell-types.js';
import { columnsInAnyCase, findColumn, orderColumns } from './column-names.js';
import { RowBuilder } from './row-builder.js';

const LISTED_NAMES = 20;

/** The rows that one file gives: its own columns, or those that `columns` picks and types. */
export class CsvSchema {
  /** Absent where rows are arrays. */
  readonly keys?: string[];
  readonly types?: ColumnType[];
  /** The cells that a row must have, or -1. */
  readonly width: number;
  readonly builder: RowBuilder | undefined;
  private readonly picked: number[] | undefined;

  constructor(
    readonly dialect: CsvDialect,
    columns: Record<string, ColumnType> | undefined,
    readonly decimal: DecimalMark,
  ) {
    const { names } = dialect;
    this.width = names?.length ?? -1;
    this.keys = columns ? orderColumns(Object.keys(columns), names ?? []) : names;
    this.types = columns && this.keys?.map((key) => columns[key]);
    this.picked = columns && this.keys?.map((key) => requireColumn(names ?? [], key));
    this.builder = this.keys && new RowBuilder(this.keys);
  }

  columnOf(field: number): number {
    return this.picked ? this.picked[field] : field;
  }

  fieldOf(name: string): number {
    return findField(this.keys, name);
  }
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
  throw new Refusal(
    'ERR_UNKNOWN_FIELD',
    `There is no column ${quoted(name)}.${didYouMean(name, names)} The columns are ${listed}.`,
  );
}
