import type { Block } from '../../text/block.js';
import { Operator } from '../../transforms/chain/operator.js';
import { after } from '../../transforms/chain/pending.js';
import type { Pending } from '../../transforms/chain/receiver.js';

/** Counts records, and passes on the number at the end. */
export class CountOperator extends Operator {
  readonly takesCursors = true;
  private count = 0;

  override records(block: Block): Pending {
    this.count += block.isAsRead && block.range.format.framing.lineSyntax ? block.lineCount : block.count;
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
