import type { Key } from '../aggregate/key.js';

/** Whole lines for the file of one key. */
export class Chunk {
  constructor(
    readonly key: Key,
    readonly bytes: Buffer,
    /** Whether nothing else uses the memory of the bytes, so that it can change threads without a copy. */
    readonly ownsMemory = false,
  ) {}
}
