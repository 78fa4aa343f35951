import type { CellStyle } from '../../csv/write-cell.js';
import { expectCharacter, expectOneOf, expectType, invalidOption } from '../../errors/expect.js';
import type { KeySource } from '../../fields/key.js';

/** How values are written. Unparsed lines are written as they are in any format. */
export type Format = 'text' | 'ndjson' | 'json' | 'csv';

/** Options of the sinks that write. */
export interface WriteOptions {
  /** For a file, the default goes by its extension. */
  format?: Format;
  /** The columns of CSV, in order; other keys are left out. Default: the first row's keys. */
  columns?: readonly string[];
  /** Makes the keys of all rows the columns of CSV, in order of first appearance. Rows wait on disk till the end. */
  allColumns?: boolean;
  /** `false` writes CSV without a header line. */
  header?: boolean;
  /** Of CSV. Default: a comma, or a tab for `.tsv`. */
  separator?: string;
  /** Puts `'` before a CSV string that a spreadsheet would run as a formula. Default: `true`. */
  escapeFormulas?: boolean;
  /** Starts the output with a byte-order mark, by which Excel knows UTF-8. */
  bom?: boolean;
  /** Default: `'\n'`. */
  lineEnd?: '\n' | '\r\n';
  /** `false` writes CSV without quotes. A cell that holds the separator or a line break is then an error. */
  quote?: '"' | false;
  /** How CSV writes `null`. A string with the same text is quoted. */
  nullAs?: string;
}

/** Among the write options, the command's way to have only those cells quoted that cannot do without. */
export const SPARES_QUOTES = Symbol('spares quotes');

/** How one run writes its values. Plain data, unless `by` is a function. */
export interface Serialization extends CellStyle {
  kind: 'serialize';
  format: Format;
  bom: boolean;
  lineEnd: string;
  /** Given, or else filled in from the first row of the run. */
  columns: string[] | undefined;
  picksColumns: boolean;
  allColumns: boolean;
  /** Where rows wait for `allColumns`. By default, in the system's temporary directory. */
  spoolDirectory?: string;
  header: boolean;
  /** The columns that rows would have had, for the header of an output that gets none. */
  expectedColumns?: string[];
  /** Whether a string is a parsed value, rather than a line. */
  isParsed: boolean;
  /** Whether the last stage is built in, and so may give values as they were spelled. */
  isSpelled?: boolean;
  by?: KeySource;
}

export const WRITE_OPTIONS = [
  'format',
  'columns',
  'allColumns',
  'header',
  'separator',
  'escapeFormulas',
  'bom',
  'lineEnd',
  'quote',
  'nullAs',
];

const FORMATS_BY_EXTENSION = new Map<string, Format>([
  ['csv', 'csv'],
  ['tsv', 'csv'],
  ['ndjson', 'ndjson'],
  ['jsonl', 'ndjson'],
]);

/** What follows each value. `JsonArray` takes the last comma off. */
export function terminatorOf({ format, lineEnd }: Serialization): string {
  return format === 'json' ? `,${lineEnd}` : lineEnd;
}

export type OutputCompression = 'gzip' | 'zstd';

export function compressionOfName(path: string): OutputCompression | undefined {
  if (/\.gz$/i.test(path)) return 'gzip';
  return /\.zst$/i.test(path) ? 'zstd' : undefined;
}

/** The ending of a name that promises other bytes than plain text. */
export function packedEndingOf(path: string): string | undefined {
  return /\.(gz|zst|bz2|xz|zip|xlsx)$/i.exec(path)?.[0];
}

/** The extension that tells a file's format, in lower case, also under a compressor's. */
export function extensionOf(path: string): string {
  return /\.(\w+)$/.exec(path.replace(/\.(gz|zst|bz2|xz|zip)$/i, ''))?.[1].toLowerCase() ?? '';
}

export function formatOfName(path: string): Format | undefined {
  return FORMATS_BY_EXTENSION.get(extensionOf(path));
}

/** For a sink that passes on the values themselves unless it has a `format`, and would ignore the other options. */
export function refuseWriteOptions(owner: string, options: WriteOptions): void {
  const given = Object.entries(options).find(([name, value]) => value !== undefined && WRITE_OPTIONS.includes(name));
  if (!given) return;
  throw new TypeError(
    `Without a format, ${owner} passes on the values themselves, so ${given[0]} has no effect. Set format, or leave it out.`,
  );
}

/** `appends` says that the run has a checkpoint or follows its input. */
export function refuseGrowingOutput({ allColumns }: Serialization, appends: boolean): void {
  if (!allColumns || !appends) return;
  throw new TypeError(
    'allColumns cannot be used with checkpoint or follow, since the header has to wait for the last row. Name the columns, or write NDJSON.',
  );
}

export function describeSerialization(options: WriteOptions, path = ''): Serialization {
  const { columns, separator, escapeFormulas = true, format = formatOfName(path) ?? 'text' } = options;
  expectOneOf('format', format, ['text', 'ndjson', 'json', 'csv']);
  const { bom = false, lineEnd = '\n', quote, nullAs } = options;
  expectType('bom', bom, 'boolean');
  if (lineEnd !== '\n' && lineEnd !== '\r\n') throw invalidOption('lineEnd', lineEnd, "'\\n' or '\\r\\n'");
  if (quote !== undefined && quote !== false && quote !== '"')
    throw invalidOption('quote', quote, 'false, or left out');
  expectType('nullAs', nullAs, 'string');
  if (format !== 'csv' && (quote ?? nullAs) !== undefined)
    throw new TypeError(`Quoting and nullAs are for CSV, but the output is ${format}. Write CSV, or leave them out.`);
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
  const { header = true, allColumns = false } = options;
  expectType('header', header, 'boolean');
  expectType('allColumns', allColumns, 'boolean');
  if (format !== 'csv' && (allColumns || !header)) {
    const what = allColumns ? 'allColumns is' : 'Leaving out the header line is';
    throw new TypeError(`${what} for CSV, but the output is ${format}. Write CSV, or drop that option.`);
  }
  if (allColumns && columns) throw new TypeError('allColumns cannot be used with columns. Leave one of them out.');
  const between = separator ?? (extensionOf(path) === 'tsv' ? '\t' : ',');
  if (nullAs !== undefined && (/["\r\n]/.test(nullAs) || nullAs.includes(between)))
    throw invalidOption('nullAs', nullAs, 'free of the separator, quotes and line breaks');
  // Lines that wait are split into cells again, which a bare quote would mislead.
  const quoting = (options as { [SPARES_QUOTES]?: boolean })[SPARES_QUOTES] && !allColumns ? 'sparing' : 'safe';
  return {
    kind: 'serialize',
    format,
    separator: between,
    quoting: quote === false ? 'never' : quoting,
    nullAs,
    bom,
    lineEnd,
    escapeFormulas,
    columns: columns && [...columns],
    picksColumns: columns !== undefined,
    allColumns,
    header,
    isParsed: false,
  };
}
