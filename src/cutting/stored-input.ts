import type { Bookmark } from '../checkpoint/bookmark.js';
import { FINGERPRINT_BYTES } from '../checkpoint/fingerprint-bytes.js';
import type { Detection } from '../detection/detect-layout.js';
import type { Store } from '../sources/bytes/store.js';
import { openFileStore } from '../sources/files/file-store.js';
import { Seeker } from '../sources/seek.js';
import { leavesRecordOpen } from '../text/framing/multiline-framing.js';
import type { Position } from '../text/framing/position.js';
import type { Cutting } from './cutting.js';
import type { InputRange, OpenInput, Task } from './task.js';

/** An input that can be read from any offset. */
export interface StoredInput {
  store: Store;
  seeker: Seeker;
  input: OpenInput;
  /** The position of the input's first record. */
  top: Position;
  /** Where reading begins: at the input's bookmark, or at `top` if it has none. */
  known: Position;
}

export async function resumeInStore(
  name: string | undefined,
  store: Store,
  { format, start: top, firstBytes }: Detection & { firstBytes: Buffer },
  signal: AbortSignal,
  bookmark: Bookmark | undefined,
): Promise<StoredInput> {
  const seeker = new Seeker(store, format, signal, firstBytes);
  const peek = (offset: number, length: number): Promise<Buffer> =>
    seeker.read(offset, Math.min(store.size, offset + length));
  const known = bookmark?.hasStarted ? await bookmark.resume(format, peek) : top;
  const input: OpenInput = {
    name,
    format,
    bookmark,
    counted: undefined,
    async countLinesBefore(offset) {
      const from = input.counted && input.counted.offset <= offset ? input.counted : known;
      // The file is opened again, since the error whose line is wanted may come after it has been closed.
      const again = store.locator.kind === 'file' ? await openFileStore(store.locator.path, store.size) : undefined;
      const walked = new Seeker(again ?? store, format, signal).walk(from, { offset, line: 0 });
      return (await walked.finally(() => again?.close())).line;
    },
  };
  return { store, seeker, input, top, known };
}

/** Reads the bytes just before an offset, from which a bookmark makes its fingerprint. */
export function readTail({ seeker }: StoredInput, offset: number): Promise<Buffer> {
  return seeker.read(Math.max(0, offset - FINGERPRINT_BYTES), offset);
}

/** The task of a range that reads its own bytes. */
export async function createReadingTask(
  stored: StoredInput,
  { start, end }: { start: number; end: number },
  linesBefore: number | undefined,
  { counts }: Cutting,
): Promise<Task> {
  const { store, input } = stored;
  const { name: file, format, bookmark } = input;
  const index = counts.nextIndex();
  const range: InputRange = { input, file, format, index, start, end, inputSize: store.size, linesBefore };
  if (bookmark) {
    range.fingerprint = bookmark.reach({ offset: end, line: Number.NaN }, await readTail(stored, end), format);
    if (format.layout.recordEnd && end === store.size && leavesRecordOpen(format.framing, await store.read(start, end)))
      bookmark.noteOpenRecord();
  }
  return { range, body: { locator: store.locator } };
}
