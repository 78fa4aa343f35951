import type { FoundFile } from '../../sources/list-inputs.js';
import { type Bytes, detect, openBytes } from '../../sources/open-input.js';
import type { Detection } from '../../text/detect-layout.js';
import type { Bookmark } from '../checkpoint/bookmark.js';
import { FINGERPRINT_BYTES } from '../checkpoint/fingerprint-bytes.js';
import { cutQueue } from '../planning/cut-queue.js';
import type { Cutting } from '../planning/cutting.js';
import { acceptDetection } from '../planning/read-input.js';
import type { Task } from '../planning/task.js';

/** The ranges of a compressed file, from its bookmark or the end of its leading hole. */
export async function* readArchive(found: FoundFile, cutting: Cutting, bookmark: Bookmark): AsyncGenerator<Task> {
  const { head, ...detection } = await detectAfterHole(found, cutting, bookmark.headOffset);
  acceptDetection(detection, found.name, cutting, bookmark);
  bookmark.head = Buffer.from(head.subarray(0, FINGERPRINT_BYTES));
  const bytes = await openBytes(found, cutting.opening);
  cutting.open.add(bytes);
  try {
    yield* cutQueue(found.name, bytes as Bytes & { store?: undefined }, detection, cutting, bookmark);
  } finally {
    if (cutting.open.delete(bytes)) await bytes.close();
  }
}

async function detectAfterHole(
  found: FoundFile,
  { opening }: Cutting,
  hole: number,
): Promise<Detection & { head: Buffer }> {
  const bytes = await openBytes(found, opening);
  try {
    const { queue } = bytes;
    await queue?.skip(hole);
    // Detection takes all that a queue has received for its content.
    if (queue) queue.received -= hole;
    const detection = await detect(bytes, opening.reading);
    return { ...detection, start: { ...detection.start, offset: hole + detection.start.offset } };
  } finally {
    await bytes.close();
  }
}
