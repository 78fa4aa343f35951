import { type Notation, PLAIN_NOTATION, type TypeName } from '../csv/cell-types.js';
import { findColumn, indexOfName } from '../csv/column-names.js';

/** What a stage knows of the rows that it takes, and tells the next of those that it gives. Plain data. */
export interface Description {
  /** The names of the columns in order, where all rows are known to have the same. */
  columns: readonly string[] | undefined;
  /** Whether all rows of an input have the same columns, even if only its header will name them. */
  isTabular: boolean;
  /** The columns that differ from `others`, and how. */
  names: readonly string[];
  named: readonly Column[];
  others: Column;
  /** Whether a name also means a column that is written in another letter case. */
  ignoresCase: boolean;
  /** Whether a field that a row lacks is `null`. */
  fillsMissing: boolean;
}

export interface Column {
  /** Absent where its values can be of any type. */
  type: TypeName | undefined;
  /** How its text writes numbers and dates. */
  notation: Notation;
  /** Set where a stage has made the values, so that the notation is only that of the file which they were made from. */
  isNotationAssumed: boolean;
  /** Whether text stands for any value, as in a cell of a file, so that `'7'` equals `7`. */
  comparesAsText: boolean;
  /** Whether an empty cell can be `null`, so that `null` does not stand for the word. */
  hasNulls: boolean;
}

export const PLAIN_COLUMN: Column = {
  type: undefined,
  notation: PLAIN_NOTATION,
  isNotationAssumed: false,
  comparesAsText: false,
  hasNulls: true,
};

/** What the first stage takes. */
export const RECORDS: Description = {
  columns: undefined,
  isTabular: false,
  names: [],
  named: [],
  others: PLAIN_COLUMN,
  ignoresCase: false,
  fillsMissing: false,
};

export function columnOf(description: Description, name: string): Column {
  const { names, named, others } = description;
  const own = named[indexIn(description, names, name)];
  if (own) return own;
  // Only the header can tell a path into a made object from a column whose name has a dot.
  const mayBeMade = name.includes('.') && named.some(({ type }, index) => !type && name.startsWith(`${names[index]}.`));
  return mayBeMade ? assumed(others) : others;
}

/** Where a name stands among some names of these rows, or -1. */
export function indexIn({ ignoresCase }: Description, names: readonly string[], name: string): number {
  return ignoresCase ? findColumn(names, name) : indexOfName(names, name);
}

/** Rows of just these columns. */
export function withColumns(taken: Description, columns: readonly (readonly [string, Column])[]): Description {
  const names = columns.map(([name]) => name);
  return { ...taken, columns: names, isTabular: true, names, named: columns.map(([, column]) => column) };
}

/** The same rows, with these columns in place of those of their names, or else at the end. */
export function withSetColumns(taken: Description, set: readonly (readonly [string, Column])[]): Description {
  const all = new Map([...taken.names.map((name, index) => [name, taken.named[index]] as const), ...set]);
  const columns = taken.columns && [...new Set([...taken.columns, ...set.map(([name]) => name)])];
  return { ...taken, columns, names: [...all.keys()], named: [...all.values()] };
}

/** Values of which nothing is known, but that they were made from these. They are read as their file would be. */
export function madeFrom(taken: Description): Description {
  return { ...taken, columns: undefined, isTabular: false, names: [], named: [], others: assumed(taken.others) };
}

function assumed(column: Column): Column {
  return { ...column, type: undefined, isNotationAssumed: true };
}
