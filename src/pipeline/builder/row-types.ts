import type { ColumnType } from '../../text/csv/cell-types.js';
import type { CsvOptions } from '../../text/csv/options.js';

interface CellTypes {
  string: string;
  number: number;
  bigint: bigint;
  boolean: boolean;
  date: Date;
}

type Cell<Type extends ColumnType> =
  (Type extends (cell: string) => infer Value ? Value : CellTypes[Type & keyof CellTypes]) | null;

/** The rows that `csv()` gives with these options. */
export type CsvRow<Options extends CsvOptions> = Options extends {
  columns: infer Columns extends Record<string, ColumnType>;
}
  ? { -readonly [Name in keyof Columns]: Cell<Columns[Name]> }
  : Options extends { header: false }
    ? string[]
    : Options extends { header: readonly (infer Name extends string)[] }
      ? Record<Name, string>
      : Record<string, string>;

/** The rows that `select()` gives. */
export type Selected<Row, Name extends string | number> = {
  [Field in Name]: Field extends keyof Row
    ? undefined extends Row[Field]
      ? NonNullable<Row[Field]> | null
      : Row[Field]
    : unknown;
};

/** What `where()` compares a field with. */
export type Comparable = string | number | bigint | boolean | Date | null;
