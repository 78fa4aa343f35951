import type { Block } from '../../text/block.js';
import { Operator } from '../../transforms/chain/operator.js';
import { after } from '../../transforms/chain/pending.js';
import type { Pending, Receiver } from '../../transforms/chain/receiver.js';
import type { Scope } from '../../transforms/chain/scope.js';
import { Groups } from './groups.js';
import type { Key, KeySource } from './key.js';

export type PartialCounts = [keys: Key[], counts: number[]];

/** Counts rows by key, and passes on `PartialCounts` at the end. */
export class CountByOperator extends Operator {
  readonly takesCursors: boolean;
  private readonly groups: Groups<{ count: number }>;

  constructor(next: Receiver, scope: Scope, by: KeySource) {
    super(next, scope);
    this.groups = new Groups(by, scope, () => ({ count: 0 }));
    this.takesCursors = this.groups.takesCursors;
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    try {
      this.groups.of(value).count++;
      return undefined;
    } catch (thrown) {
      return this.refuse(thrown, block, row);
    }
  }

  override end(): Pending {
    const { byKey } = this.groups;
    const partial: PartialCounts = [[...byKey.keys()], Array.from(byKey.values(), (group) => group.count)];
    return after(this.next.value(partial, undefined, 0), () => this.next.end());
  }
}
