import { noteFallBack } from '../host/debug.js';
import { CHOSEN, OUTPUT, TEMPLATE, TEMPLATE_BYTES } from './memory-map.js';
import { entriesAt, type RowKernel, type SpannedRows } from './row-kernel.js';

/** How rows become lines: the spans to write, by their index in an entry or -1, with the text before each and after all. */
export interface Template {
  spans: readonly number[];
  texts: readonly string[];
  /** Of CSV; -1 writes JSON. */
  separator: number;
  guardsFormulas: boolean;
  /** Whether cells of CSV may be quoted. */
  quotes: boolean;
}

export interface WrittenRows {
  bytes: Buffer;
  /** Where the line of each row ends. A row that was declined has no bytes. */
  ends: Int32Array;
  declined: number;
  guardedFormulas: number;
}

/** The template that each kernel has in its memory. */
const loaded = new WeakMap<RowKernel, Template>();

/** Writes at least one of the chosen rows, which are in order. One that is given as its complement is declined. */
export function writeRows(kernel: RowKernel, rows: SpannedRows, chosen: Int32Array, template: Template): WrittenRows {
  const { stride, syntax } = rows;
  const data = kernel.placeChosen(rows, chosen);
  if (data === undefined || !loadTemplate(kernel, template)) {
    noteFallBack('rows or their keys are too long for the kernel, so the plain writer takes them');
    return {
      bytes: Buffer.alloc(0),
      ends: new Int32Array(chosen.length),
      declined: chosen.length,
      guardedFormulas: 0,
    };
  }
  const count = kernel.wasm.writeRows(
    data,
    entriesAt(rows),
    stride * 4,
    chosen.length,
    template.spans.length,
    syntax?.quote ?? -2,
    syntax?.escape ?? -2,
    template.separator,
    template.guardsFormulas,
    template.quotes,
  );
  const ends = kernel.integers.slice(CHOSEN / 4, CHOSEN / 4 + count);
  const bytes = Buffer.allocUnsafeSlow(ends[count - 1]);
  bytes.set(kernel.heap.subarray(OUTPUT, OUTPUT + bytes.length));
  const declined = kernel.wasm.declinedCount();
  if (declined > 0) noteFallBack("the kernel's writer declined some rows, so the plain writer takes them");
  return { bytes, ends, declined, guardedFormulas: kernel.wasm.guardedCount() };
}

function loadTemplate(kernel: RowKernel, template: Template): boolean {
  if (template === loaded.get(kernel)) return true;
  const { spans, texts } = template;
  let address = TEMPLATE + texts.length * 12;
  if (address + Buffer.byteLength(texts.join('')) > TEMPLATE + TEMPLATE_BYTES) return false;
  for (const [column, text] of texts.entries()) {
    const length = kernel.heap.write(text, address);
    kernel.integers.set([spans[column] >= 0 ? spans[column] * 4 : -1, address, length], TEMPLATE / 4 + column * 3);
    address += length;
  }
  loaded.set(kernel, template);
  return true;
}
