import type { CsvSyntax } from '../kernel/csv-syntax.js';

/** How the caller asked for CSV to be read. */
export interface CsvReading {
  header: boolean | readonly string[];
  /** `undefined` sniffs it. */
  separator: string | undefined;
  quote: string | false;
  escape: string | undefined;
  decimal: '.' | ',';
  skipLines: number;
  trim: boolean;
  strict: boolean;
}

/** What the top of one CSV file has shown. */
export interface CsvDialect {
  syntax: CsvSyntax;
  /** `undefined` where rows are arrays. */
  names: string[] | undefined;
  /** How many more, empty cells a row may end in. */
  spareColumns: number;
  strict: boolean;
}

/** The index of the column that a name means: the one spelled so, else one in another letter case, else -1. */
export function findColumn(names: readonly string[], name: string): number {
  const exact = names.indexOf(name);
  if (exact >= 0) return exact;
  const folded = name.normalize().toLowerCase();
  return names.findIndex((candidate) => candidate.normalize().toLowerCase() === folded);
}
