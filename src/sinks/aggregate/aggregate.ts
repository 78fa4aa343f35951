import { pack, unpack } from '../../chain/packet.js';
import type { Accumulation } from '../../chain/scope.js';
import { Groups } from './groups.js';
import type { Key } from './key.js';
import { type Stats, Summaries } from './summary.js';

/** The groups of some rows, with a summary of each: of one thread's ranges, or of all that have been merged. */
export class Aggregate implements Accumulation {
  readonly groups = new Groups();
  readonly summaries = new Summaries();
  /** How many ranges are adding to it. */
  users = 0;

  /** As bytes, which cost nothing to send between threads. */
  toPacket(): Buffer {
    return pack(null, [...this.groups.toParts(), ...this.summaries.toParts(this.groups.size)]);
  }

  merge(packet: Buffer): void {
    const { parts } = unpack(packet);
    const ids = this.groups.merge(parts);
    this.summaries.reserve(this.groups.size);
    this.summaries.merge(parts.slice(2), ids);
  }

  /** In order of first appearance. */
  toMap<Value>(read: (stats: Stats) => Value): Map<Key, Value> {
    const map = new Map<Key, Value>();
    const { groups, summaries } = this;
    const ids = new Int32Array(groups.size).map((_, id) => id);
    const byPosition = (a: number, b: number): number => summaries.firstPositionOf(a) - summaries.firstPositionOf(b);
    if (ids.some((id) => id > 0 && byPosition(id - 1, id) > 0)) ids.sort(byPosition);
    const keyAt = groups.createReader();
    for (const id of ids) map.set(keyAt(id), read(summaries.toStats(id)));
    return map;
  }
}
