import { pace } from './pace.js';
import type { Pending } from './receiver.js';

const STEPS_PER_PACE = 1024;

/** `pace` for a loop of cheap steps, which cannot afford to read the clock at each. */
export function paceAt(step: number): Pending {
  return step % STEPS_PER_PACE === 0 ? pace() : undefined;
}

export function after(pending: Pending, action: () => Pending): Pending {
  return pending ? pending.then(action) : action();
}

/** Runs `step` for each index in turn, staying synchronous until a step is not. */
export function repeat(count: number, step: (index: number) => Pending): Pending {
  const cursor = { index: 0 };
  while (cursor.index < count) {
    const pending = stepAWhile(cursor, count, step);
    if (pending) return resume(pending, cursor, count, step);
  }
  return undefined;
}

async function resume(
  first: Promise<void>,
  cursor: { index: number },
  count: number,
  step: (index: number) => Pending,
): Promise<void> {
  await first;
  while (cursor.index < count) {
    const pending = stepAWhile(cursor, count, step);
    if (pending) await pending;
  }
}

/** The one loop into which V8 compiles the stages. It is short, so that it is compiled once and not in mid-loop too. */
function stepAWhile(cursor: { index: number }, count: number, step: (index: number) => Pending): Pending {
  let { index } = cursor;
  const stop = Math.min(count, index - (index % STEPS_PER_PACE) + STEPS_PER_PACE);
  let pending: Pending;
  while (index < stop && pending === undefined) pending = step(index++);
  cursor.index = index;
  return index % STEPS_PER_PACE === 0 ? after(pending, pace) : pending;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && typeof (value as PromiseLike<unknown>).then === 'function';
}

export interface Deferred<T = void> {
  promise: Promise<T>;
  resolve(value: T): void;
  reject(reason: unknown): void;
}

export function defer<T = void>(): Deferred<T> {
  const deferred = {} as Deferred<T>;
  deferred.promise = new Promise((resolve, reject) => {
    deferred.resolve = resolve;
    deferred.reject = reject;
  });
  return deferred;
}

export function ignore(): undefined {
  return undefined;
}
