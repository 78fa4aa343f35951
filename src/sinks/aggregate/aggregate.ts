import { pack, unpack } from '../../text/packet.js';
import { Groups } from './groups.js';
import type { Key } from './key.js';
import { type Stats, Summaries } from './summary.js';

/** The groups of some rows, with a summary of each: of one range, or of all that have been merged. */
export class Aggregate {
  readonly groups = new Groups();
  readonly summaries = new Summaries();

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

  toMap<Value>(read: (stats: Stats) => Value): Map<Key, Value> {
    const map = new Map<Key, Value>();
    for (let id = 0; id < this.groups.size; id++) map.set(this.groups.keyAt(id), read(this.summaries.toStats(id)));
    return map;
  }
}
