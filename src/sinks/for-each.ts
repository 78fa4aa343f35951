import { FunctionOperator, type UserFunction } from '../chain/function-operator.js';
import { ignore } from '../chain/pending.js';
import type { Pending } from '../chain/receiver.js';
import type { Scope } from '../chain/scope.js';
import { expectFunction } from '../errors/expect.js';
import type { Block } from '../text/blocks/block.js';
import { Collector, type Journal, type Ledger, type Sink } from './sink.js';

export function forEachSink(fn: UserFunction): Sink {
  expectFunction('The argument of forEach()', fn);
  return {
    name: 'forEach()',
    resumes: 'at-least-once',
    open: (scope, ledger) => new ForEachOperator(scope, ledger, fn),
  };
}

class ForEachOperator extends FunctionOperator {
  protected readonly culprit = 'forEach()';
  private readonly journal: Journal | undefined;

  constructor(scope: Scope, ledger: Ledger, fn: UserFunction) {
    super(new Collector(scope, ledger, ignore), scope, fn);
    this.journal = ledger.journal;
  }

  accept(_result: unknown, _value: unknown, block: Block | undefined, row: number): Pending {
    if (block) this.journal?.acknowledgeRecord(block, row);
    return undefined;
  }
}
