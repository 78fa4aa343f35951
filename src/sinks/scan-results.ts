import { blameFatally } from '../chain/operator.js';
import type { Mark, Pending } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import type { Range } from '../text/blocks/block.js';
import type { RangeInfo } from '../transforms/scanner.js';
import { type Ledger, type Sink, Terminal } from './sink.js';

type Merge = (result: unknown, range: RangeInfo) => unknown;

/** The end of `processFile`: gives each range's result to `merge`. */
export function scanResultsSink(merge: Merge | undefined): Sink {
  return {
    name: 'merge',
    // Without `merge` the results are only counted, so they need not be sent or even be cloneable.
    reducer: merge ? undefined : { kind: 'count' },
    resumes: 'at-least-once',
    ignoresPlaces: true,
    open: (scope, ledger) => new ResultTerminal(scope, ledger, merge),
  };
}

class ResultTerminal extends Terminal {
  constructor(
    scope: Scope,
    ledger: Ledger,
    private readonly merge: Merge | undefined,
  ) {
    super(scope, ledger);
  }

  async value(value: unknown): Promise<void> {
    const { merge } = this;
    if (!merge) return;
    const [result, info] = value as [unknown, RangeInfo];
    this.scope.throwIfHalted();
    try {
      await merge(result, info);
    } catch (thrown) {
      await this.fault(blameFatally('merge', thrown), { file: info.file } as Range);
    }
  }

  override mark(mark: Mark): Pending {
    super.mark(mark);
    return mark.stops ? this.scope.stop(mark) : undefined;
  }
}
