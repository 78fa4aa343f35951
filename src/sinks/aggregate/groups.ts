import { decodeUtf8, detachString } from '../../text/buffers.js';
import { CsvCursor } from '../../text/csv/cursor.js';
import { Field } from '../../transforms/chain/field.js';
import type { Scope } from '../../transforms/chain/scope.js';
import { ByteCache } from './byte-cache.js';
import { callKeyFunction, expectRoomForKey, type Key, type KeySource, toKey } from './key.js';

/** One group for each key, in the order in which the keys first appear. */
export class Groups<Group extends object> {
  readonly byKey = new Map<Key, Group>();
  private readonly source: Field | ((row: unknown) => unknown);
  private readonly cache = new ByteCache<Group>();

  constructor(
    source: KeySource,
    { settings, tallies }: Scope,
    private readonly create: () => Group,
  ) {
    this.source = typeof source === 'function' ? source : new Field(source, settings, tallies);
  }

  get takesCursors(): boolean {
    return this.source instanceof Field;
  }

  /** Throws a `Refusal` where the row has no usable key. */
  of(row: unknown): Group {
    const { source } = this;
    if (typeof source === 'function') return this.withKey(toKey(callKeyFunction(source, row)));
    if (row instanceof CsvCursor) {
      const cell = source.rawText(row);
      if (cell) return this.cache.get(row.view, cell.start, cell.end) ?? this.learn(row.data, cell.start, cell.end);
    }
    return this.withKey(toKey(source.read(row)));
  }

  withKey(key: Key): Group {
    let group = this.byKey.get(key);
    if (!group) {
      expectRoomForKey(this.byKey);
      group = this.create();
      this.byKey.set(typeof key === 'string' ? detachString(key) : key, group);
    }
    return group;
  }

  private learn(bytes: Buffer, start: number, end: number): Group {
    const group = this.withKey(decodeUtf8(bytes, start, end));
    this.cache.addMissed(group);
    return group;
  }
}
