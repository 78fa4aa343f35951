import { expectCharacter, expectOneOf, expectType, invalidOption } from '../../errors/expect.js';
import type { KeySource } from '../aggregate/key.js';

/** How values are written. Unparsed lines are written as they are in any format. */
export type Format = 'text' | 'ndjson' | 'csv';

/** Options of the sinks that write. */
export interface WriteOptions {
  /** For a file, the default goes by its extension. */
  format?: Format;
  /** The columns of CSV, in order; other keys are left out. Default: the first row's keys. */
  columns?: readonly string[];
  /** Of CSV. Default: a comma, or a tab for `.tsv`. */
  separator?: string;
  /** Puts `'` before a CSV string that a spreadsheet would run as a formula. Default: `true`. */
  escapeFormulas?: boolean;
}

/** How one run writes its values. Plain data, unless `by` is a function. */
export interface Serialization {
  kind: 'serialize';
  format: Format;
  separator: string;
  escapeFormulas: boolean;
  /** Given, or else filled in from the first row of the run. */
  columns: string[] | undefined;
  picksColumns: boolean;
  /** The columns that rows would have had, for the header of an output that gets none. */
  expectedColumns?: string[];
  /** Whether a string is a parsed value, rather than a line. */
  isParsed: boolean;
  /** Whether the last stage is built in, and so may give values as they were spelled. */
  isSpelled?: boolean;
  by?: KeySource;
}

export const WRITE_OPTIONS = ['format', 'columns', 'separator', 'escapeFormulas'];

const FORMATS_BY_EXTENSION = new Map<string, Format>([
  ['csv', 'csv'],
  ['tsv', 'csv'],
  ['ndjson', 'ndjson'],
  ['jsonl', 'ndjson'],
]);

export function isGzipName(path: string): boolean {
  return /\.gz$/i.test(path);
}

/** The extension that tells a file's format, in lower case, also under a compressor's. */
export function extensionOf(path: string): string {
  return /\.(\w+)$/.exec(path.replace(/\.(gz|zst)$/i, ''))?.[1].toLowerCase() ?? '';
}

export function formatOfName(path: string): Format | undefined {
  return FORMATS_BY_EXTENSION.get(extensionOf(path));
}

export function describeSerialization(options: WriteOptions, path = ''): Serialization {
  const { columns, separator, escapeFormulas = true, format = formatOfName(path) ?? 'text' } = options;
  expectOneOf('format', format, ['text', 'ndjson', 'csv']);
  expectCharacter('separator', separator);
  if (separator === '"') throw invalidOption('separator', separator, 'different from the quote');
  expectType('escapeFormulas', escapeFormulas, 'boolean');
  if (
    columns !== undefined &&
    !(Array.isArray(columns) && columns.length > 0 && columns.every((name) => typeof name === 'string'))
  ) {
    throw invalidOption('columns', columns, 'a list of names');
  }
  if (format !== 'csv' && (columns ?? separator) !== undefined) {
    throw new TypeError(
      `columns and separator are for CSV, but the format is ${format}. Set format: 'csv', or use select().`,
    );
  }
  return {
    kind: 'serialize',
    format,
    separator: separator ?? (extensionOf(path) === 'tsv' ? '\t' : ','),
    escapeFormulas,
    columns: columns && [...columns],
    picksColumns: columns !== undefined,
    isParsed: false,
  };
}
