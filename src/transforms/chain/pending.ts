import { isMainThread } from 'node:worker_threads';
import type { Pending } from './receiver.js';

/** A worker has only its own messages to answer, and gains from finishing one range before it turns to the next. */
const TIME_SLICE_MS = isMainThread ? 4 : 40;
const STEPS_PER_PACE = 1024;

let sliceStart: number | undefined;

/** Gives the event loop a turn, if work has held it for a whole time slice. */
export function pace(): Pending {
  if (sliceStart === undefined) {
    sliceStart = performance.now();
    setImmediate(() => {
      sliceStart = undefined;
    });
  } else if (performance.now() - sliceStart > TIME_SLICE_MS) return new Promise((resolve) => setImmediate(resolve));
  return undefined;
}

/** `pace` for a loop of cheap steps, which cannot afford to read the clock at each. */
export function paceAt(step: number): Pending {
  return step % STEPS_PER_PACE === 0 ? pace() : undefined;
}

export function after(pending: Pending, action: () => Pending): Pending {
  return pending ? pending.then(action) : action();
}

/** Runs `step` for each index in turn, staying synchronous until a step is not. */
export function repeat(count: number, step: (index: number) => Pending): Pending {
  for (let index = 0; index < count; index++) {
    const pending = step(index) ?? (index % STEPS_PER_PACE === STEPS_PER_PACE - 1 ? pace() : undefined);
    if (pending) return resume(pending, index + 1, count, step);
  }
  return undefined;
}

async function resume(
  first: Promise<void>,
  from: number,
  count: number,
  step: (index: number) => Pending,
): Promise<void> {
  await first;
  for (let index = from; index < count; index++) {
    const pending = step(index);
    if (pending) await pending;
    if (index % STEPS_PER_PACE === STEPS_PER_PACE - 1) await pace();
  }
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
