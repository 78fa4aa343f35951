import { pack, unpack } from '../../chain/packet.js';
import type { Accumulation } from '../../chain/scope.js';
import { free } from '../../text/bytes/buffers.js';
import { Groups } from './groups.js';
import type { Key } from './key.js';
import { type Stats, Summaries } from './summary.js';

/** The groups of some rows, with a summary of each: of one thread's ranges, or of all that have been merged. */
export class Aggregate implements Accumulation {
  readonly groups = new Groups();
  readonly summaries = new Summaries();

  /** As bytes, which cost nothing to send between threads. The tables keep their memory for the next rows. */
  take(): Buffer {
    const { groups, summaries } = this;
    const packet = pack(null, [...groups.toParts(), ...summaries.toParts(groups.size)]);
    summaries.clear();
    groups.clear();
    return packet;
  }

  /** Uses the packet up. */
  merge(packet: Buffer): void {
    const { parts } = unpack(packet);
    const ids = this.groups.merge(parts);
    this.summaries.reserve(this.groups.size);
    this.summaries.merge(parts.slice(2), ids);
    free(packet);
  }

  free(): void {
    this.groups.free();
    this.summaries.free();
  }

  /** In order of first appearance. It is the last call, and frees each table as soon as it is read. */
  toMap<Value>(read: (stats: Stats) => Value): Map<Key, Value> {
    const { groups, summaries } = this;
    const ids = new Int32Array(groups.size).map((_, id) => id);
    const byPosition = (a: number, b: number): number => summaries.firstPositionOf(a) - summaries.firstPositionOf(b);
    if (ids.some((id) => id > 0 && byPosition(id - 1, id) > 0)) ids.sort(byPosition);
    const keyAt = groups.createReader();
    const keys = mapIds(ids, keyAt);
    groups.free();
    const values = mapIds(ids, (id) => read(summaries.toStats(id)));
    summaries.free();
    const map = new Map<Key, Value>();
    for (let index = 0; index < keys.length; index++) map.set(keys[index], values[index]);
    return map;
  }
}

/** `Array.from` would grow its result step by step, and leave twice its size behind. */
function mapIds<Value>(ids: Int32Array, read: (id: number) => Value): Value[] {
  const values = new Array<Value>(ids.length);
  for (let index = 0; index < ids.length; index++) values[index] = read(ids[index]);
  return values;
}
