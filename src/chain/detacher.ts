import { detachString } from '../bytes/buffers.js';
import type { Block } from '../text/blocks/block.js';

/** The share is in whole parts of this, since a fraction that decays becomes subnormal, and slow. */
const WHOLE = 1 << 16;
/** Each value weighs a sixteenth. */
const WEIGHT_BITS = 4;

/** Copies what a filter keeps while it keeps little, since a slice pins the whole block that it was cut from. */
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
