import { Refusal } from '../errors/fault.js';
import { quoted } from '../errors/printable.js';
import type { Block } from '../text/block.js';
import { blame, Operator, toFault } from './chain/operator.js';
import { after, isThenable, paceAt, repeat } from './chain/pending.js';
import type { Pending, Receiver } from './chain/receiver.js';
import type { Scope } from './chain/scope.js';
import { Detacher } from './detacher.js';

export type UserFunction = (value: unknown) => unknown;

/** Calls a user's function on each value, and stays synchronous until it returns a promise. */
export abstract class FunctionOperator extends Operator {
  protected abstract readonly culprit: string;

  constructor(
    next: Receiver,
    scope: Scope,
    readonly fn: UserFunction,
  ) {
    super(next, scope);
  }

  /** Passes on what the function's result calls for. */
  abstract accept(result: unknown, value: unknown, block: Block | undefined, row: number): Pending;

  reject(thrown: unknown, block: Block | undefined, row: number): Pending {
    return this.refuse(blame(this.culprit, thrown), block, row);
  }

  override value(value: unknown, block: Block | undefined, row: number): Pending {
    const { fn, scope } = this;
    if (scope.isHalted) throw scope.reason;
    let result: unknown;
    try {
      result = fn(value);
    } catch (thrown) {
      return this.reject(thrown, block, row);
    }
    return isThenable(result) ? this.settle(result, value, block, row) : this.accept(result, value, block, row);
  }

  private settle(promise: PromiseLike<unknown>, value: unknown, block: Block | undefined, row: number): Pending {
    return Promise.resolve(promise).then(
      (result) => this.accept(result, value, block, row),
      (thrown) => this.reject(thrown, block, row),
    );
  }
}

export class MapOperator extends FunctionOperator {
  protected readonly culprit = 'map()';

  accept(result: unknown, _value: unknown, block: Block | undefined, row: number): Pending {
    return this.next.value(result, block, row);
  }
}

export class FilterOperator extends FunctionOperator {
  protected readonly culprit = 'filter()';
  private readonly detacher = new Detacher();

  accept(result: unknown, value: unknown, block: Block | undefined, row: number): Pending {
    return result ? this.next.value(this.detacher.keep(value, block), block, row) : this.detacher.drop();
  }
}

export class FlatMapOperator extends FunctionOperator {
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
