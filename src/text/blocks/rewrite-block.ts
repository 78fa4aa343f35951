import { CR, LF } from '../../bytes/ascii.js';
import { END, NEXT, START, STRIDE } from '../../bytes/record-table.js';
import { utf8 } from '../encoding/unicode-codecs.js';
import { MultilineFraming } from '../framing/multiline-framing.js';
import { createFraming, multilineOption } from '../layout/layout.js';
import type { Block } from './block.js';

const NEWLINE = Buffer.of(LF);

/** Puts `\n` between the lines of each multi-line record, whatever ended them in the file. */
export function joinLines(block: Block): Block {
  const { framing, codec } = block.range.format;
  if (!(framing instanceof MultilineFraming)) return block;
  if (framing.lines.lineSyntax?.terminator === LF && !block.data.includes(CR)) return block;
  const newline = codec.encode('\n');
  const { data, table } = block;
  return rewriteRecords(block, (row) => {
    const record = data.subarray(table[row * STRIDE + START], table[row * STRIDE + NEXT]);
    const lines = framing.lines.index(record).table;
    const parts: Buffer[] = [];
    for (let entry = 0; entry < lines.length; entry += STRIDE) {
      parts.push(newline, record.subarray(lines[entry + START], lines[entry + END]));
    }
    return Buffer.concat(parts.slice(1));
  });
}

/** The block in UTF-8, or `undefined` where a record is invalid and may not be replaced. */
export function transcodeBlock(block: Block, replaces: boolean): Block | undefined {
  const { codec, layout } = block.range.format;
  const convert = (bytes: Buffer): Buffer | undefined =>
    codec.toUtf8(bytes) ?? (replaces ? Buffer.from(codec.decode(bytes)) : undefined);
  if (block.isAsRead && layout.newline && !multilineOption(layout)) {
    const data = convert(block.data);
    if (!data) return undefined;
    const { table } = createFraming({ ...layout, delimiter: Buffer.from(layout.newline) }, utf8).index(data);
    // The counts differ only where an encoding can hide a line end inside a record, as UTF-7 can.
    if (table.length === block.table.length) return block.rewrite(data, table);
  }
  const records = Array.from({ length: block.count }, (_, row) => convert(block.peek(row)));
  return records.includes(undefined) ? undefined : rewriteRecords(block, (row) => records[row] as Buffer);
}

function rewriteRecords(block: Block, rewrite: (row: number) => Buffer): Block {
  const table = block.table.slice();
  const parts: Buffer[] = [];
  let index = 0;
  for (let row = 0; row < block.count; row++) {
    const record = rewrite(row);
    table.set([index, index + record.length, index + record.length + 1], row * STRIDE);
    parts.push(record, NEWLINE);
    index += record.length + 1;
  }
  return block.rewrite(Buffer.concat(parts), table);
}
