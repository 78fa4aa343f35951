import { joinCells } from '../../csv/write-cell.js';
import type { Serialization } from './format.js';

/** Short lines can become very long ones, so they are given in pieces of about this length. */
const PIECE_LENGTH = 64 * 1024;

/**
 * Makes lines of CSV what they would have been under the final columns. `places` has, for each cell of a line, its index
 * among those. The quoting must not be `sparing`, which leaves a quote at the start of a cell in doubt.
 */
export function* rearrangeLines(lines: Buffer, places: readonly number[], style: Serialization): Generator<Buffer> {
  const { columns = [], separator, lineEnd, quoting, nullAs } = style;
  if (places.length === columns.length && places.every((place, index) => place === index)) return yield lines;
  const text = lines.toString();
  const cells = columns.map(() => nullAs ?? '');
  let piece = '';
  for (let start = 0; start < text.length; ) {
    for (let index = 0; index < Math.max(1, places.length); index++) {
      const isQuoted = quoting === 'safe' && text[start] === '"';
      const terminator = index < places.length - 1 ? separator : lineEnd;
      const end = text.indexOf(terminator, isQuoted ? endOfQuoted(text, start) : start);
      const cell = text.slice(start, end);
      if (index < places.length) cells[places[index]] = isQuoted && index === 0 ? withoutGuard(cell, nullAs) : cell;
      start = end + terminator.length;
    }
    piece += joinCells(cells, style) + lineEnd;
    if (piece.length < PIECE_LENGTH && start < text.length) continue;
    yield Buffer.from(piece);
    piece = '';
  }
}

function endOfQuoted(text: string, start: number): number {
  let end = start;
  while (text[end] === '"') end = text.indexOf('"', end + 1) + 1;
  return end;
}

/** Takes off the quotes that `joinCells` gave a first cell for the sake of its whole line. */
function withoutGuard(cell: string, nullAs: string | undefined): string {
  const content = cell.slice(1, -1);
  return (content === '' || content === '\\.') && content !== nullAs ? content : cell;
}
