import { firstRowReaching, LINE, START, STRIDE } from '../../bytes/record-table.js';
import type { Framing } from './framing.js';

/** The start of a record, and the lines before it. */
export interface Position {
  offset: number;
  line: number;
}

/** The first record that starts at or after both `offset` and `line`, or with `either`, after one of them. */
export interface Bound extends Position {
  either?: boolean;
}

export function reaches({ offset, line }: Position, bound: Bound): boolean {
  return bound.either ? offset >= bound.offset || line >= bound.line : offset >= bound.offset && line >= bound.line;
}

export function countLines(bytes: Buffer, framing: Framing): number {
  const { breaks, isOpen } = framing.countBreaks(bytes);
  return isOpen ? breaks + 1 : breaks;
}

/** Finds a bound among whole records that lie at `start`; their end, where none of them reaches it. */
export function findBound(bytes: Buffer, start: Position, bound: Bound, framing: Framing): Position {
  const { table, lineCount } = framing.index(bytes);
  const rows = [
    firstRowReaching(table, START, bound.offset - start.offset),
    firstRowReaching(table, LINE, bound.line - start.line),
  ];
  const entry = (bound.either ? Math.min(...rows) : Math.max(...rows)) * STRIDE;
  return {
    offset: start.offset + (table[entry + START] ?? bytes.length),
    line: start.line + (table[entry + LINE] ?? lineCount),
  };
}
