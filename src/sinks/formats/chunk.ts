import type { Key } from '../aggregate/key.js';

/** Whole lines for the file of one key. */
export class Chunk {
  constructor(
    readonly key: Key,
    readonly bytes: Buffer,
  ) {}
}
