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
