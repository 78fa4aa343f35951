import { LINE, STRIDE } from '../bytes/record-table.js';
import { quoted } from '../errors/printable.js';
import { separatorOf } from '../kernel/csv-syntax.js';
import type { Block } from '../text/blocks/block.js';
import type { CsvDialect } from '../text/layout/csv-dialect.js';
import type { CsvCursor } from './cursor.js';

/** Logs, and files with other separators than these, are often written with no regard for quotes. */
export function isOftenUnquoted({ syntax, fieldsLine }: CsvDialect): boolean {
  return fieldsLine !== undefined || ![',', ';'].includes(separatorOf(syntax));
}

/**
 * In a file that is never quoted, a cell that starts with a quote swallows the lines up to one that ends with a quote.
 * Returns a warning for the first row of which every line would be a whole row too.
 */
export function findJoinedRow(block: Block, cursor: CsvCursor): { offset: number; warning: string } | undefined {
  const { table, lineCount, count, schema } = cursor;
  for (let row = 0; row < count && lineCount > count; row++) {
    if ((table[(row + 1) * STRIDE + LINE] ?? lineCount) - table[row * STRIDE + LINE] < 2) continue;
    const lines = cursor.textOf(row).split(/\r\n?|\n/);
    const widths = new Set(lines.map((line) => line.split(separatorOf(schema.dialect.syntax)).length));
    if (widths.size > 1 || widths.has(1) || (schema.width >= 0 && !widths.has(schema.width))) continue;
    const { file } = block.range;
    const offset = block.offsetOf(row);
    const warning =
      `${file === undefined ? '' : `${file}: `}A quote has joined ${lines.length} lines that each look like a row, ` +
      `starting at byte ${offset} with ${quoted(lines[0])}. ` +
      'If quotes are plain data, set quote: false.';
    return { offset, warning };
  }
  return undefined;
}
