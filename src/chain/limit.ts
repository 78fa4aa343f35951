import type { LimitFunction } from 'p-limit';
import { ignore } from './pending.js';

/** Importing p-limit adds a twentieth to the start of a thread, and workers and runs of one range have no use for it. */
export async function loadPLimit(): Promise<(concurrency: number) => LimitFunction> {
  return (await import('p-limit')).default;
}

/** p-limit, loaded at the second call, when the first takes its place in it. Calls start in their order. */
export function createLimit(concurrency: number): <T>(work: () => Promise<T>) => Promise<T> {
  let first: Promise<unknown> | undefined;
  let loaded: Promise<LimitFunction> | undefined;
  return (work) => {
    if (!first) {
      const result = Promise.resolve().then(work);
      first = result.catch(ignore);
      return result;
    }
    loaded ??= loadPLimit().then((pLimit) => {
      const limit = pLimit(concurrency);
      void limit(() => first);
      return limit;
    });
    return loaded.then((limit) => limit(work));
  };
}
