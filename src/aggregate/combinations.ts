import { MOST_CHOSEN } from '../kernel/memory-map.js';
import type { KeyTable } from '../rows/key-table.js';
import { Groups } from './groups.js';
import { Pairs } from './pairs.js';

const nextIds = new Int32Array(MOST_CHOSEN);

/** Numbers the combinations of some keys in the order in which they first appear. With no keys, all rows share one. */
export class Combinations {
  readonly columns: Groups[];
  /** Join `n` numbers the pairs of a combination of the columns up to `n` and a key of column `n + 1`. */
  private readonly joins: Pairs[];

  /** `isRead` says that `createReader` will be called. */
  constructor(width: number, isRead = false) {
    this.columns = Array.from({ length: width }, () => new Groups(isRead));
    this.joins = this.columns.slice(1).map(() => new Pairs());
  }

  get size(): number {
    return (this.joins.at(-1) ?? this.columns[0])?.size ?? 1;
  }

  get tables(): KeyTable[] {
    return [...this.columns, ...this.joins].map(({ table }) => table);
  }

  /** Throws a `Refusal` for a value that cannot be a key. */
  idOf(values: readonly unknown[]): number {
    const ids = this.columns.map((column, index) => column.idOfValue(values[index]));
    return this.joins.reduce((left, join, index) => join.idOf(left, ids[index + 1]), ids[0] ?? 0);
  }

  /** Fills `ids` for some rows, given a function that does so for one column. */
  findAll(count: number, ids: Int32Array, findColumn: (column: Groups, index: number, ids: Int32Array) => void): void {
    if (this.columns.length === 0) ids.fill(0, 0, count);
    else findColumn(this.columns[0], 0, ids);
    for (const [index, join] of this.joins.entries()) {
      findColumn(this.columns[index + 1], index + 1, nextIds);
      for (let row = 0; row < count; row++) ids[row] = join.idOf(ids[row], nextIds[row]);
    }
  }

  /** Makes a function that gives the keys of a combination. It is valid until another combination is added. */
  createReader(): (id: number) => unknown[] {
    const readers = this.columns.map((column) => column.createReader());
    const pairs = this.joins.map((join) => join.list());
    return (id) => {
      const values = new Array(readers.length);
      for (let column = readers.length - 1, rest = id; column >= 0; column--) {
        values[column] = readers[column](column === 0 ? rest : pairs[column - 1][rest * 2 + 1]);
        if (column > 0) rest = pairs[column - 1][rest * 2];
      }
      return values;
    };
  }

  toParts(): ArrayBufferView[] {
    return [...this.columns.flatMap((column) => column.toParts()), ...this.joins.map((join) => join.list())];
  }

  /** Adds the combinations that `toParts` packed, removes their parts from the list, and returns their numbers here. */
  async merge(parts: Buffer[]): Promise<Int32Array> {
    const ids: Int32Array[] = [];
    for (const column of this.columns) ids.push(await column.merge(parts));
    let joined = ids[0] ?? Int32Array.of(0);
    for (const [index, join] of this.joins.entries())
      joined = await join.merge(parts.shift() as Buffer, joined, ids[index + 1]);
    return joined;
  }
}
