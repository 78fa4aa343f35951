import type { Detection } from '../detection/detect-layout.js';
import type { Bytes } from '../sources/open-input.js';
import type { Cutting } from './cutting.js';
import type { Task } from './task.js';

/** Until its range runs, only this much of a file that is taken whole is read, to detect its layout. */
export const PROBE_BYTES = 16 * 1024;

/** Makes one range of a whole compressed file, so that several files can be inflated side by side. */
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
