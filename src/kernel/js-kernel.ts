import { CR, LF } from '../bytes/ascii.js';
import { END, NEXT, pickRows, type RecordIndex, STRIDE } from '../bytes/record-table.js';
import { AFTER_QUOTE, CELL_START, type CsvSyntax, nextCsvState, QUOTED, UNQUOTED } from './csv-syntax.js';
import type { CsvIndex, CsvScan, Kernel, LineSyntax } from './kernel.js';
import type { Needle } from './needle.js';
import { walkCsv } from './walk-csv.js';

/** Serves where WebAssembly is missing, and for a single record too large for its memory. */
export const jsKernel: Kernel = {
  countByte,
  indexLines,
  findAll,
  matchLines,
  narrowUtf16,
  scanCsv,
  indexCsv,
  residentBuffers: [],
  rows: undefined,
};

function countByte(bytes: Buffer, byte: number): number {
  let count = 0;
  for (let index = bytes.indexOf(byte); index >= 0; index = bytes.indexOf(byte, index + 1)) count++;
  return count;
}

function indexLines(bytes: Buffer, { terminator, dropsCr }: LineSyntax): RecordIndex {
  const table: number[] = [];
  for (let start = 0, line = 0; start < bytes.length; line++) {
    const stop = bytes.indexOf(terminator, start);
    const next = stop < 0 ? bytes.length : stop + 1;
    let end = stop < 0 ? next : stop;
    if (dropsCr && stop > start && bytes[stop - 1] === CR) end--;
    table.push(start, end, next, line);
    start = next;
  }
  return { table: new Int32Array(table), lineCount: table.length / STRIDE };
}

function findAll(bytes: Buffer, needle: Needle): Int32Array {
  const haystack = needle.ignoresCase ? Buffer.from(bytes.map(toLowerCase)) : bytes;
  // It looks for the first stretch that has no range, and compares the rest.
  const { spreads } = needle;
  const from = spreads.indexOf(0);
  const to = spreads.findIndex((spread, index) => index > from && spread > 0);
  const plain = needle.bytes.subarray(from, to < 0 ? undefined : to);
  const isAt = (start: number): boolean =>
    plain.length === spreads.length || spreads.every((_, index) => needle.takes(index, bytes[start + index]));
  const found: number[] = [];
  for (let index = haystack.indexOf(plain, from); index >= 0; index = haystack.indexOf(plain, index + 1)) {
    if (isAt(index - from)) found.push(index - from);
  }
  return new Int32Array(found);
}

function toLowerCase(byte: number): number {
  return byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte;
}

function matchLines(bytes: Buffer, syntax: LineSyntax, needle: Needle): RecordIndex {
  const { table } = indexLines(bytes, syntax);
  const rows: number[] = [];
  let row = 0;
  for (const index of findAll(bytes, needle)) {
    while (table[row * STRIDE + NEXT] <= index) row++;
    if (rows.at(-1) !== row && index < table[row * STRIDE + END]) rows.push(row);
  }
  return { table: pickRows(table, rows), lineCount: table.length / STRIDE };
}

function narrowUtf16(bytes: Buffer, isBigEndian: boolean): Buffer {
  const narrowed = Buffer.allocUnsafe(bytes.length >> 1);
  const [low, high] = isBigEndian ? [1, 0] : [0, 1];
  for (let unit = 0; unit < narrowed.length; unit++)
    narrowed[unit] = bytes[unit * 2 + high] ? 0x80 : Math.min(0x80, bytes[unit * 2 + low]);
  return narrowed;
}

function scanCsv(bytes: Buffer, syntax: CsvSyntax, initial: number): CsvScan {
  let state = initial;
  let boundary = -1;
  let opening = 0;
  let spansLines = false;
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index];
    const isBreak = byte === LF || byte === CR;
    const next = nextCsvState(state, byte, syntax);
    if (state === AFTER_QUOTE && next === UNQUOTED && spansLines) break;
    if (state === CELL_START && next === QUOTED) {
      opening = index + 1;
      spansLines = false;
    }
    state = next;
    if (isBreak && state === CELL_START) boundary = index + 1;
    else spansLines ||= isBreak;
  }
  return { boundary, state, opening };
}

function indexCsv(bytes: Buffer, syntax: CsvSyntax): CsvIndex {
  return walkCsv(bytes, syntax, {
    next: (state, byte) => nextCsvState(state, byte, syntax),
    endsCell: (state, byte) => state === CELL_START && byte === syntax.separator,
  });
}
