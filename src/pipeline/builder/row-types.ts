import type { ColumnType } from '../../csv/cell-types.js';
import type { CsvOptions } from '../../csv/options.js';
import type { Comparable, Comparison } from '../../transforms/where/comparison.js';

// An alias, unlike an interface, can be written out in the declarations of a plugin, which cannot import it.
type CellTypes = {
  string: string;
  number: number;
  integer: number;
  bigint: bigint;
  boolean: boolean;
  date: Date;
  epoch: Date;
  duration: number;
};

export type Cell<Type extends ColumnType> =
  | (Type extends (cell: string) => infer Value
      ? Value
      : Type extends { date: string }
        ? Date
        : CellTypes[Type & keyof CellTypes])
  | null;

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

/** The rows that `parse()` gives with a RegExp. */
export type GroupsRow<Options> = (Options extends { columns: infer Columns extends Record<string, ColumnType> }
  ? { -readonly [Name in keyof Columns]: Cell<Columns[Name]> }
  : unknown) &
  Record<string, string | null>;

/** The rows that `select()` gives. */
export type Selected<Row, Name extends string | number> = {
  [Field in Name]: Field extends keyof Row
    ? undefined extends Row[Field]
      ? NonNullable<Row[Field]> | null
      : Row[Field]
    : unknown;
};

/** Any field, with those of typed rows offered by an editor. */
export type FieldOf<Row> = (keyof Row & string) | (string & Record<never, never>) | number;

type Condition = Comparable | readonly Comparable[] | Comparison;

/** What `where()` takes. The first member is for an editor to offer fields, and the second holds for a generic row. */
export type Conditions<Row> =
  ({ [Name in keyof Row & string]?: Condition } & Record<string, Condition>) | Record<string, Condition>;

type KeyOf<Row, Key> = Key extends { field: infer Name extends string | number }
  ? Record<Name, Date | null>
  : Selected<Row, Key & (string | number)>;
type Intersection<Union> = (Union extends unknown ? (each: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;
type Flat<Type> = { [Name in keyof Type]: Type[Name] };

/** The rows that `summarize()` gives. */
export type Summary<Row, Measures, By> = Flat<
  Intersection<KeyOf<Row, By extends readonly (infer Key)[] ? Key : By>> & {
    -readonly [Name in keyof Measures]: Measures[Name] extends 'count' | readonly ['sum' | 'distinct', unknown]
      ? number
      : number | null;
  }
>;
