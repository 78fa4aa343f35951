import { type Command, Option } from 'commander';
import type { FollowOptions, Options } from '../pipeline/options.js';
import type { CsvOptions } from '../text/csv/options.js';
import { READING_OPTIONS } from '../text/reading-options.js';
import type { NdjsonOptions } from '../transforms/ndjson.js';
import * as parse from './parse-values.js';

export type FormatFlag = 'text' | 'ndjson' | 'csv' | 'tsv';

/** Flags that have the name and the value of an option. */
export const PLAIN_OPTIONS = [
  ...READING_OPTIONS,
  'fromLine',
  'toLine',
  'start',
  'end',
  'chunkSize',
  'readSize',
  'concurrency',
  'workers',
  'maxErrors',
  'onFileError',
  'checkpoint',
] as const;
export const CSV_OPTIONS = [
  'header',
  'separator',
  'quote',
  'escape',
  'columns',
  'decimal',
  'skipLines',
  'trim',
  'strict',
] as const;

/** Every flag of the commands that read. Each command has some. */
export interface Flags
  extends Pick<Options, (typeof PLAIN_OPTIONS)[number]>,
    CsvOptions,
    NdjsonOptions,
    Omit<FollowOptions, 'from'> {
  format?: FormatFlag;
  unordered?: boolean;
  onError?: 'throw' | 'skip';
  rejects?: string;
  httpHeader?: [string, string][];
  progress?: boolean;
  contains?: string[];
  matches?: RegExp[];
  where?: [field: string, value: string][];
  invert?: boolean;
  ignoreCase?: boolean;
  to?: FormatFlag;
  output?: string;
  checkpoint?: string;
  escapeFormulas?: boolean;
  follow?: boolean;
  followFrom?: FollowOptions['from'];
  by?: string;
  json?: boolean;
}

const FORMATS = ['text', 'ndjson', 'csv', 'tsv'];

export function addFilterFlags(command: Command): Command {
  return command
    .optionsGroup('Filters:')
    .option('--contains <text>', 'keep records that hold the text; several mean any of them', parse.repeated(String))
    .option(
      '--matches <regexp>',
      'keep records that the pattern finds; several mean any',
      parse.repeated(parse.parsePattern),
    )
    .option(
      '--where <field=value>',
      'keep rows with that value; several for one field mean any',
      parse.repeated(parse.parseCondition),
    )
    .option('-v, --invert', 'turn each filter round')
    .option('-i, --ignore-case', 'let filters ignore letter case');
}

export function addOutputFlags(command: Command): Command {
  return command
    .optionsGroup('Output:')
    .addOption(new Option('--to <format>', 'what to write; by default it goes by the extension').choices(FORMATS))
    .option('-o, --output <file>', 'write a file, gzipped if it ends in .gz')
    .option('--no-escape-formulas', "put no ' before CSV cells that a spreadsheet would run")
    .optionsGroup('Following:')
    .option('--checkpoint <file>', 'record the progress there, and go on from it')
    .option('-f, --follow', 'go on reading as the files grow and rotate')
    .option('--follow-from <where>', 'start, end, or a number of last lines', parse.parseStart)
    .option('--stop-at-end', 'follow, but return once caught up')
    .option('--poll-ms <n>', 'how often to look for changes', parse.parseCount)
    .option('--idle-flush-ms <n>', 'idle time after which a multi-line record is whole', parse.parseCount)
    .option('--last-line-ms <n>', 'idle time after which a last line without a terminator is whole', parse.parseCount);
}

export function addFormatFlags(command: Command): Command {
  return command
    .optionsGroup('Formats:')
    .addOption(
      new Option('--format <format>', 'what the input is; by default it goes by the extension').choices(FORMATS),
    )
    .option('--separator <char>', 'of CSV fields; by default it is sniffed', parse.parseEscaped)
    .option('--header <names>', 'name the columns of CSV that has no header', parse.parseList)
    .option('--no-header', 'CSV has no header; name fields by index, from 0')
    .option(
      '--columns <name:type,...>',
      'read only these CSV columns, as string, number, bigint, boolean or date',
      parse.parseColumns,
    )
    .option('--decimal <mark>', 'the decimal mark of CSV numbers: . or ,')
    .option('--quote <char>', 'of CSV fields')
    .option('--no-quote', 'quotes in CSV are plain data')
    .option('--escape <char>', 'what stands before a quote inside a quoted field')
    .option('--skip-lines <n>', 'lines to pass over above the CSV header', parse.parseCount)
    .option('--no-trim', 'keep spaces around CSV fields')
    .option('--strict', 'RFC 4180, with no guessing')
    .addOption(
      new Option('--big-integers <as>', 'what a JSON integer beyond 2^53 becomes').choices([
        'bigint',
        'string',
        'number',
      ]),
    );
}

export function addLayoutFlags(command: Command): Command {
  return command
    .optionsGroup('Reading:')
    .option('--encoding <name>', 'any iconv-lite name; by default a byte-order mark decides, else UTF-8')
    .addOption(
      new Option('--on-invalid-text <what>', 'fail at bad bytes, or read them as U+FFFD').choices(['error', 'replace']),
    )
    .option('--delimiter <text>', 'what ends a record, such as \\0; by default a line break', parse.parseEscaped)
    .option(
      '--record-start <regexp>',
      'a line that matches starts a record; others join the one before',
      parse.parsePattern,
    )
    .option('--record-end <regexp>', 'a line that matches ends a record; earlier ones join it', parse.parsePattern)
    .option('--from-line <n>', 'the first line to read, counted from 1', parse.parseCount)
    .option('--to-line <n>', 'the last line to read', parse.parseCount)
    .option('--start <size>', 'read the records that start at this offset or later', parse.parseSize)
    .option('--end <size>', 'read the records that start before this offset', parse.parseSize)
    .option('--max-record-bytes <size>', 'a longer record is an error (default: 64M)', parse.parseSize)
    .option('--chunk-size <size>', 'bytes per range', parse.parseSize)
    .option('--concurrency <n>', 'ranges open at once', parse.parseCount)
    .option(
      '-H, --http-header <header>',
      "'Name: value', sent with each request for a URL",
      parse.repeated(parse.parseHeader),
    );
}

export function addReadingFlags(command: Command): Command {
  return addLayoutFlags(command)
    .option('--read-size <size>', 'bytes per read', parse.parseSize)
    .option('--workers <n>', 'threads to start; 0 keeps to one (default: auto)', parse.parseWorkers)
    .option('--unordered', 'let ranges deliver as they are ready')
    .option('--no-transcode', "keep lines in the file's own encoding")
    .option('--no-progress', 'show no progress bar')
    .optionsGroup('Bad records and files:')
    .option('--rejects <file>', 'collect bad records there, and go on')
    .addOption(new Option('--on-error <what>', 'fail at a bad record, or skip it').choices(['throw', 'skip']))
    .addOption(
      new Option('--on-file-error <what>', 'fail at a file that is unreadable, corrupt or binary, or skip it').choices([
        'throw',
        'skip',
      ]),
    )
    .option('--max-errors <n>', 'fail once more than this many records have been skipped', parse.parseCount);
}
