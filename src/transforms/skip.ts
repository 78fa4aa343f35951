import type { StageDefinition } from '../chain/definition.js';
import { Operator } from '../chain/operator.js';
import { passRows } from '../chain/pass-rows.js';
import type { Pending, Receiver } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { expectLimit } from '../errors/expect.js';
import type { RowNeeds, Rows } from '../rows/rows.js';
import type { Block } from '../text/blocks/block.js';

export interface SkipStage {
  kind: 'skip';
  count: number;
}

export const skip: StageDefinition<SkipStage> = {
  name: 'skip()',
  check: ({ count }) => expectLimit('The argument of skip()', count ?? null, 0),
  traits: () => ({
    runs: 'inOrder',
    state: 'stream',
    keepsBytes: true,
    whyNotResumable: () => ({ what: 'skip()', remedy: 'Use fromLine.' }),
  }),
  connect: ({ count }, next, scope) => new SkipOperator(next, scope, count),
};

class SkipOperator extends Operator {
  readonly keepsSpelling = this.next.keepsSpelling;
  readonly uses = this.next.uses;

  constructor(
    next: Receiver,
    scope: Scope,
    private remaining: number,
  ) {
    super(next, scope);
  }

  rowNeeds(): RowNeeds | undefined {
    return this.next.rowNeeds?.();
  }

  rows(rows: Rows): Pending {
    const skipped = Math.min(rows.count, this.remaining);
    rows.chosen.copyWithin(0, skipped, rows.count);
    rows.count -= skipped;
    this.remaining -= skipped;
    return passRows(rows, this.next);
  }

  override records(block: Block): Pending {
    if (this.remaining === 0) return this.next.records(block);
    if (this.remaining < block.count) return super.records(block);
    this.remaining -= block.count;
    return undefined;
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    if (this.remaining === 0) return this.next.value(value, block, row);
    this.remaining--;
    return undefined;
  }
}
