import type { Store } from '../sources/bytes/store.js';
import { scanRange } from '../sources/read-range.js';
import { Seeker } from '../sources/seek.js';
import type { Detection } from '../text/detection/detect-layout.js';
import { countLines, type Position } from '../text/framing/position.js';
import { Splitter } from '../text/framing/splitter.js';

/** Where the last whole lines of a file start. Every line is counted, so that later ones have their true numbers. */
export async function findLastLines(
  store: Store,
  detection: Detection,
  lines: number,
  signal: AbortSignal,
): Promise<Position> {
  const { format, start } = detection;
  const { size } = store;
  const seeker = new Seeker(store, format, signal);
  const end = await seeker.walk(start, { offset: size, line: 0 });
  const last = await seeker.read(Math.max(start.offset, size - format.framing.terminatorLength), size);
  const wholeLines = end.line - (format.framing.countBreaks(last).isOpen ? 1 : 0);
  const found =
    wholeLines - lines === end.line ? end : await seeker.walk(start, { offset: 0, line: wholeLines - lines });
  return format.layout.recordEnd && found.offset === size ? findLastRecordEnd(store, detection, signal) : found;
}

/** A record that is still open is kept whole, or its last line would come alone. */
async function findLastRecordEnd(store: Store, { format, start }: Detection, signal: AbortSignal): Promise<Position> {
  const splitter = new Splitter(format.framing, start.offset, format.layout.maxRecordBytes);
  let { offset, line } = start;
  await scanRange(store.locator, offset, store.size, signal, (chunk) => {
    for (const piece of splitter.push(chunk)) {
      if (piece.kind === 'oversize') continue;
      offset = piece.offset + (piece.kind === 'records' ? piece.bytes.length : 0);
      line += piece.kind === 'records' ? countLines(piece.bytes, format.framing) : piece.lineCount;
    }
    return false;
  });
  return { offset, line };
}
