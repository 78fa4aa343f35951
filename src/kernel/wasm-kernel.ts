import { CR } from '../bytes/ascii.js';
import { END, type RecordIndex, STRIDE } from '../bytes/record-table.js';
import { KERNEL_BASE64 } from './binary.js';
import { CELL_START, type CsvSyntax } from './csv-syntax.js';
import { indexInParts } from './in-parts.js';
import { jsKernel } from './js-kernel.js';
import { type CsvIndex, type CsvScan, type Kernel, type LineSyntax, RESIDENT_BYTES } from './kernel.js';
import { BAY_BYTES, BAYS, CELLS, INPUT_BYTES, LEASED_BAYS, NEEDLE, NEEDLE_BYTES, PAGE, TABLE } from './memory-map.js';
import type { Needle } from './needle.js';
import { type KernelExport, RowKernel } from './row-kernel.js';

// Node's type definitions leave WebAssembly out.
declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Memory: new (limits: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: Record<string, KernelExport> };
};

// The memory never grows, since growing would detach the resident buffers. Pages count only once touched. Room for the
// indexes of the densest input would make it so large that V8 collects garbage for its sake, so such input is split.
const PAGES = (BAYS + BAY_BYTES * (1 + LEASED_BAYS)) / PAGE;

/** So many matches fit in the room of the table and the cells together. That is over half of the largest input. */
const MOST_FOUND = (BAY_BYTES - TABLE) / 4;
const FIRST_LOOK_BYTES = 2048;

/** Throws where WebAssembly, its SIMD instructions or the address space for its memory are missing. */
export function createWasmKernel(): Kernel {
  const memory = new WebAssembly.Memory({ initial: PAGES, maximum: PAGES });
  const module = new WebAssembly.Module(Buffer.from(KERNEL_BASE64, 'base64'));
  const wasm = new WebAssembly.Instance(module, { env: { memory } }).exports;
  const { buffer } = memory;
  const heap = new Uint8Array(buffer);

  const fits = (bytes: Buffer, needleBytes = 0): boolean => bytes.length <= INPUT_BYTES && needleBytes <= NEEDLE_BYTES;
  const bayFor = (bytes: Buffer, isLeased = false): number =>
    isLeased && bytes.buffer === buffer ? bytes.byteOffset - ((bytes.byteOffset - BAYS) % BAY_BYTES) : BAYS;
  const result = (bay: number, area: number, count: number): Int32Array => {
    const view = new Int32Array(buffer, bay + area, count);
    return bay === BAYS ? view.slice() : view;
  };
  const place = (bytes: Buffer): number => {
    if (bytes.buffer === buffer) return bytes.byteOffset;
    heap.set(bytes, BAYS);
    return BAYS;
  };
  const placeNeedle = ({ bytes, packed, probeA, probeB }: Needle): number[] => {
    heap.set(packed, NEEDLE);
    return [NEEDLE, bytes.length, probeA, probeB];
  };

  // Each of these gives `undefined` for bytes that are too many or too dense.
  const indexLines = (
    bytes: Buffer,
    { terminator, dropsCr }: LineSyntax,
    isLeased?: boolean,
  ): RecordIndex | undefined => {
    const bay = bayFor(bytes, isLeased);
    const rows = fits(bytes) ? wasm.indexLines(place(bytes), bytes.length, terminator, dropsCr, bay + TABLE) : -1;
    if (rows < 0) return undefined;
    return { table: result(bay, TABLE, rows * STRIDE), lineCount: rows };
  };
  const matchLines = (bytes: Buffer, { terminator, dropsCr }: LineSyntax, needle: Needle): RecordIndex | undefined => {
    if (!fits(bytes, needle.bytes.length)) return undefined;
    const rows = wasm.matchLines(place(bytes), bytes.length, terminator, dropsCr, ...placeNeedle(needle), BAYS + TABLE);
    return rows < 0 ? undefined : { table: result(BAYS, TABLE, rows * STRIDE), lineCount: wasm.matchedLineCount() };
  };
  const indexCsv = (bytes: Buffer, syntax: CsvSyntax, isLeased?: boolean): CsvIndex | undefined => {
    if (!fits(bytes)) return undefined;
    const { separator, quote, trims } = syntax;
    const bay = bayFor(bytes, isLeased);
    const rows = wasm.indexCsv(
      place(bytes),
      bytes.length,
      separator,
      quote,
      syntax.escape,
      trims,
      bay + TABLE,
      bay + CELLS,
    );
    if (rows < 0) return undefined;
    return {
      table: result(bay, TABLE, rows * STRIDE),
      cells: result(bay, CELLS, wasm.csvCellCount()),
      lineCount: wasm.csvLineCount(),
    };
  };
  const scanCsv = (bytes: Buffer, syntax: CsvSyntax, state: number): CsvScan => {
    if (!fits(bytes)) return jsKernel.scanCsv(bytes, syntax, state);
    const { separator, quote, trims } = syntax;
    const boundary = wasm.scanCsv(place(bytes), bytes.length, separator, quote, syntax.escape, trims, state);
    return { boundary, state: wasm.csvState(), opening: wasm.csvOpening() };
  };
  const lastLineEnd =
    ({ terminator }: LineSyntax) =>
    (bytes: Buffer): number =>
      bytes.lastIndexOf(terminator) + 1;

  return {
    residentBuffers: Array.from({ length: LEASED_BAYS }, (_, bay) =>
      Buffer.from(buffer, BAYS + (bay + 1) * BAY_BYTES, RESIDENT_BYTES),
    ),
    rows: new RowKernel(wasm, buffer),
    scanCsv,

    countByte(bytes, byte) {
      let count = 0;
      for (let start = 0; start < bytes.length; start += INPUT_BYTES) {
        const part = fits(bytes) ? bytes : bytes.subarray(start, start + INPUT_BYTES);
        count += wasm.countByte(place(part), part.length, byte);
      }
      return count;
    },

    indexLines(bytes, syntax, isLeased) {
      const indexPart = (part: Buffer): RecordIndex => indexLines(part, syntax) ?? jsKernel.indexLines(part, syntax);
      return indexLines(bytes, syntax, isLeased) ?? indexInParts(bytes, lastLineEnd(syntax), indexPart);
    },

    findAll(bytes, needle) {
      if (!fits(bytes, needle.bytes.length)) return jsKernel.findAll(bytes, needle);
      const findFrom = (start: number): Int32Array => {
        const part = bytes.subarray(start, start + MOST_FOUND + needle.bytes.length - 1);
        return result(BAYS, TABLE, wasm.findAll(place(part), part.length, ...placeNeedle(needle), BAYS + TABLE));
      };
      if (bytes.length <= MOST_FOUND) return findFrom(0);
      const [first, rest] = [findFrom(0), findFrom(MOST_FOUND)];
      const found = new Int32Array(first.length + rest.length);
      found.set(first);
      for (let index = 0; index < rest.length; index++) found[first.length + index] = rest[index] + MOST_FOUND;
      return found;
    },

    matchLines(bytes, syntax, needle) {
      const matchPart = (part: Buffer): RecordIndex =>
        matchLines(part, syntax, needle) ?? jsKernel.matchLines(part, syntax, needle);
      const { table, lineCount } =
        matchLines(bytes, syntax, needle) ?? indexInParts(bytes, lastLineEnd(syntax), matchPart);
      return { table, lineCount };
    },

    indexElements(bytes, commas) {
      // A short run must not cost a copy of all that follows it.
      for (let length = FIRST_LOOK_BYTES; ; length = Math.min(INPUT_BYTES, length * 32)) {
        const part = bytes.subarray(0, length);
        const rows = wasm.indexElements(place(part), part.length, commas, BAYS + TABLE);
        const table = new Int32Array(buffer, BAYS + TABLE, rows * STRIDE);
        const hasEnded = rows > 0 && table[table.length - STRIDE + END] < length / 8;
        if (hasEnded || length >= Math.min(bytes.length, INPUT_BYTES)) return table;
      }
    },

    narrowUtf16(bytes, isBigEndian) {
      if (!fits(bytes)) return jsKernel.narrowUtf16(bytes, isBigEndian);
      wasm.narrowUtf16(place(bytes), bytes.length >> 1, isBigEndian, BAYS + TABLE);
      return Buffer.from(new Uint8Array(buffer, BAYS + TABLE, bytes.length >> 1));
    },

    indexCsv(bytes, syntax, isLeased) {
      // A last CR may be half of a line end.
      const lastRowEnd = (part: Buffer): number =>
        scanCsv(part.at(-1) === CR ? part.subarray(0, -1) : part, syntax, CELL_START).boundary;
      const indexPart = (part: Buffer): CsvIndex => indexCsv(part, syntax) ?? jsKernel.indexCsv(part, syntax);
      return indexCsv(bytes, syntax, isLeased) ?? indexInParts(bytes, lastRowEnd, indexPart);
    },
  };
}
