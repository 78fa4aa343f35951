import type { ReducerDefinition } from '../../chain/definition.js';
import { Operator } from '../../chain/operator.js';
import { after } from '../../chain/pending.js';
import type { Pending } from '../../chain/receiver.js';
import { NO_NEEDS, type RowNeeds, type Rows } from '../../rows/rows.js';
import type { Block } from '../../text/blocks/block.js';

export const count: ReducerDefinition<{ kind: 'count' }> = {
  traits: () => ({ isPortable: true, gives: 'aggregate', allowsLeases: true, needsRows: undefined, reads: [] }),
  connect: (_, next, scope) => new CountOperator(next, scope),
};

/** Counts records, and passes on the number at the end. */
class CountOperator extends Operator {
  readonly uses = { read: [], copied: [] };
  private count = 0;

  override records(block: Block): Pending {
    this.count += block.isAsRead && block.range.format.framing.lineSyntax ? block.lineCount : block.count;
    return undefined;
  }

  rowNeeds(): RowNeeds {
    return NO_NEEDS;
  }

  rows({ count: added }: Rows): Pending {
    this.count += added;
    return undefined;
  }

  override value(): Pending {
    this.count++;
    return undefined;
  }

  override end(): Pending {
    return after(this.next.value(this.count, undefined, 0), () => this.next.end());
  }
}
