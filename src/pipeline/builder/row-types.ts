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

type Cell<Type extends ColumnType> =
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

/** Whether the compiler knows nothing of a row's keys. */
type IsOpen<Row> = unknown extends Row
  ? true
  : Row extends readonly unknown[]
    ? true
    : string extends keyof Row
      ? true
      : false;

type KeyIn<Row> = Row extends unknown ? keyof Row & (string | number) : never;

/** A key of a typed row, or a path that starts with one. Any name, where the row has no type. */
export type KnownField<Row> = true extends IsOpen<Row> ? string | number : KeyIn<Row> | `${KeyIn<Row>}.${string}`;

/** Has `never` for each key that is no field of the row, which the compiler then refuses. */
export type OnlyFields<Row, Given> = { [Name in keyof Given]: Name extends KnownField<Row> ? unknown : never };

type Members<Row> = unknown extends Row ? Record<string, unknown> : Row;

/** Unlike `Omit`, it keeps the known keys beside an index signature. */
type Without<Row, Names> = { [Name in keyof Row as Name extends Names ? never : Name]: Row[Name] };

type WithColumns<Row, Columns> = Row extends unknown
  ? string extends keyof Row
    ? Columns & Without<Row, keyof Columns>
    : Flat<Without<Row, keyof Columns> & Columns>
  : never;

type AsCell<Value> = undefined extends Value ? Exclude<Value, undefined> | null : Value;

/** The rows that `derive()` gives. */
export type Derived<Row, Functions> = WithColumns<
  Members<Row>,
  { -readonly [Name in keyof Functions]: Functions[Name] extends (row: never) => infer Value ? AsCell<Value> : never }
>;

/** The rows that `cast()` gives. */
export type Cast<Row, Types extends Record<string, ColumnType>> = WithColumns<
  Members<Row>,
  {
    -readonly [Name in keyof Types as Name extends `${string}.${string}`
      ? Extract<Name, keyof Members<Row>>
      : Name]: Cell<Types[Name]>;
  }
>;

/** The rows that `omit()` gives. */
export type Omitted<Row, Names> = unknown extends Row
  ? Row
  : Row extends readonly unknown[]
    ? Row
    : Flat<Without<Row, Names>>;

/** The rows that `rename()` gives. */
export type Renamed<Row, Names extends Record<string, string>> = WithColumns<
  Without<Members<Row>, keyof Names>,
  { -readonly [Old in keyof Names as Names[Old]]: Members<Row>[Old & keyof Members<Row>] }
>;

type Element<List> = unknown extends List ? unknown : (List extends readonly (infer Item)[] ? Item : never) | null;

/** The rows that `explode()` gives. */
export type Exploded<Row, Name> = unknown extends Row
  ? Row
  : Name extends keyof Row
    ? WithColumns<Row, Record<Name, Element<Row[Name]>>>
    : Name extends `${infer Head extends keyof Row & string}.${infer Rest}`
      ? WithColumns<Row, Record<Head, Exploded<NonNullable<Row[Head]>, Rest> | Extract<Row[Head], null | undefined>>>
      : Row;

type Leaf = string | number | bigint | boolean | null | undefined | Date | Uint8Array | readonly unknown[];

/** A union of `[path, value]`. It stops at a depth, since a type may hold itself. */
type Paths<Row, Prefix extends string, Depth extends unknown[]> = {
  [Name in keyof Row & (string | number)]-?: unknown extends Row[Name]
    ? [`${Prefix}${Name}${string}`, unknown]
    : PathsOf<Row[Name], `${Prefix}${Name}`, Depth>;
}[keyof Row & (string | number)];

type PathsOf<Value, Path extends string, Depth extends unknown[]> = Value extends Leaf
  ? [Path, Value]
  : Depth['length'] extends 5
    ? [`${Path}.${string}`, unknown]
    : Paths<Value, `${Path}.`, [...Depth, 1]>;

/** The rows that `flatten()` gives. */
export type Flattened<Row> = unknown extends Row
  ? Record<string, unknown>
  : Row extends Leaf
    ? Row
    : {
        [Entry in Paths<Row, '', []> as Entry extends [infer Path extends string, unknown]
          ? Path
          : never]: Entry extends [string, infer Value] ? Value : never;
      };
