import { free } from '../bytes/buffers.js';
import { pack, unpack } from '../bytes/packet.js';
import { forEachPaced } from '../chain/pending.js';
import type { Accumulation, Scope } from '../chain/scope.js';
import { expectRoomForKeys, type Key } from '../fields/key.js';
import { Combinations } from './combinations.js';
import type { Measure } from './measures.js';
import { sortIds } from './sort-ids.js';
import { type Stats, Summaries } from './summary.js';

/** Holds groups, with a summary and measures of each. It covers one thread's ranges, or all that have been merged. */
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

  /** Moves the groups into a packet, which can change threads without a copy. The tables keep their memory. */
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

  /** Adds the groups of a packet, and frees it. Rows may be added meanwhile, since this pauses between groups. */
  async merge(packet: Buffer): Promise<void> {
    const { parts } = unpack(packet);
    const ids = await this.groups.merge(parts);
    for (const part of [this.summaries, ...this.measures]) await part.merge(parts, ids, this.groups.size);
    free(packet);
  }

  free(): void {
    for (const table of this.tables) table.free();
  }

  /** The numbers of the groups, in order of first appearance. */
  listInOrder(): Promise<Int32Array> {
    return sortIds(this.groups.size, (id) => this.summaries.firstPositionOf(id));
  }

  /** Makes a Map of groups that have one key. It frees each table once it is read, so no call may follow it. */
  async toMap<Value>(read: (stats: Stats) => Value, scope: Scope): Promise<Map<Key, Value>> {
    const { summaries } = this;
    const [column] = this.groups.columns;
    expectRoomForKeys(column.size);
    const ids = await this.listInOrder();
    const keys = (await mapIds(ids, column.createReader(), scope)) as Key[];
    column.table.free();
    const values = await mapIds(ids, (id) => read(summaries.toStats(id)), scope);
    summaries.free();
    const map = new Map<Key, Value>();
    await forEachPaced(keys.length, (index) => map.set(keys[index], values[index]), scope);
    return map;
  }
}

/** `Array.from` would grow its result step by step, and leave twice its size behind. */
async function mapIds<Value>(ids: Int32Array, read: (id: number) => Value, scope: Scope): Promise<Value[]> {
  const values = new Array<Value>(ids.length);
  await forEachPaced(
    ids.length,
    (index) => {
      values[index] = read(ids[index]);
    },
    scope,
  );
  return values;
}
