import {
  expectCharacter,
  expectInteger,
  expectObject,
  expectOneOf,
  expectOptions,
  expectType,
  invalidOption,
} from '../../errors/expect.js';
import { quoted } from '../../errors/printable.js';
import type { CsvReading } from '../layout/csv-dialect.js';
import { COLUMN_TYPES, type ColumnType } from './cell-types.js';

/** Options of `csv()`. */
export interface CsvOptions {
  /** `false` gives arrays; a list names the columns of a file that has no header. Default: `true`. */
  header?: boolean | readonly string[];
  /** One ASCII character. By default it is sniffed. */
  separator?: string;
  /** One ASCII character, or `false` where quotes are plain data. Default: `'"'`. */
  quote?: string | false;
  /** What stands before a quote inside a quoted field. Default: another quote. */
  escape?: string;
  /** Picks, types and checks columns. An empty cell becomes `null`. */
  columns?: Record<string, ColumnType>;
  /** The decimal mark of numbers. Default: `'.'`. */
  decimal?: '.' | ',';
  /** Lines to pass over at the top of each file. */
  skipLines?: number;
  /** Drops the spaces around unquoted fields. Default: `true`, unless `strict`. */
  trim?: boolean;
  /** RFC 4180, with no guessing, trimming or skipping. */
  strict?: boolean;
}

const CSV_OPTIONS = ['header', 'separator', 'quote', 'escape', 'columns', 'decimal', 'skipLines', 'trim', 'strict'];

export function checkCsvOptions(options: CsvOptions): void {
  if ((options as { delimiter?: unknown } | null)?.delimiter !== undefined) {
    throw new TypeError('csv() has no option "delimiter". What stands between fields is its separator.');
  }
  expectOptions('csv()', options, CSV_OPTIONS);
  const { header, separator, quote, columns } = options;
  const isNames = Array.isArray(header) && header.length > 0 && header.every((name) => typeof name === 'string');
  if (isNames ? new Set(header).size < header.length : header !== undefined && typeof header !== 'boolean') {
    throw invalidOption('header', header, 'true, false or a list of distinct names');
  }
  expectCharacter('separator', separator);
  if (quote !== false) expectCharacter('quote', quote);
  expectCharacter('escape', options.escape);
  if (separator !== undefined && [quote ?? '"', options.escape].includes(separator)) {
    throw invalidOption('separator', separator, 'different from quote and escape');
  }
  expectOneOf('decimal', options.decimal, ['.', ',']);
  expectInteger('skipLines', options.skipLines, 0);
  expectType('trim', options.trim, 'boolean');
  expectType('strict', options.strict, 'boolean');
  if (columns === undefined) return;
  expectObject('columns', columns);
  if (header === false)
    throw new TypeError('columns needs named columns. In place of header: false, give header: [names].');
  for (const [name, type] of Object.entries(columns)) {
    if (typeof type !== 'function') expectOneOf(`The type of column ${quoted(name)}`, type ?? null, COLUMN_TYPES);
  }
}

export function resolveCsvReading(options: CsvOptions): CsvReading {
  const {
    header = true,
    separator,
    quote = '"',
    decimal = '.',
    skipLines = 0,
    strict = false,
    trim = !strict,
  } = options;
  return { header, separator, quote, escape: options.escape, decimal, skipLines, trim, strict };
}
