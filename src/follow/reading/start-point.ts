import { firstRowReaching, LINE, NEXT, START, STRIDE } from '../../bytes/record-table.js';
import type { Detection } from '../../detection/detect-layout.js';
import type { Store } from '../../sources/bytes/store.js';
import { scanRange } from '../../sources/read-range.js';
import { Seeker } from '../../sources/seek.js';
import type { Framing } from '../../text/framing/framing.js';
import { countLines, findBound, type Position } from '../../text/framing/position.js';
import { type Piece, Splitter } from '../../text/framing/splitter.js';

/**
 * Where to start so as to deliver a file's last whole lines. That is at the start of the record that holds the first of
 * them, and never inside a record that is known to be unfinished. Every line is counted, so that later ones have their
 * true numbers.
 */
export async function findLastLines(
  store: Store,
  { format, start }: Detection,
  lines: number,
  signal: AbortSignal,
): Promise<Position> {
  const { framing, layout, codec } = format;
  const { size } = store;
  const seeker = new Seeker(store, format, signal);
  const end = await seeker.walk(start, { offset: size, line: 0 });
  const last = await seeker.read(Math.max(start.offset, size - framing.terminatorLength), size);
  const wantedLine = end.line - (framing.countBreaks(last).isOpen ? 1 : 0) - lines;
  const mayEndInsideRecord = layout.recordEnd !== undefined || layout.csv !== undefined;
  if (wantedLine === end.line && !mayEndInsideRecord) return end;

  const splitter = new Splitter(framing, start.offset, layout.maxRecordBytes);
  let position = start;
  /** Returns whether the wanted line lies among these pieces. */
  const walkOver = (pieces: Iterable<Piece>): boolean => {
    for (const piece of pieces) {
      if (piece.kind === 'oversize') continue;
      const isRecords = piece.kind === 'records';
      const line = position.line + (isRecords ? countLines(piece.bytes, framing) : piece.lineCount);
      if (line > wantedLine) {
        if (isRecords) position = findRecordWith(wantedLine, piece.bytes, position, framing);
        return true;
      }
      position = { offset: piece.offset + (isRecords ? piece.bytes.length : 0), line };
    }
    return false;
  };
  if (await scanRange(store.locator, start.offset, size, signal, (chunk) => walkOver(splitter.push(chunk))))
    return position;
  // A half-written line may already show that it starts a record.
  if (layout.recordStart) walkOver(splitter.end());
  // A row of CSV that ends in CR is held back for a possible LF, but is finished unless a quote is open.
  const isFinished = layout.csv && wantedLine === end.line && [...splitter.push(codec.encode('\n'))].length > 0;
  return isFinished ? end : position;
}

/**
 * The start of the record that holds a line, or of the next one if no record does. `bytes` are whole records at
 * `start`.
 */
function findRecordWith(line: number, bytes: Buffer, start: Position, framing: Framing): Position {
  const { table } = framing.index(bytes);
  const entry = (firstRowReaching(table, LINE, line - start.line + 1) - 1) * STRIDE;
  if (entry >= 0) {
    const found = { offset: start.offset + table[entry + START], line: start.line + table[entry + LINE] };
    if (found.line + countLines(bytes.subarray(table[entry + START], table[entry + NEXT]), framing) > line)
      return found;
  }
  return findBound(bytes, start, { offset: 0, line }, framing);
}
