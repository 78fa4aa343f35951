import { CR, LF } from '../bytes/ascii.js';
import {
  AFTER_QUOTE,
  CELL_START,
  type CsvSyntax,
  ESCAPED,
  FLAG_BITS,
  HAS_ESCAPES,
  IRREGULAR,
  MOST_COLUMNS,
  QUOTED,
  UNQUOTED,
} from './csv-syntax.js';
import type { CsvIndex } from './kernel.js';

export interface CsvGrammar {
  /** Gives `CELL_START` for a line break only where it ends the row. */
  next(state: number, byte: number): number;
  /** Whether the byte that led to this state was the last of a separator. */
  endsCell(state: number, byte: number): boolean;
}

/** `Kernel.indexCsv`, a byte at a time. */
export function walkCsv(bytes: Buffer, syntax: CsvSyntax, grammar: CsvGrammar): CsvIndex {
  const separatorTail = (syntax.longSeparator?.length ?? 1) - 1;
  const table: number[] = [];
  const cells: number[] = [];
  let lineCount = 0;
  for (let start = 0; start < bytes.length; ) {
    const heading = cells.push(0) - 1;
    const line = lineCount;
    let state = CELL_START;
    let flags = 0;
    let end = start;
    for (; end < bytes.length; end++) {
      const byte = bytes[end];
      const before = state;
      state = grammar.next(state, byte);
      if (before === AFTER_QUOTE && state !== CELL_START) flags |= state === QUOTED ? HAS_ESCAPES : IRREGULAR;
      if (state === UNQUOTED && byte === syntax.quote) flags |= IRREGULAR;
      if (state === ESCAPED) flags |= HAS_ESCAPES;
      if (byte === LF || byte === CR) {
        if (byte === CR || end === start || bytes[end - 1] !== CR) lineCount++;
        if (state === CELL_START) break;
      } else if (grammar.endsCell(state, byte) && cells.length - heading <= MOST_COLUMNS)
        cells.push(end - separatorTail);
    }
    const isOpen = state === QUOTED || state === ESCAPED;
    if (isOpen && bytes[end - 1] === LF) end--;
    if (isOpen && bytes[end - 1] === CR) end--;
    cells.push(end);
    cells[heading] = ((cells.length - heading - 1) << FLAG_BITS) | flags | (isOpen ? IRREGULAR : 0);
    const next = Math.min(bytes.length, end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1));
    table.push(start, end, next, line);
    if (bytes[next - 1] !== LF && bytes[next - 1] !== CR) lineCount++;
    start = next;
  }
  return { table: new Int32Array(table), cells: new Int32Array(cells), lineCount };
}
