import type { Bookmark } from '../checkpoint/bookmark.js';
import { FINGERPRINT_BYTES } from '../checkpoint/fingerprint-bytes.js';
import type { Store } from '../sources/bytes/store.js';
import { openFileStore } from '../sources/files/file-store.js';
import { Seeker } from '../sources/seek.js';
import type { Detection } from '../text/detection/detect-layout.js';
import { leavesRecordOpen } from '../text/framing/multiline-framing.js';
import { type Position, reaches } from '../text/framing/position.js';
import type { Cutting, Span } from './cutting.js';
import type { InputRange, OpenInput, Task } from './task.js';

/** A store over a network needs several cuts under way at once. */
const CUTS_AHEAD = 4;

/** The ranges of an input that each can read for itself. */
export async function* cutStore(
  name: string | undefined,
  store: Store,
  { format, start: top, firstBytes }: Detection & { firstBytes: Buffer },
  cutting: Cutting,
  bookmark: Bookmark | undefined,
): AsyncGenerator<Task> {
  const { counts, opening } = cutting;
  const seeker = new Seeker(store, format, opening.signal, firstBytes);
  const peek = (offset: number, length: number): Promise<Buffer> =>
    seeker.read(offset, Math.min(store.size, offset + length));
  const origin = bookmark?.hasStarted ? await bookmark.resume(format, peek) : top;
  const needsLine = bookmark !== undefined || cutting.locates;
  const span = await findSpan(seeker, origin, cutting.span, store.size, needsLine);
  const chunkSize = cutting.chooseChunkSize(span.end - span.start);
  const isFromTop = origin === top && span.start === top.offset;
  counts.passOver(isFromTop ? top : undefined, store.size - (span.end - span.start));

  const input: OpenInput = {
    name,
    format,
    bookmark,
    counted: span.line === undefined ? undefined : { offset: span.start, line: span.line },
    async countLinesBefore(offset) {
      const known = input.counted && input.counted.offset <= offset ? input.counted : origin;
      // The error may come after the file has been closed.
      const again = store.locator.kind === 'file' ? await openFileStore(store.locator.path, store.size) : store;
      const walked = new Seeker(again, format, opening.signal).walk(known, { offset, line: 0 });
      return (await walked.finally(() => again.close())).line;
    },
  };
  let line = span.line;
  for await (const { start, end } of cutPoints(seeker, span.start, span.end, chunkSize)) {
    const range: InputRange = {
      input,
      file: name,
      format,
      index: counts.nextIndex(),
      start,
      end,
      inputSize: store.size,
      linesBefore: line,
    };
    line =
      cutting.countsLines && end < span.end
        ? (await seeker.walk({ offset: start, line: line as number }, { offset: end, line: 0 })).line
        : undefined;
    if (bookmark) {
      const tail = await seeker.read(Math.max(0, end - FINGERPRINT_BYTES), end);
      range.fingerprint = bookmark.reach({ offset: end, line: Number.NaN }, tail, format);
      if (
        format.layout.recordEnd &&
        end === store.size &&
        leavesRecordOpen(format.framing, await store.read(start, end))
      )
        bookmark.noteOpenRecord();
    }
    yield { range, body: { locator: store.locator } };
  }
}

/** The bytes that hold the records of a span. `line` is that of its start, if it is needed or came for free. */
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

/** Cuts `[start, end)` at the first record start from each multiple of `chunkSize`. No range is empty. */
export async function* cutPoints(
  seeker: Seeker,
  start: number,
  end: number,
  chunkSize: number,
): AsyncGenerator<{ start: number; end: number }> {
  for (let previous = start; previous < end; ) {
    const nominal = (Math.floor(previous / chunkSize) + 1) * chunkSize;
    for (let ahead = 0; ahead < CUTS_AHEAD && nominal + ahead * chunkSize < end; ahead++)
      seeker.prepare(nominal + ahead * chunkSize);
    const cut = nominal >= end ? end : Math.min(end, await seeker.firstStart(nominal, previous));
    yield { start: previous, end: cut };
    previous = cut;
  }
}
