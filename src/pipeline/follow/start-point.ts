import type { Seeker } from '../../sources/seek.js';
import type { Detection } from '../../text/detect-layout.js';
import type { Position } from '../../text/position.js';

/** Where the last whole lines of a file start. Every line is counted, so that later ones have their true numbers. */
export async function findLastLines(
  seeker: Seeker,
  { format, start }: Detection,
  size: number,
  lines: number,
): Promise<Position> {
  const end = await seeker.walk(start, { offset: size, line: 0 });
  const last = await seeker.read(Math.max(start.offset, size - format.framing.terminatorLength), size);
  const wholeLines = end.line - (format.framing.countBreaks(last).isOpen ? 1 : 0);
  return wholeLines - lines === end.line ? end : seeker.walk(start, { offset: 0, line: wholeLines - lines });
}
