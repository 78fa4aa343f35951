import { readSync } from 'node:fs';
import { blockWhileQuick } from './block-while-quick.js';

/** What reading needs of an open file. A `FileHandle` has it. */
export interface OpenFile {
  readonly fd: number;
  read(target: Buffer, index: number, length: number, offset: number): Promise<{ bytesRead: number }>;
}

/**
 * Fills `target` with a file's bytes from `offset`, and gives the part that was filled, which is short only at the end
 * of the file. It returns a promise only where it has to wait, and always unless it `mayBlock`.
 */
export function fillFrom(file: OpenFile, offset: number, target: Buffer, mayBlock = true): Buffer | Promise<Buffer> {
  const fillRest = (filled: number): Buffer | Promise<Buffer> => {
    if (filled === target.length) return target;
    const request = [target, filled, target.length - filled, offset + filled] as const;
    const waiting = async (): Promise<number> => (await file.read(...request)).bytesRead;
    const goOn = (count: number): Buffer | Promise<Buffer> =>
      count === 0 ? target.subarray(0, filled) : fillRest(filled + count);
    // A handle that has been closed has the descriptor -1, and only its own method reports that as EBADF.
    const count = mayBlock && file.fd >= 0 ? blockWhileQuick(() => readSync(file.fd, ...request), waiting) : waiting();
    return typeof count === 'number' ? goOn(count) : count.then(goOn);
  };
  return fillRest(0);
}
