import type { Key } from './key.js';

/** What a reducer has made, as bytes: whole lines for the file of one key, or the packet of some groups. */
export class Chunk {
  constructor(
    readonly key: Key,
    readonly bytes: Buffer,
    /** Whether nothing else uses the memory of the bytes, so that it can change threads without a copy. */
    readonly ownsMemory = false,
    /** The names of the cells of each line, where they may not be the output's columns yet. */
    readonly columns: readonly string[] | undefined = undefined,
  ) {}
}
