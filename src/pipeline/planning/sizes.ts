import { decodesAsStream } from '../../detection/detect-layout.js';
import { chunkSizeWithin, recommendedConcurrency, roundChunkSize } from '../../host/recommend.js';
import { traitsOf } from '../../transforms/index.js';
import type { Config } from '../config/options.js';
import type { Plan } from './plan.js';

const KIB = 1024;
const MIB = 1024 * KIB;
/** For a range that may keep something of every record until it ends. */
const LARGEST_HOLDING_RANGE = 16 * MIB;
const LARGEST_RANGE = 64 * MIB;
const SHORTEST_LAST_RANGE = 4 * MIB;
/** Below this, inflating the first bytes twice costs more than is gained. */
const SMALLEST_WHOLE_FILE = 128 * KIB;

/** `size` is that of the bytes to cut, or `undefined` where one reader has to hold each range in memory. */
export function chooseChunkSize(config: Config, plan: Plan, size: number | undefined): number {
  if (config.chunkSize) return config.chunkSize;
  if (size === undefined) return MIB;
  const threads = countThreads(config);
  if (runsOnlyInTurn(plan)) {
    const needsEnds = plan.stages.some((stage) => traitsOf(stage).state === 'range') || config.checkpoint !== undefined;
    return chunkSizeWithin(size, threads, MIB, needsEnds ? LARGEST_HOLDING_RANGE : LARGEST_RANGE);
  }
  // A user's code may be slow enough to want every core on a small file.
  const smallest = plan.hasUserCode ? 64 * KIB : MIB;
  return chunkSizeWithin(size, threads, smallest, config.executor ? largestForCluster(plan) : largestForThreads(plan));
}

function largestForThreads(plan: Plan): number {
  // A range that waits for its turn holds its output, so only one with little of that may be large.
  if (!plan.shrinks) return 2 * MIB;
  const keepsRecords = !mayBeLight(plan) && (plan.givesRangeResults || plan.holdsRangeState);
  return keepsRecords ? LARGEST_HOLDING_RANGE : LARGEST_RANGE;
}

function largestForCluster(plan: Plan): number {
  if (!plan.shrinks) return 4 * MIB;
  return mayBeLight(plan) ? 32 * MIB : LARGEST_HOLDING_RANGE;
}

function mayBeLight({ load }: Plan): boolean {
  return load === 'light' || load === 'uncertain';
}

/** Large ranges cost less, but the threads finish together only if the last are short. */
export function shortenNearEnd(config: Config, plan: Plan, chunkSize: number, bytesLeft: number): number {
  const isShared = plan.load !== 'none' && config.workers !== 0;
  if (config.chunkSize || config.executor || !isShared || chunkSize <= LARGEST_HOLDING_RANGE) return chunkSize;
  // A worker holds a second range, so each thread's share of what is left must be more than one.
  const longest = bytesLeft / (1.5 * countThreads(config));
  let size = chunkSize;
  while (size > longest && size >= 2 * SHORTEST_LAST_RANGE) size /= 2;
  return roundChunkSize(size);
}

/** Such a range has nothing to do before its turn, so more ranges only cost more. An early end needs them short. */
export function runsOnlyInTurn({ load, allowsLeases, perRange, reducerAt, limit }: Plan): boolean {
  const hasOwnWork = load !== 'none' || perRange.length > 0 || reducerAt !== 'tail';
  return !hasOwnWork && allowsLeases && !Number.isFinite(limit);
}

/**
 * Which compressed files are one range each, given the stored size of all inputs. The output of such a range must be
 * small, since it waits for the files before it; and the file too, beside the others, since one thread does all its work.
 */
export function ruleForWholeFiles(config: Config, plan: Plan, total: number): ((size: number) => boolean) | undefined {
  const isPlain = !plan.holdsRangeState && !plan.givesRangeResults && !plan.json && !decodesAsStream(config.reading);
  if (!plan.aggregates || !isPlain || config.executor || config.chunkSize) return undefined;
  const sharers = plan.load === 'light' ? 2 : Math.max(2, countThreads(config));
  return (size) => size >= SMALLEST_WHOLE_FILE && size * sharers <= total * 1.25;
}

export function chooseReadSize({ readSize }: Config, plan: Plan): number | undefined {
  if (readSize) return readSize;
  // A block whose values leave the head is copied while they wait, and small copies are freed sooner.
  if (plan.load === 'heavy' && !plan.shrinks && !plan.writesSpans) return 128 * KIB;
  // Each block has a fixed cost. A parser loses more than that to its larger tables, and a search does not.
  const parses = plan.stages.some((stage) => traitsOf(stage).gives === 'parsed');
  return plan.shrinks && plan.allowsLeases && !parses ? 2 * MIB : undefined;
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
