import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Patience } from '../../src/pipeline/execution/patience';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** When threads are asked for, in a run that would last `totalMs` alone and whose ranges wait all the time. */
function startOfThreads(load, totalMs, { isSizeKnown = true, limit = Number.POSITIVE_INFINITY } = {}) {
  const startedAt = performance.now();
  const elapsed = () => performance.now() - startedAt;
  const starts = [];
  const bytesLeft = () => (isSizeKnown ? totalMs - elapsed() : undefined);
  const patience = new Patience({ load, limit }, bytesLeft, () => starts.push(elapsed()));
  patience.note(true);
  vi.advanceTimersByTime(totalMs);
  patience.note(false);
  return starts[0];
}

test('a scan gets threads only if it will last', () => {
  expect(startOfThreads('light', 350)).toBeUndefined();
  expect(startOfThreads('light', 1000)).toBe(80);
});

test('without a foreseeable end, and for real work, waiting alone decides', () => {
  expect(startOfThreads('light', 1000, { isSizeKnown: false })).toBe(200);
  expect(startOfThreads('light', 1000, { limit: 5 })).toBe(200);
  expect(startOfThreads('heavy', 100)).toBe(40);
  expect(startOfThreads('uncertain', 100)).toBe(40);
});
