import { isRegExp } from 'node:util/types';
import { expectLimit, expectOneOf, expectType, invalidOption } from '../errors/expect.js';
import type { Reading } from './detect-layout.js';

/** How bytes become records. */
export interface ReadingOptions {
  /** Any iconv-lite name. `'auto'`, the default, goes by the byte-order mark, then by NULs, else UTF-8. */
  encoding?: string;
  /** `false` gives the file's own bytes. By default slices are UTF-8, whatever the file is. */
  transcode?: boolean;
  /** `'replace'` reads bad bytes as U+FFFD. Default: `'error'`. */
  onInvalidText?: 'error' | 'replace';
  /** What ends a record. `'auto'`, the default, is LF or CRLF, or CR in a file that has no LF. */
  delimiter?: string | Uint8Array;
  /** A line that matches starts a record; other lines join the record before, with `\n`. */
  recordStart?: RegExp;
  /** A line that matches ends a record; earlier lines join it, with `\n`. */
  recordEnd?: RegExp;
  /** A longer record is an error. Default: 64 MiB. At most 1 GiB. */
  maxRecordBytes?: number;
}

export const READING_OPTIONS = [
  'encoding',
  'transcode',
  'onInvalidText',
  'delimiter',
  'recordStart',
  'recordEnd',
  'maxRecordBytes',
] as const;

const DEFAULT_RECORD_BYTES = 64 * 1024 * 1024;
/** Indexes in a block are 32-bit. */
const MOST_RECORD_BYTES = 1024 * 1024 * 1024;

export function resolveReading(options: ReadingOptions): Reading {
  const { encoding = 'auto', transcode = true, onInvalidText = 'error', delimiter = 'auto' } = options;
  const { recordStart, recordEnd, maxRecordBytes = DEFAULT_RECORD_BYTES } = options;
  expectType('encoding', encoding, 'string');
  expectType('transcode', transcode, 'boolean');
  expectOneOf('onInvalidText', onInvalidText, ['error', 'replace']);
  if (!(typeof delimiter === 'string' || delimiter instanceof Uint8Array) || delimiter.length === 0) {
    throw invalidOption('delimiter', delimiter, "'auto', or a string or Buffer that is not empty");
  }
  for (const [name, pattern] of Object.entries({ recordStart, recordEnd }))
    if (pattern !== undefined && !isRegExp(pattern)) throw invalidOption(name, pattern, 'a RegExp');
  if (recordStart && recordEnd)
    throw new TypeError('recordStart and recordEnd cannot be used together. Leave one out.');
  expectLimit('maxRecordBytes', maxRecordBytes, 1);
  return {
    encoding,
    delimiter: delimiter === 'auto' ? undefined : delimiter,
    recordStart,
    recordEnd,
    maxRecordBytes: Math.min(maxRecordBytes, MOST_RECORD_BYTES),
    transcodes: transcode,
    replacesInvalid: onInvalidText === 'replace',
  };
}
