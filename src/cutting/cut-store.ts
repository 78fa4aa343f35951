import type { Seeker } from '../sources/seek.js';
import { type Position, reaches } from '../text/framing/position.js';
import type { Cutting, Span } from './cutting.js';
import { createReadingTask, type StoredInput } from './stored-input.js';
import type { Task } from './task.js';

/** A store over a network needs several cuts under way at once. */
const CUTS_AHEAD = 4;

/** Cuts an input that can be read from any offset into ranges that read their own bytes. */
export async function* cutStore(stored: StoredInput, cutting: Cutting): AsyncGenerator<Task> {
  const { store, seeker, input, top, known } = stored;
  const needsLine = input.bookmark !== undefined || cutting.locates;
  const span = await findSpan(seeker, known, cutting.span, store.size, needsLine);
  const chunkSize = cutting.chooseChunkSize(span.end - span.start);
  const sizeWith = (bytesLeft: number): number => cutting.shortenNearEnd(chunkSize, bytesLeft);
  const isFromTop = known === top && span.start === top.offset;
  cutting.counts.passOver(isFromTop ? top : undefined, store.size - (span.end - span.start));
  let { line } = span;
  if (line !== undefined) input.counted = { offset: span.start, line };
  for await (const cut of cutPoints(seeker, span.start, span.end, sizeWith)) {
    const linesBefore = line;
    line =
      cutting.countsLines && cut.end < span.end
        ? (await seeker.walk({ offset: cut.start, line: line as number }, { offset: cut.end, line: 0 })).line
        : undefined;
    yield await createReadingTask(stored, cut, linesBefore, cutting);
  }
}

/**
 * Finds the offsets between which the records of a span lie. `line` is the line count at the start, and is known only
 * if it is needed or was counted on the way.
 */
export async function findSpan(
  seeker: Seeker,
  origin: Position,
  { from, to }: Span,
  size: number,
  needsLine: boolean,
): Promise<{ start: number; end: number; line: number | undefined }> {
  const hasLastLine = Number.isFinite(to.line);
  const walks = needsLine || hasLastLine || from.line > origin.line || reaches(origin, from);
  const first = walks ? await seeker.walk(origin, from) : undefined;
  const start = first?.offset ?? (await seeker.firstStart(from.offset, origin.offset));
  const end =
    first && hasLastLine
      ? (await seeker.walk(first, to)).offset
      : await seeker.firstStart(Math.min(to.offset, size), start);
  return { start, end, line: first?.line };
}

/**
 * Cuts `[start, end)` at the first record start at or after each multiple of the size that `sizeWith` gives. No range
 * is empty. Cutting stops early if `findCut` returns `undefined`. The default `findCut` assumes that a record starts at
 * `end`.
 */
export async function* cutPoints(
  seeker: Seeker,
  start: number,
  end: number,
  sizeWith: (bytesLeft: number) => number,
  findCut = async (offset: number, previous: number): Promise<number | undefined> =>
    offset === end ? end : Math.min(end, await seeker.firstStart(offset, previous)),
): AsyncGenerator<{ start: number; end: number }> {
  const nominalAfter = (offset: number): number => {
    const size = sizeWith(end - offset);
    return (Math.floor(offset / size) + 1) * size;
  };
  for (let previous = start; previous < end; ) {
    const nominal = nominalAfter(previous);
    for (let ahead = 0, later = nominal; ahead < CUTS_AHEAD && later < end; ahead++, later = nominalAfter(later))
      seeker.prepare(later);
    const cut = await findCut(Math.min(nominal, end), previous);
    if (cut === undefined) return;
    yield { start: previous, end: cut };
    previous = cut;
  }
}
