import { pace } from '../host/pace.js';
import type { Pending } from './receiver.js';
import type { Scope } from './scope.js';

const STEPS_PER_PACE = 1024;

/** `pace` for a loop of cheap steps, which cannot afford to read the clock at each. */
export function paceAt(step: number): Pending {
  return step % STEPS_PER_PACE === 0 ? pace() : undefined;
}

export function after(pending: Pending, action: () => Pending): Pending {
  return pending ? pending.then(action) : action();
}

/** The next index of a loop. */
export interface Cursor {
  index: number;
}

/** Takes the cursor towards `stop`, and no further than the first step that has to wait. */
type Stretch = (cursor: Cursor, stop: number) => Pending;

/** Runs `step` for each index in turn, staying synchronous until a step is not. */
export function repeat(count: number, step: (index: number) => Pending): Pending {
  return repeatInStretches(count, (cursor, stop) => {
    let { index } = cursor;
    let pending: Pending;
    while (index < stop && pending === undefined) pending = step(index++);
    cursor.index = index;
    return pending;
  });
}

/** `repeat` for steps that never wait. With a scope, it ends once that has halted. */
export function forEachPaced(count: number, step: (index: number) => unknown, scope?: Scope): Pending {
  return repeatInStretches(count, (cursor, stop) => {
    scope?.throwIfHalted();
    for (let { index } = cursor; index < stop; index++) step(index);
    cursor.index = stop;
    return undefined;
  });
}

/**
 * `repeat` for a stage with a loop of its own, into which V8 can compile the stages after it whatever else has run. A
 * stretch is short, so that the loop is compiled once and not in mid-loop too.
 */
export function repeatInStretches(count: number, stretch: Stretch): Pending {
  const cursor = { index: 0 };
  while (cursor.index < count) {
    const pending = stepAWhile(cursor, count, stretch);
    if (pending) return resume(pending, cursor, count, stretch);
  }
  return undefined;
}

async function resume(first: Promise<void>, cursor: Cursor, count: number, stretch: Stretch): Promise<void> {
  await first;
  while (cursor.index < count) {
    const pending = stepAWhile(cursor, count, stretch);
    if (pending) await pending;
  }
}

function stepAWhile(cursor: Cursor, count: number, stretch: Stretch): Pending {
  const { index } = cursor;
  const pending = stretch(cursor, Math.min(count, index - (index % STEPS_PER_PACE) + STEPS_PER_PACE));
  return cursor.index % STEPS_PER_PACE === 0 ? after(pending, pace) : pending;
}

/** Runs a generator that yields only what it has to wait for, and stays synchronous until it does. */
export function runWaits(waits: Generator<Promise<void>, void>): Pending {
  const first = waits.next();
  return first.done ? undefined : finishWaits(first.value, waits);
}

async function finishWaits(first: Promise<void>, waits: Generator<Promise<void>, void>): Promise<void> {
  try {
    await first;
    for (const wait of waits) await wait;
  } finally {
    waits.return();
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
