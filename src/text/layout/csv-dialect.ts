import type { CsvSyntax } from '../../kernel/csv-syntax.js';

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
  comment: string | undefined;
  isRagged: boolean;
  /** The defaults that the caller has set explicitly, which need no warning. */
  confirms: { header: boolean; quote: boolean };
  /** The last line that is read, below which nothing is worth a warning. */
  lastLine?: number;
}

/** What the top of one CSV file has shown. */
export interface CsvDialect {
  syntax: CsvSyntax;
  /** `undefined` where rows are arrays. */
  names: string[] | undefined;
  /** How many more, empty cells a row may end in. */
  spareColumns: number;
  /** Under `ragged`: how many cells past the header's the first rows have. */
  extraColumns?: number;
  /** Whether a backslash stands before a line break or a separator that gives one of the first rows another width. */
  seemsEscaped?: boolean;
  /** Names a separator that was not chosen, and fits better. */
  separatorAdvice?: string;
  /** The last line of a header that has one cell less than every row of the sample. */
  shortHeaderEnd?: number;
  /** Where the table seems to start, if the header is a note of another width. */
  rivalStart?: { linesAbove: number; isData: boolean };
  /** Another table that the sample shows further down. */
  secondTable?: { header: string; linesAbove: number };
  /** The `#Fields:` line that has named the columns. */
  fieldsLine?: string;
  /** Whether a line of `\.` can only be PostgreSQL's end marker, and not the value of a single column. */
  dropsEndMarker?: boolean;
  strict: boolean;
}
