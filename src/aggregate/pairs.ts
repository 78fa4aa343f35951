import { asIntegers } from '../bytes/packet.js';
import { forEachPaced } from '../chain/pending.js';
import { KeyTable, viewOf } from '../rows/key-table.js';

const PAIR_BYTES = 8;
/** This is longer than a pair, since the table reads 16 bytes of a key at once. */
const pair = new Int32Array(4);
const view = viewOf(new Uint8Array(pair.buffer));

/** Numbers pairs of integers in the order in which they first come. */
export class Pairs {
  readonly table = new KeyTable();

  get size(): number {
    return this.table.size;
  }

  idOf(left: number, right: number): number {
    pair[0] = left;
    pair[1] = right;
    return this.table.find(view, 0, PAIR_BYTES, 0, true);
  }

  /**
   * Gives the left and right of each pair in turn, which is also what `merge` takes. It is valid until a pair is added.
   */
  list(): Int32Array {
    return asIntegers(this.table.bytes.subarray(0, this.table.byteLength));
  }

  /** Adds other pairs, whose sides have these numbers here, and returns the number that each pair has here. */
  async merge(part: Buffer, lefts: Int32Array, rights?: Int32Array): Promise<Int32Array> {
    const other = asIntegers(part);
    const ids = new Int32Array(other.length / 2);
    await forEachPaced(ids.length, (id) => {
      ids[id] = this.idOf(lefts[other[id * 2]], rights ? rights[other[id * 2 + 1]] : other[id * 2 + 1]);
    });
    return ids;
  }
}
