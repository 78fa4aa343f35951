import type { Block } from '../text/blocks/block.js';
import { detachString } from '../text/bytes/buffers.js';

const MEMORY = 1 / 16;

/** Copies what a filter keeps while it keeps little, since a slice pins the whole block that it was cut from. */
export class Detacher {
  private keptShare = 0;

  drop(): undefined {
    this.keptShare -= this.keptShare * MEMORY;
  }

  keep(value: unknown, block: Block | undefined): unknown {
    this.keptShare += (1 - this.keptShare) * MEMORY;
    if (this.keptShare > 0.5 && block) return value;
    if (typeof value === 'string') return detachString(value);
    return Buffer.isBuffer(value) && value.buffer.byteLength > value.length * 2 ? Buffer.from(value) : value;
  }
}
