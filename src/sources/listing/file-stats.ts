import { type ExactStats, statExactly } from './exact-stats.js';

export function isMissing(thrown: unknown): boolean {
  return ['ENOENT', 'ENOTDIR'].includes((thrown as NodeJS.ErrnoException).code as string);
}

/** Whether a path cannot be looked up, because a directory on the way is closed to this user or links form a loop. */
export function isOutOfReach(thrown: unknown): boolean {
  return ['EACCES', 'EPERM', 'ELOOP'].includes((thrown as NodeJS.ErrnoException).code as string);
}

export function statIfPresent(path: string): Promise<ExactStats | undefined> {
  return statExactly(path).catch((thrown) => (isMissing(thrown) ? undefined : Promise.reject(thrown)));
}

/** Looks up text that may be no path at all. A glob with many alternatives can be longer than any name. */
export function statIfReachable(text: string): Promise<ExactStats | undefined> {
  return statIfPresent(text).catch((thrown) =>
    thrown.code === 'ENAMETOOLONG' || isOutOfReach(thrown) ? undefined : Promise.reject(thrown),
  );
}

const AT_ONCE = 64;

/** Does file system work for many items, some at a time. The results, and the first failure, are in the items' order. */
export async function mapInGroups<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let first = 0; first < items.length; first += AT_ONCE) {
    for (const outcome of await Promise.allSettled(items.slice(first, first + AT_ONCE).map((item) => work(item)))) {
      if (outcome.status === 'rejected') throw outcome.reason;
      results.push(outcome.value);
    }
  }
  return results;
}
