import type { RecordIndex, RecordTable } from '../bytes/record-table.js';
import type { CsvSyntax } from './csv-syntax.js';
import type { Needle } from './needle.js';
import type { RowKernel } from './row-kernel.js';

/** Lines that end in one byte, which never occurs inside a character. */
export interface LineSyntax {
  terminator: number;
  dropsCr: boolean;
}

export interface CsvIndex extends RecordIndex {
  /** For each row in turn: its number of cells above `FLAG_BITS` of flags; then the index where each cell ends. Past `MOST_COLUMNS`, the rest is one cell. */
  cells: Int32Array;
}

export interface CsvScan {
  /** The index after the last row end, or -1. */
  boundary: number;
  state: number;
  /** The index after the quote that opened the last quoted field, or 0. */
  opening: number;
}

/**
 * The loops that touch every byte. Results are the caller's to keep, unless it passes `isLeased`. Such a result may be
 * overwritten by the next such call for the same resident buffer.
 */
export interface Kernel {
  countByte(bytes: Buffer, byte: number): number;
  indexLines(bytes: Buffer, syntax: LineSyntax, isLeased?: boolean): RecordIndex;
  /** Where each occurrence starts, overlapping ones included. */
  findAll(bytes: Buffer, needle: Needle): Int32Array;
  /** Indexes only the lines that hold the needle, which must itself hold neither CR nor the terminator. */
  matchLines(bytes: Buffer, syntax: LineSyntax, needle: Needle): RecordIndex;
  /** One byte for each whole code unit: itself where it is ASCII, and otherwise 0x80. */
  narrowUtf16(bytes: Buffer, isBigEndian: boolean): Buffer;
  /** Stops early, in `AFTER_QUOTE`, where a field of several lines closes with no separator or line end after it. */
  scanCsv(bytes: Buffer, syntax: CsvSyntax, state: number): CsvScan;
  /** `bytes` must begin at the start of a row. A quote that is open at their end does not hide a last line end. */
  indexCsv(bytes: Buffer, syntax: CsvSyntax, isLeased?: boolean): CsvIndex;
  /**
   * Indexes a run of whole JSON objects and arrays from the first byte, with so many `commas` between them, or with -1
   * any number. It may stop early. Has no twin, since a `ValueScanner` takes what it leaves.
   * The next call of the kernel overwrites the table.
   */
  indexElements?(bytes: Buffer, commas: number): RecordTable;
  /** Buffers that this kernel scans in place. Reads lease them. */
  readonly residentBuffers: readonly Buffer[];
  /** Has no twin: without it, every row is one that the plain parser and writers deal with. */
  readonly rows: RowKernel | undefined;
}

/** The size of each resident buffer. */
export const RESIDENT_BYTES = (2048 + 64) * 1024;
