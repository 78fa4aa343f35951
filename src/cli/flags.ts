import type { Command } from 'commander';
import type { CsvOptions } from '../csv/options.js';
import type { FollowOptions, Options } from '../pipeline/config/options.js';
import type { WriteOptions } from '../sinks/formats/format.js';
import type { NdjsonOptions } from '../transforms/ndjson.js';
import { parseCondition } from './conditions.js';
import { addFlags, type Flag, type FlagTable, type ValuesOf } from './flag-table.js';
import { JSON_FLAGS, OUTPUT_FLAGS } from './format-flags.js';
import * as parse from './parse-values.js';
import { RESHAPE_FLAGS, type ReshapeFlags } from './reshaping.js';

const FORMATS = ['text', 'ndjson', 'json', 'csv', 'tsv'] as const;
export type FormatFlag = (typeof FORMATS)[number];

/** Flags that have the names and the values of options. Without `Partial`, the compiler wants one for each. */
type FlagsFor<Given> = { [Name in keyof Given]-?: Flag };

const count = (help: string): Flag<number> & { parse: typeof parse.parseCount } => ({
  value: 'n',
  help,
  parse: parse.parseCount,
});
const size = (help: string): Flag<number> => ({ value: 'size', help, parse: parse.parseSize });
const pattern = (help: string): Flag<RegExp> => ({ value: 'regexp', help, parse: parse.parsePattern });
const policy = (help: string) => ({ value: 'what', help, choices: ['throw', 'skip'] as const });

export const LAYOUT_FLAGS = {
  encoding: { value: 'name', help: 'any iconv-lite name; by default a byte-order mark decides, else UTF-8' },
  onInvalidText: { value: 'what', help: 'fail at bad bytes, or read them as U+FFFD', choices: ['error', 'replace'] },
  delimiter: {
    value: 'text',
    help: 'what ends a record, such as \\0; by default a line break',
    parse: parse.parseEscaped,
  },
  recordStart: pattern('a line that matches starts a record; others join the one before'),
  recordEnd: pattern('a line that matches ends a record; earlier ones join it'),
  fromLine: count('the first line to read, counted from 1'),
  toLine: count('the last line to read'),
  start: size('read the records that start at this offset or later'),
  end: size('read the records that start before this offset'),
  maxRecordBytes: size('a longer record is an error (default: 64M)'),
  chunkSize: size('bytes per range'),
  concurrency: count('ranges open at once'),
  requestTimeoutMs: count('how long an HTTP answer may take to begin (default: 60000)'),
} satisfies Partial<FlagsFor<Options>>;

export const RUN_FLAGS = {
  readSize: size('bytes per read'),
  workers: { value: 'n', help: 'threads to start; 0 keeps to one (default: auto)', parse: parse.parseWorkers },
  transcode: { negated: "keep lines in the file's own encoding" },
} satisfies Partial<FlagsFor<Options>>;

export const FAILURE_FLAGS = {
  onFileError: policy('fail at a file that is unreadable, corrupt or binary, or skip it'),
  maxErrors: count('fail once more than this many records have been skipped'),
} satisfies Partial<FlagsFor<Options>>;

export const CHECKPOINT_FLAGS = {
  checkpoint: { value: 'file', help: 'record the progress there, and go on from it' },
} satisfies Partial<FlagsFor<Options>>;

export const FOLLOW_FLAGS = {
  stopAtEnd: { help: 'follow, but return once caught up' },
  pollMs: count('how often to look for changes'),
  idleFlushMs: count('idle time after which a multi-line record is whole'),
  lastLineMs: count('idle time after which a last line without a terminator is whole'),
} satisfies FlagsFor<Omit<FollowOptions, 'from'>>;

export const CSV_FLAGS = {
  separator: { value: 'text', help: 'of CSV fields; by default it is sniffed', parse: parse.parseEscaped },
  header: {
    value: 'names',
    help: 'name the columns of CSV that has no header',
    parse: parse.parseList,
    negated: 'CSV has no header; name fields by index, from 0',
  },
  columns: {
    value: 'name:type,...',
    help: 'read only these CSV columns, as string, number, integer, bigint, boolean, date, date:FORMAT, epoch or duration',
    parse: parse.parseColumns,
  },
  otherColumns: { value: 'what', help: 'drop or keep those that --columns does not name', choices: ['drop', 'keep'] },
  missingColumns: {
    value: 'what',
    help: 'fail at a named column that a file lacks, or read it as null',
    choices: ['error', 'null'],
  },
  nulls: {
    value: 'text,...',
    help: 'unquoted CSV cells that stand for no value, such as NA',
    parse: parse.parseMarkers,
  },
  ragged: { help: 'allow CSV rows that are shorter or longer than the header' },
  comment: { value: 'text', help: 'pass over CSV lines that start so' },
  decimal: { value: 'mark', help: 'the decimal mark of CSV numbers: . or ,' },
  thousands: { value: 'mark', help: "what groups the digits of CSV numbers: , . ' or a space" },
  dateFormat: { value: 'format', help: 'how date columns are written, such as dd.MM.yyyy' },
  quote: { value: 'char', help: 'of CSV fields', negated: 'quotes in CSV are plain data' },
  escape: {
    value: 'char',
    help: 'what stands before a quote inside a quoted field; with --no-quote, before any character',
  },
  skipLines: count('lines to pass over above the CSV header'),
  trim: { negated: 'keep spaces around CSV fields' },
  strict: { help: 'RFC 4180, with no guessing' },
} satisfies FlagsFor<CsvOptions>;

export const NDJSON_FLAGS = {
  bigIntegers: {
    value: 'as',
    help: 'what a JSON integer beyond 2^53 becomes',
    choices: ['bigint', 'string', 'number'],
  },
  allowNaN: { help: 'read NaN, Infinity and -Infinity in JSON' },
} satisfies FlagsFor<NdjsonOptions>;

export const WRITE_FLAGS = {
  escapeFormulas: { negated: "put no ' before CSV cells that a spreadsheet would run" },
} satisfies Partial<FlagsFor<WriteOptions>>;

/** Those that are the command's own, by the group in which the help lists them. */
const OWN = {
  filters: {
    contains: {
      value: 'text',
      help: 'keep records that hold the text; several mean any of them',
      parse: parse.repeated(String),
    },
    matches: {
      value: 'regexp',
      help: 'keep records that the pattern finds; several mean any',
      parse: parse.repeated(parse.parsePattern),
    },
    where: {
      value: 'field=value',
      help: 'keep rows with that value, or any of several; !=, >, >=, < and <= compare',
      parse: parse.repeated(parseCondition),
    },
    invert: { short: 'v', help: 'turn each filter round' },
    ignoreCase: { short: 'i', help: 'let filters ignore letter case' },
  },
  output: {
    to: { value: 'format', help: 'what to write; by default it goes by the extension', choices: FORMATS },
    output: { short: 'o', value: 'file', help: 'write a file, compressed if it ends in .gz or .zst' },
  },
  following: {
    follow: { short: 'f', help: 'go on reading as the files grow and rotate' },
    followFrom: { value: 'where', help: 'start, end, or a number of last lines', parse: parse.parseStart },
  },
  formats: {
    // `--header true` would name a column.
    hasHeader: { help: 'confirm that CSV has a header, where a warning doubts it', implies: { header: true } },
    parse: {
      value: 'format',
      help: 'make rows of log lines: access, syslog, logfmt, or a RegExp with named groups',
      parse: parse.parseLogFormat,
    },
    format: { value: 'format', help: 'what the input is; by default it goes by the extension', choices: FORMATS },
  },
  layout: {
    httpHeader: {
      short: 'H',
      value: 'header',
      help: "'Name: value', sent with each request for a URL",
      parse: parse.repeated(parse.parseHeader),
    },
  },
  run: {
    unordered: { help: 'let ranges deliver as they are ready' },
    progress: { negated: 'show no progress bar' },
  },
  failures: {
    rejects: { value: 'file', help: 'collect bad records there, and go on' },
    onError: policy('fail at a bad record, or skip it'),
  },
} satisfies Record<string, FlagTable>;

type Own = typeof OWN;

/** The flags of the commands that read. Each command has some, and may add others. */
export interface Flags
  extends Pick<Options, keyof (typeof LAYOUT_FLAGS & typeof RUN_FLAGS & typeof FAILURE_FLAGS)>,
    ValuesOf<typeof CHECKPOINT_FLAGS>,
    Omit<FollowOptions, 'from'>,
    CsvOptions,
    NdjsonOptions,
    ReshapeFlags,
    ValuesOf<typeof JSON_FLAGS & typeof OUTPUT_FLAGS>,
    Pick<WriteOptions, keyof typeof WRITE_FLAGS>,
    ValuesOf<
      Own['filters'] & Own['output'] & Own['following'] & Own['formats'] & Own['layout'] & Own['run'] & Own['failures']
    > {
  by?: string[];
  limit?: number;
  distinct?: boolean;
  json?: boolean;
}

/** Every flag by which the library's advice may name an option. */
export const OPTION_FLAGS: FlagTable = Object.assign(
  {},
  LAYOUT_FLAGS,
  RUN_FLAGS,
  FAILURE_FLAGS,
  FOLLOW_FLAGS,
  CSV_FLAGS,
  NDJSON_FLAGS,
  JSON_FLAGS,
  WRITE_FLAGS,
  OUTPUT_FLAGS,
  OWN.formats,
  OWN.failures,
);

export function addFilterFlags(command: Command): Command {
  return addFlags(addFlags(command, 'Filters:', OWN.filters), 'Reshaping rows:', RESHAPE_FLAGS);
}

export function addOutputFlags(command: Command): Command {
  addFlags(command, 'Output:', OWN.output, WRITE_FLAGS, OUTPUT_FLAGS);
  return addFlags(command, 'Following:', CHECKPOINT_FLAGS, OWN.following, FOLLOW_FLAGS);
}

export function addFormatFlags(command: Command): Command {
  return addFlags(command, 'Formats:', OWN.formats, CSV_FLAGS, NDJSON_FLAGS, JSON_FLAGS);
}

export function addLayoutFlags(command: Command): Command {
  return addFlags(command, 'Reading:', LAYOUT_FLAGS, OWN.layout);
}

export function addReadingFlags(command: Command): Command {
  addFlags(addLayoutFlags(command), 'Reading:', RUN_FLAGS, OWN.run);
  return addFlags(command, 'Bad records and files:', OWN.failures, FAILURE_FLAGS);
}
