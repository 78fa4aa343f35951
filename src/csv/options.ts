import type { ThousandsMark } from '../bytes/numerals.js';
import {
  expectCharacter,
  expectInteger,
  expectObject,
  expectOneOf,
  expectOptions,
  expectType,
  invalidOption,
} from '../errors/expect.js';
import type { CsvReading } from '../text/layout/csv-dialect.js';
import { type ColumnType, expectColumnType, type Notation } from './cell-types.js';
import { compileDateFormat } from './dates.js';

/** Options of `csv()`. */
export interface CsvOptions {
  /** `false` gives arrays; a list names the columns of a file that has no header. Default: `true`. */
  header?: boolean | readonly string[];
  /** One or more ASCII characters. By default it is sniffed. */
  separator?: string;
  /** One ASCII character, or `false` where quotes are plain data. Default: `'"'`. */
  quote?: string | false;
  /** What stands before a quote inside a quoted field. Default: another quote. With `quote: false`, it escapes any character. */
  escape?: string;
  /** Picks, types and checks columns. An empty cell becomes `null`. */
  columns?: Record<string, ColumnType>;
  /** `'keep'` leaves the columns that `columns` does not name, as strings. Default: `'drop'`. */
  otherColumns?: 'drop' | 'keep';
  /** `'null'` reads a named column that a file lacks as `null`. Default: `'error'`. */
  missingColumns?: 'error' | 'null';
  /** Lines that start so are passed over, anywhere outside a quoted field. */
  comment?: string;
  /** An unquoted cell with such a text is `null`, in any column. */
  nulls?: readonly string[];
  /** A short row's missing cells are `null`, and extra cells are named by position, such as `_4`. */
  ragged?: boolean;
  /** The decimal mark of numbers. Default: `'.'`, unless that is `thousands`. */
  decimal?: '.' | ',';
  /** What stands between groups of digits. `' '` is any kind of space. */
  thousands?: ThousandsMark;
  /** How `'date'` columns are written, in Unicode tokens, such as `'dd.MM.yyyy'`. */
  dateFormat?: string;
  /** Lines to pass over at the top of each file. */
  skipLines?: number;
  /** Drops the spaces around unquoted fields. Default: `true`, unless `strict`. */
  trim?: boolean;
  /** RFC 4180, with no guessing, trimming or skipping. */
  strict?: boolean;
}

const CSV_OPTIONS = [
  'header',
  'separator',
  'quote',
  'escape',
  'columns',
  'decimal',
  'skipLines',
  'trim',
  'strict',
  'otherColumns',
  'missingColumns',
  'comment',
  'nulls',
  'ragged',
  'thousands',
  'dateFormat',
];

export function checkCsvOptions(options: CsvOptions): void {
  if ((options as { delimiter?: unknown } | null)?.delimiter !== undefined) {
    throw new TypeError('csv() has no option "delimiter". What stands between fields is its separator.');
  }
  expectOptions('csv()', options, CSV_OPTIONS);
  const { header, columns } = options;
  const isNames = Array.isArray(header) && header.length > 0 && header.every((name) => typeof name === 'string');
  if (isNames ? new Set(header).size < header.length : header !== undefined && typeof header !== 'boolean') {
    throw invalidOption('header', header, 'true, false or a list of distinct names');
  }
  checkSyntax(options);
  checkNotation(options);
  expectOneOf('otherColumns', options.otherColumns, ['drop', 'keep']);
  expectOneOf('missingColumns', options.missingColumns, ['error', 'null']);
  expectType('ragged', options.ragged, 'boolean');
  expectInteger('skipLines', options.skipLines, 0);
  expectType('trim', options.trim, 'boolean');
  expectType('strict', options.strict, 'boolean');
  if (columns === undefined) return;
  expectObject('columns', columns);
  if (header === false)
    throw new TypeError('columns needs named columns. In place of header: false, give header: [names].');
  for (const [name, type] of Object.entries(columns)) expectColumnType(name, type);
}

export function resolveCsvReading(options: CsvOptions): CsvReading {
  const { header = true, separator, quote = '"', skipLines = 0, strict = false, trim = !strict, comment } = options;
  return {
    header,
    separator,
    quote,
    escape: options.escape,
    decimal: resolveNotation(options).decimal,
    skipLines,
    trim,
    strict,
    comment,
    isRagged: options.ragged ?? false,
    confirms: { header: options.header !== undefined, quote: options.quote !== undefined },
  };
}

export function resolveNotation({
  thousands,
  decimal = thousands === '.' ? ',' : '.',
  dateFormat,
}: CsvOptions): Notation {
  return { decimal, thousands, dateFormat };
}

function checkSyntax({ separator, quote = '"', escape: escaper, comment }: CsvOptions): void {
  if (quote !== false) expectCharacter('quote', quote);
  expectCharacter('escape', escaper);
  for (const [name, text] of Object.entries({ separator, comment })) {
    if (text === undefined) continue;
    if (typeof text !== 'string' || !/^[^\r\n\x80-\uffff]+$/.test(text))
      throw invalidOption(name, text, 'one or more ASCII characters other than line breaks');
    if ([quote, escaper].some((mark) => mark && text.includes(mark)))
      throw invalidOption(name, text, 'different from quote and escape');
  }
  if (separator && comment?.startsWith(separator)) throw invalidOption('comment', comment, 'different from separator');
}

function checkNotation({ decimal, thousands, dateFormat, nulls }: CsvOptions): void {
  expectOneOf('decimal', decimal, ['.', ',']);
  expectOneOf('thousands', thousands, [',', '.', ' ', "'"]);
  if (thousands && thousands === decimal) throw invalidOption('thousands', thousands, 'different from decimal');
  expectType('dateFormat', dateFormat, 'string');
  if (dateFormat !== undefined) compileDateFormat(dateFormat);
  if (nulls !== undefined && !(Array.isArray(nulls) && nulls.every((marker) => typeof marker === 'string')))
    throw invalidOption('nulls', nulls, "a list of strings, such as ['NA']");
}
