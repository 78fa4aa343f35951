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

/** A cell without a type, which only some options can make `null`. */
type Text<Options> = Options extends { nulls: readonly string[] } | { ragged: true; header?: true | readonly string[] }
  ? string | null
  : string;

type Typed<Columns extends Record<string, ColumnType>> = { -readonly [Name in keyof Columns]: Cell<Columns[Name]> };

/** The rows that `csv()` gives with these options. */
export type CsvRow<Options extends CsvOptions> = Options extends {
  columns: infer Columns extends Record<string, ColumnType>;
}
  ? Options extends { otherColumns: 'keep' }
    ? Typed<Columns> & Record<string, Text<Options>>
    : Typed<Columns>
  : Options extends { header: false }
    ? Text<Options>[]
    : Options extends { header: readonly (infer Name extends string)[] }
      ? Options extends { ragged: true }
        ? Record<Name, string | null> & Partial<Record<`_${number}`, string | null>>
        : Record<Name, Text<Options>>
      : Record<string, Text<Options>>;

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
