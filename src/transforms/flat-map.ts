import { checkFunction, type FunctionOptions, withConcurrency } from '../chain/concurrent.js';
import type { StageDefinition } from '../chain/definition.js';
import { FunctionOperator, type UserFunction } from '../chain/function-operator.js';
import { toFault } from '../chain/operator.js';
import { after, paceAt, repeat } from '../chain/pending.js';
import type { Pending } from '../chain/receiver.js';
import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import type { Block } from '../text/blocks/block.js';

export interface FlatMapStage {
  kind: 'flatMap';
  fn: UserFunction;
  options: FunctionOptions;
}

export const flatMap: StageDefinition<FlatMapStage> = {
  name: 'flatMap()',
  check: ({ fn, options }) => checkFunction('flatMap()', fn, options),
  traits: () => ({ runs: 'inOrder', gives: 'made', yields: 'many', work: 'user' }),
  connect: ({ fn, options }, next, scope) => withConcurrency(new FlatMapOperator(next, scope, fn), scope, options),
};

class FlatMapOperator extends FunctionOperator {
  protected readonly culprit = 'flatMap()';

  accept(result: unknown, _value: unknown, block: Block | undefined, row: number): Pending {
    if (Array.isArray(result)) return repeat(result.length, (index) => this.next.value(result[index], block, row));
    // A string or a Buffer is iterable, but nobody means its characters or bytes.
    const isObject = typeof result === 'object' && result !== null && !(result instanceof Uint8Array);
    if (isObject && (Symbol.asyncIterator in result || Symbol.iterator in result))
      return this.iterate(result, block, row);
    const reason = `flatMap() must return an array or another iterable, but returned ${quoted(result)}. Return [] for nothing.`;
    return this.next.fault(toFault(new Refusal('ERR_INVALID_VALUE', reason), block, row), block?.range);
  }

  private async iterate(iterable: object, block: Block | undefined, row: number): Promise<void> {
    let isDownstream = false;
    let count = 0;
    const pause = (): Pending => paceAt(++count);
    const passOn = (item: unknown): Pending => {
      isDownstream = true;
      this.scope.throwIfHalted();
      const pending = after(this.next.value(item, block, row), pause);
      isDownstream = pending !== undefined;
      return pending?.then(() => {
        isDownstream = false;
      });
    };
    try {
      if (Symbol.asyncIterator in iterable)
        for await (const item of iterable as AsyncIterable<unknown>) await passOn(item);
      else {
        for (const item of iterable as Iterable<unknown>) {
          const pending = passOn(item);
          if (pending) await pending;
        }
      }
    } catch (thrown) {
      if (isDownstream) throw thrown;
      await this.reject(thrown, block, row);
    }
  }
}
