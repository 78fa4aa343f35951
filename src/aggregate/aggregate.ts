import { expectRoomForKeys, type Key } from '../chain/key.js';
import { pack, unpack } from '../chain/packet.js';
import type { Accumulation } from '../chain/scope.js';
import { free } from '../text/bytes/buffers.js';
import { Combinations } from './combinations.js';
import type { Measure } from './measures.js';
import { type Stats, Summaries } from './summary.js';

/** The groups of some rows, with a summary and measures of each: of one thread's ranges, or of all that have been merged. */
export class Aggregate implements Accumulation {
  readonly groups: Combinations;
  readonly summaries = new Summaries();

  /** `width` is the number of keys that make a group. */
  constructor(
    width: number,
    readonly measures: readonly Measure[] = [],
  ) {
    this.groups = new Combinations(width, true);
    this.summaries.reserve(this.groups.size);
  }

  /** The most entries in any of its tables. */
  get size(): number {
    return Math.max(...this.tables.map(({ size }) => size));
  }

  private get tables(): Measure['tables'] {
    return [...this.groups.tables, this.summaries, ...this.measures.flatMap(({ tables }) => tables)];
  }

  /** As bytes, which cost nothing to send between threads. The tables keep their memory for the next rows. */
  take(): Buffer {
    const { groups, summaries, measures } = this;
    const packet = pack(null, [
      ...groups.toParts(),
      ...[summaries, ...measures].flatMap((part) => part.toParts(groups.size)),
    ]);
    for (const table of this.tables) table.clear();
    summaries.reserve(groups.size);
    return packet;
  }

  /** Uses the packet up. */
  merge(packet: Buffer): void {
    const { parts } = unpack(packet);
    const ids = this.groups.merge(parts);
    for (const part of [this.summaries, ...this.measures]) part.merge(parts, ids, this.groups.size);
    free(packet);
  }

  free(): void {
    for (const table of this.tables) table.free();
  }

  /** The numbers of the groups, in order of first appearance. */
  listInOrder(): Int32Array {
    const { groups, summaries } = this;
    const ids = new Int32Array(groups.size).map((_, id) => id);
    const byPosition = (a: number, b: number): number => summaries.firstPositionOf(a) - summaries.firstPositionOf(b);
    return ids.some((id) => id > 0 && byPosition(id - 1, id) > 0) ? ids.sort(byPosition) : ids;
  }

  /** Of groups with one key. It is the last call, and frees each table as soon as it is read. */
  toMap<Value>(read: (stats: Stats) => Value): Map<Key, Value> {
    const { summaries } = this;
    const [column] = this.groups.columns;
    expectRoomForKeys(column.size);
    const ids = this.listInOrder();
    const keys = mapIds(ids, column.createReader()) as Key[];
    column.table.free();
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
