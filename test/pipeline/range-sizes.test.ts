import { expect, test } from 'vitest';
import { cutPoints } from '../../src/cutting/cut-store';
import { resolveOptions } from '../../src/pipeline/config/options';
import { createPlan } from '../../src/pipeline/planning/plan';
import { chooseChunkSize, shortenNearEnd } from '../../src/pipeline/planning/sizes';
import { scannerStage } from '../../src/transforms/scanner';

const MIB = 1024 * 1024;

/** The sizes in MiB of the ranges of an input whose records start 7 bytes after each nominal cut. */
async function sizesOf(config, chunkSize: number, size: number, load = 'heavy') {
  const sizeWith = (bytesLeft) => shortenNearEnd({ workers: 2, ...config }, { load }, chunkSize, bytesLeft);
  const sizes = [];
  let reached = 0;
  for await (const { start, end } of cutPoints({ prepare() {} }, 0, size, sizeWith, async (at) =>
    Math.min(size, at + 7),
  )) {
    expect(start).toBe(reached);
    reached = end;
    sizes.push(Math.round((end - start) / MIB));
  }
  expect(reached).toBe(size);
  return sizes;
}

test('large ranges are halved as the end comes near', async () => {
  expect(await sizesOf({}, 32 * MIB, 160 * MIB)).toEqual([32, 32, 16, 16, 16, 8, 8, 8, ...Array(6).fill(4)]);
});

test('ranges that one thread runs in turn keep their size', async () => {
  expect(await sizesOf({}, 32 * MIB, 96 * MIB, 'none')).toEqual([32, 32, 32]);
  expect(await sizesOf({ workers: 0 }, 32 * MIB, 96 * MIB)).toEqual([32, 32, 32]);
});

test('small ranges, and a size that the caller named, stay as they are', async () => {
  expect(await sizesOf({}, 16 * MIB, 64 * MIB)).toEqual([16, 16, 16, 16]);
  expect(await sizesOf({ chunkSize: 32 * MIB }, 32 * MIB, 96 * MIB)).toEqual([32, 32, 32]);
});

test.each([
  ['only onLine', {}, {}, 64],
  ['a context', { createContext: () => [] }, {}, 16],
  ['a finalize', { finalize() {} }, {}, 16],
  ['a checkpoint', {}, { checkpoint: 'state.json' }, 16],
])('the ranges of a scanner with %s on a large file', (_, hooks, options, mib) => {
  const config = resolveOptions({ workers: 2, ...options }, 'processFile()');
  const plan = createPlan([scannerStage({ onLine() {}, ...hooks }, false)], undefined, {
    ...config,
    checkpoint: undefined,
  });
  expect(chooseChunkSize(config, plan, 8192 * MIB)).toBe(mib * MIB);
});
