import type { Bookmark } from '../checkpoint/bookmark.js';
import { FINGERPRINT_BYTES } from '../checkpoint/fingerprint-bytes.js';
import type { Detection } from '../detection/detect-layout.js';
import { Refusal } from '../errors/fault.js';
import { printable } from '../errors/printable.js';
import { withFile } from '../errors/with-file.js';
import { isZip } from '../sources/compression/signatures.js';
import type { Found, FoundMember } from '../sources/listing/list-inputs.js';
import { type Bytes, detect, openBytes } from '../sources/open-input.js';
import { isValueSource } from '../sources/streams/value-source.js';
import { cutFetched } from './cut-fetched.js';
import { cutQueue } from './cut-queue.js';
import { cutStore } from './cut-store.js';
import { cutValues, framesOwnRecords } from './cut-values.js';
import type { Cutting } from './cutting.js';
import { resumeInStore } from './stored-input.js';
import type { Task } from './task.js';
import { PROBE_BYTES, takeWholeFile } from './whole-file.js';

/**
 * Gives the ranges of one input, from its start or from its bookmark. If the input is an archive, `readMember` gives
 * the ranges of each file in it.
 */
export async function* readInput(
  found: Found,
  cutting: Cutting,
  bookmark: Bookmark | undefined,
  readMember: (member: FoundMember) => AsyncIterable<Task>,
): AsyncGenerator<Task> {
  if (found.kind === 'stream' && isValueSource(found.stream) && !framesOwnRecords(cutting.opening.reading))
    return yield* cutValues(found.stream, cutting);
  const isWhole = found.kind === 'file' && found.stats.isFile() && cutting.takesWhole?.(found.stats.size);
  const opened = await openBytes(found, isWhole ? { ...cutting.opening, probeBytes: PROBE_BYTES } : cutting.opening);
  cutting.open.add(opened);
  let users = 1;
  const release = async (): Promise<void> => {
    if (--users === 0 && cutting.open.delete(opened)) await opened.close();
  };
  try {
    let bytes = opened;
    if (found.kind === 'url' && bookmark) {
      if (bookmark.isSpentAt(opened.version)) return await passOverSpent(found.name, opened, cutting, bookmark);
      if (bookmark.isCheckedInTurn)
        bytes = await (await import('../checkpoint/check-in-passing.js')).checkInPassing(opened, found.name, bookmark);
      bookmark.noteOpened(opened);
    }
    if (bytes.warning && !bookmark?.hasStarted) cutting.warn(`${printable(`${found.name}`)}: ${bytes.warning}`);
    if (bytes.store && isZip(bytes.firstBytes)) {
      const { store } = bytes;
      const members = await (await import('../sources/zip/list-zip.js')).listZip(store);
      if (bookmark)
        throw new Refusal(
          'ERR_CORRUPT_INPUT',
          'This is a zip archive, which checkpoint can read only as a local file. Download it first.',
        );
      if (members.length === 0)
        cutting.warn(
          `${printable(`${found.name}`)}: The zip holds no files to read. Hidden files and links are passed over.`,
        );
      for (const { path, read } of members)
        yield* readMember({ kind: 'member', name: `${found.name}/${path}`, read: (signal) => read(store, signal) });
      return;
    }
    const detection = await detect(bytes, cutting.opening.reading);
    acceptDetection(detection, found.name, cutting, bookmark);
    if (bookmark) bookmark.firstBytes = Buffer.from(detection.firstBytes.subarray(0, FINGERPRINT_BYTES));
    if (found.kind === 'url') cutting.counts.expect(bytes.size);
    const { locator, compression, size } = bytes;
    if (isWhole && locator && compression) {
      await bytes.queue?.close();
      users++;
      return yield { ...takeWholeFile(found.name, { locator, compression, size }, detection, cutting), release };
    }
    if (!bytes.store) return yield* cutQueue(found.name, bytes, detection, cutting, bookmark);
    const stored = await resumeInStore(found.name, bytes.store, detection, cutting.opening.signal, bookmark);
    if (found.kind === 'url') return yield* cutFetched(stored, cutting);
    for await (const task of cutStore(stored, cutting)) {
      users++;
      yield { ...task, release };
    }
  } catch (thrown) {
    throw withFile(thrown, found.name);
  } finally {
    await release();
  }
}

/**
 * Counts a URL that an earlier run read to its end, without reading its records again. Its first bytes are still
 * examined, since the run reports the encoding of its first input. That is left out if they would have to be
 * decompressed.
 */
async function passOverSpent(name: string, bytes: Bytes, cutting: Cutting, bookmark: Bookmark): Promise<void> {
  if (!bytes.compression) acceptDetection(await detect(bytes, cutting.opening.reading), name, cutting, bookmark);
  cutting.counts.expect(bytes.size);
  cutting.counts.passOver(undefined, bytes.size ?? 0);
}

/** Checks what was detected against the pipeline, and tells the caller of any guess. */
export function acceptDetection(
  { format, warnings }: Detection,
  name: string | undefined,
  cutting: Cutting,
  bookmark?: Bookmark,
): void {
  cutting.counts.encoding ??= format.layout.encoding;
  if (format.layout.csv) cutting.acceptDialect(format.layout.csv);
  if (bookmark?.hasStarted) return;
  for (const warning of warnings) cutting.warn(name === undefined ? warning : `${printable(name)}: ${warning}`);
}
