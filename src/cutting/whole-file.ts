import type { Bytes } from '../sources/open-input.js';
import type { Detection } from '../text/detection/detect-layout.js';
import type { Cutting } from './cutting.js';
import type { Task } from './task.js';

/** Only the first bytes of such a file are wanted before its range runs. */
export const PROBE_BYTES = 16 * 1024;

/** A compressed file as one range, so that several are inflated side by side. */
export function takeWholeFile(
  name: string | undefined,
  { locator, compression, size }: Required<Pick<Bytes, 'locator' | 'compression' | 'size'>>,
  { format, start }: Detection,
  { counts }: Cutting,
): Task {
  counts.passOver(start, 0);
  return {
    range: {
      input: { name, format, counted: undefined },
      file: name,
      format,
      index: counts.nextIndex(),
      start: start.offset,
      end: Number.POSITIVE_INFINITY,
      inputSize: size,
      linesBefore: start.line,
      storedBytes: size,
    },
    body: { locator, compression },
  };
}
