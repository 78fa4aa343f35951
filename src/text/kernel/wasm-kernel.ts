import { STRIDE } from '../record-table.js';
import { KERNEL_BASE64 } from './binary.js';
import { jsKernel } from './js-kernel.js';
import { type Kernel, RESIDENT_BYTES } from './kernel.js';
import type { Needle } from './needle.js';

type Export = (...parameters: (number | boolean)[]) => number;

// Node's type definitions leave WebAssembly out.
declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Memory: new (limits: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: Record<string, Export> };
};

// The memory never grows, since growing would detach the resident buffers. Pages count only once touched.
const PAGE = 65536;
const INPUT_BYTES = RESIDENT_BYTES + PAGE;
const NEEDLE_BYTES = 4096;
const NEEDLE = 1024;
const RESIDENT_COUNT = 4;
// These mirror assembly/vectors.ts.
const MOST_ROWS = 160 * 1024;
const MOST_CELLS = 640 * 1024;
// A slot is an input, and room for its results. Slot 0 takes copies of other buffers. Room for the densest input
// would make the memory so large that V8 collects garbage for its sake, so such input goes to the twin.
const TABLE = INPUT_BYTES + PAGE;
const CELLS = TABLE + MOST_ROWS * STRIDE * 4 + PAGE;
const SLOT_BYTES = CELLS + MOST_CELLS * 4 + PAGE;
const SCRATCH = PAGE;
const PAGES = (SCRATCH + SLOT_BYTES * (1 + RESIDENT_COUNT)) / PAGE;

/** Throws where WebAssembly, its SIMD instructions or the address space for its memory are missing. */
export function createWasmKernel(): Kernel {
  const memory = new WebAssembly.Memory({ initial: PAGES, maximum: PAGES });
  const module = new WebAssembly.Module(Buffer.from(KERNEL_BASE64, 'base64'));
  const wasm = new WebAssembly.Instance(module, { env: { memory } }).exports;
  const { buffer } = memory;
  const heap = new Uint8Array(buffer);

  const fits = (bytes: Buffer, needleBytes = 0): boolean => bytes.length <= INPUT_BYTES && needleBytes <= NEEDLE_BYTES;
  const slotFor = (bytes: Buffer, borrows = false): number =>
    borrows && bytes.buffer === buffer ? bytes.byteOffset - ((bytes.byteOffset - SCRATCH) % SLOT_BYTES) : SCRATCH;
  const result = (slot: number, area: number, count: number): Int32Array => {
    const view = new Int32Array(buffer, slot + area, count);
    return slot === SCRATCH ? view.slice() : view;
  };
  const place = (bytes: Buffer): number => {
    if (bytes.buffer === buffer) return bytes.byteOffset;
    heap.set(bytes, SCRATCH);
    return SCRATCH;
  };
  const placeNeedle = ({ bytes, mask, probeA, probeB }: Needle): number[] => {
    heap.set(bytes, NEEDLE);
    heap.set(mask, NEEDLE + bytes.length);
    return [NEEDLE, bytes.length, probeA, probeB];
  };

  return {
    residentBuffers: Array.from({ length: RESIDENT_COUNT }, (_, slot) =>
      Buffer.from(buffer, SCRATCH + (slot + 1) * SLOT_BYTES, RESIDENT_BYTES),
    ),
    countByte(bytes, byte) {
      return fits(bytes) ? wasm.countByte(place(bytes), bytes.length, byte) : jsKernel.countByte(bytes, byte);
    },
    indexLines(bytes, syntax, borrows) {
      if (!fits(bytes)) return jsKernel.indexLines(bytes, syntax);
      const slot = slotFor(bytes, borrows);
      const rows = wasm.indexLines(place(bytes), bytes.length, syntax.terminator, syntax.dropsCr, slot + TABLE);
      return rows < 0 ? jsKernel.indexLines(bytes, syntax) : result(slot, TABLE, rows * STRIDE);
    },
    findAll(bytes, needle) {
      if (!fits(bytes, needle.bytes.length)) return jsKernel.findAll(bytes, needle);
      // A match at every byte still fits, in the room of the table and the cells together.
      return result(SCRATCH, TABLE, wasm.findAll(place(bytes), bytes.length, ...placeNeedle(needle), SCRATCH + TABLE));
    },
    matchLines(bytes, syntax, needle) {
      if (!fits(bytes, needle.bytes.length)) return jsKernel.matchLines(bytes, syntax, needle);
      const { terminator, dropsCr } = syntax;
      const rows = wasm.matchLines(
        place(bytes),
        bytes.length,
        terminator,
        dropsCr,
        ...placeNeedle(needle),
        SCRATCH + TABLE,
      );
      if (rows < 0) return jsKernel.matchLines(bytes, syntax, needle);
      return { table: result(SCRATCH, TABLE, rows * STRIDE), lineCount: wasm.matchedLineCount() };
    },
    narrowUtf16(bytes, isBigEndian) {
      if (!fits(bytes)) return jsKernel.narrowUtf16(bytes, isBigEndian);
      wasm.narrowUtf16(place(bytes), bytes.length >> 1, isBigEndian, SCRATCH + TABLE);
      return Buffer.from(new Uint8Array(buffer, SCRATCH + TABLE, bytes.length >> 1));
    },
    scanCsv(bytes, syntax, state) {
      if (!fits(bytes)) return jsKernel.scanCsv(bytes, syntax, state);
      const { separator, quote, trims } = syntax;
      const boundary = wasm.scanCsv(place(bytes), bytes.length, separator, quote, syntax.escape, trims, state);
      return { boundary, state: wasm.csvState(), opening: wasm.csvOpening() };
    },
    indexCsv(bytes, syntax, borrows) {
      if (!fits(bytes)) return jsKernel.indexCsv(bytes, syntax);
      const { separator, quote, trims } = syntax;
      const slot = slotFor(bytes, borrows);
      const rows = wasm.indexCsv(
        place(bytes),
        bytes.length,
        separator,
        quote,
        syntax.escape,
        trims,
        slot + TABLE,
        slot + CELLS,
      );
      if (rows < 0) return jsKernel.indexCsv(bytes, syntax);
      return {
        table: result(slot, TABLE, rows * STRIDE),
        cells: result(slot, CELLS, wasm.csvCellCount()),
        lineCount: wasm.csvLineCount(),
      };
    },
  };
}
