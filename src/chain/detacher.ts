import { detachString } from '../bytes/buffers.js';
import type { Block } from '../text/blocks/block.js';

/** The share of kept values is an integer out of this, since a decaying fraction becomes subnormal and slow. */
const WHOLE = 1 << 16;
/** The share is a moving average, in which the newest value weighs a sixteenth. */
const WEIGHT_BITS = 4;

/** Copies the values that a filter keeps if they are few, since each slice keeps its whole block in memory. */
export class Detacher {
  private keptShare = 0;

  drop(): undefined {
    this.keptShare -= this.keptShare >> WEIGHT_BITS;
  }

  keep(value: unknown, block: Block | undefined): unknown {
    this.keptShare += (WHOLE - this.keptShare) >> WEIGHT_BITS;
    if (this.keptShare > WHOLE / 2 && block) return value;
    if (typeof value === 'string') return detachString(value);
    return Buffer.isBuffer(value) && value.buffer.byteLength > value.length * 2 ? Buffer.from(value) : value;
  }
}
