import { availableParallelism } from 'node:os';
import { expectInteger } from '../errors/expect.js';
import { type CgroupLimits, countUsableCores, findLimits } from './cgroup.js';

const SMALLEST_CHUNK = 1024 * 1024;
const LARGEST_CHUNK = 16 * 1024 * 1024;
/** With this many ranges each, the threads finish close together. */
const RANGES_PER_THREAD = 8;
/** What a run on the calling thread alone may take, with Node itself, and what each worker may add to that. */
const CALLING_THREAD_BYTES = 160 * 1024 * 1024;
const WORKER_BYTES = 64 * 1024 * 1024;

/**
 * How many threads are worth using here: the number requested, but no more than there are cores, and no more than a
 * container's CPU quota and memory limit allow.
 */
export function recommendedConcurrency(requested?: number): number {
  expectInteger('The argument of recommendedConcurrency()', requested, 0);
  return Math.min(requested || Number.POSITIVE_INFINITY, countThreadsWithin(findLimits(), availableParallelism()));
}

/** Counts the threads that the limits allow, including the calling thread. */
export function countThreadsWithin({ cores, memoryBytes }: CgroupLimits, visibleCores: number): number {
  const fitting = 1 + (memoryBytes - CALLING_THREAD_BYTES) / WORKER_BYTES;
  return Math.max(1, Math.floor(Math.min(countUsableCores(cores, visibleCores), fitting)));
}

/** How many more workers the memory limit can hold, beside all that the process holds now. */
export function countWorkersThatFit(): number {
  const { memoryBytes } = findLimits();
  return Number.isFinite(memoryBytes)
    ? Math.floor((memoryBytes - process.memoryUsage.rss()) / WORKER_BYTES)
    : memoryBytes;
}

/** A size of range for an input of `size` bytes: from 1 to 16 MiB, and a multiple of 4. */
export function recommendedChunkSize(size: number, concurrency: number = recommendedConcurrency()): number {
  expectInteger('The size given to recommendedChunkSize()', size ?? null, 0);
  expectInteger('concurrency', concurrency, 1);
  return chunkSizeWithin(size, concurrency, SMALLEST_CHUNK, LARGEST_CHUNK);
}

export function chunkSizeWithin(size: number, threads: number, smallest: number, largest: number): number {
  return roundChunkSize(Math.max(smallest, Math.min(largest, size / (threads * RANGES_PER_THREAD))));
}

/** Rounds down to a multiple of 4, which is a whole number of code units in any encoding. */
export function roundChunkSize(size: number): number {
  return Math.max(4, size - (size % 4));
}
