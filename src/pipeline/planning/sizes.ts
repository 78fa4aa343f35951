import type { Config } from '../config/options.js';
import { chunkSizeWithin, recommendedChunkSize, recommendedConcurrency } from '../host/recommend.js';
import type { Plan } from './plan.js';

const KIB = 1024;
const MIB = 1024 * KIB;

/** `size` is that of the bytes to cut, or `undefined` where one reader has to hold each range in memory. */
export function chooseChunkSize(config: Config, plan: Plan, size: number | undefined): number {
  if (config.chunkSize) return config.chunkSize;
  if (size === undefined) return MIB;
  // A user's code may be slow enough to want every core on a small file.
  const smallest = plan.hasUserCode ? 64 * KIB : MIB;
  const threads = countThreads(config);
  // A range that waits for its turn holds its output, so only one with little of that may be large.
  if (!plan.shrinks) return chunkSizeWithin(size, threads, smallest, config.executor ? 4 * MIB : 2 * MIB);
  if (plan.load === 'light') return chunkSizeWithin(size, threads, smallest, 32 * MIB);
  return plan.hasUserCode ? chunkSizeWithin(size, threads, smallest, 16 * MIB) : recommendedChunkSize(size, threads);
}

/** A block whose values leave the head is copied while they wait, and small copies are freed sooner. */
export function chooseReadSize({ readSize }: Config, plan: Plan): number | undefined {
  return readSize ?? (plan.load === 'heavy' && !plan.shrinks && !plan.writesSpans ? 128 * KIB : undefined);
}

/** Enough open ranges that no thread waits while the merge catches up. */
export function chooseConcurrency(config: Config, plan: Plan): number {
  if (config.concurrency) return config.concurrency;
  if (config.executor && plan.load !== 'none') return config.executor.concurrency;
  return countThreads(config) * (plan.load === 'none' || config.workers === 0 ? 2 : 3);
}

function countThreads({ workers }: Config): number {
  return typeof workers === 'number' && workers > 0 ? workers : recommendedConcurrency();
}
