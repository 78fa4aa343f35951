import type { Block } from '../../text/block.js';
import type { ReducerDefinition } from '../../transforms/chain/definition.js';
import { Operator } from '../../transforms/chain/operator.js';
import { after } from '../../transforms/chain/pending.js';
import type { Pending, Receiver } from '../../transforms/chain/receiver.js';
import type { Scope } from '../../transforms/chain/scope.js';
import { Groups } from '../aggregate/groups.js';
import { type Key, type KeySource, keyFields } from '../aggregate/key.js';

export type PartialCounts = [keys: Key[], counts: number[]];

export const countBy: ReducerDefinition<{ kind: 'countBy'; by: KeySource }> = {
  traits: ({ by }) => ({
    isPortable: typeof by !== 'function',
    gives: 'aggregate',
    borrows: false,
    needsRows: typeof by === 'function' ? undefined : 'countBy()',
    reads: keyFields(by),
  }),
  connect: ({ by }, next, scope) => new CountByOperator(next, scope, by),
};

/** Counts rows by key, and passes on `PartialCounts` at the end. */
class CountByOperator extends Operator {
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
