import { getEventListeners } from 'node:events';
import { PassThrough, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { from, inspect, processFile } from 'seamline';
import { describe, expect, test } from 'vitest';
import { fileOf, joined, numbered } from '../support/files.js';
import { CUTS, rejection, until } from '../support/runs.js';

const TEXT = joined(numbered(300));

describe('a stalled consumer stops the reading', () => {
  const CONSUMERS = {
    forEach: (input, options, stall) => from(input, options).forEach(stall),
    'workers and to': (input, options, stall) =>
      from(input, { ...options, workers: 1 })
        .contains('x')
        .to(new Writable({ write: (_chunk, _, done) => stall().then(done) })),
    'a Transform and for await': async (input, options, stall) => {
      for await (const _ of from(input, options).through(() => new PassThrough())) await stall();
    },
    'unordered ranges': (input, options, stall) => from(input, { ...options, ordered: false }).forEach(stall),
    finalize: (input, options, finalize) => processFile(input, { onLine() {}, finalize }, options),
    merge: (input, options, merge) => processFile(input, { onLine() {} }, { ...options, merge }),
  };

  test.each(Object.keys(CONSUMERS))('in %s', async (name) => {
    const chunk = Buffer.from(`${'x'.repeat(63)}\n`.repeat(1024));
    let [pulled, release] = [0, undefined];
    async function* endless() {
      for (; ; pulled++) yield chunk;
    }
    const released = new Promise((resolve) => {
      release = resolve;
    });
    let stalls = 0;
    const controller = new AbortController();
    const options = { chunkSize: chunk.length, concurrency: 3, signal: controller.signal };
    const run = rejection(CONSUMERS[name](endless(), options, () => ++stalls && released));
    await until(() => stalls > 0);
    await sleep(100);
    expect(pulled).toBeLessThan(12);
    controller.abort();
    release();
    expect((await run).name).toBe('AbortError');
  });
});

test('no more ranges of a file are opened than concurrency allows, and none after take', async () => {
  let opened = 0;
  const open = () => ++opened && new PassThrough({ objectMode: true });
  const lines = from(fileOf(TEXT), { chunkSize: 32, concurrency: 3 }).through(open);
  const result = await lines.take(1).forEach(() => sleep(50));
  expect([opened, result.parallelTasks]).toEqual([3, 3]);
});

describe('the event loop gets its turn', () => {
  test.each([
    ['a source in memory', (spin) => from(spin())],
    ['a generator', (spin) => from(fileOf('a\n')).through(spin)],
    [
      'a fan-out into an async function',
      (spin) =>
        from(fileOf('a\n'))
          .flatMap(spin)
          .map(async (value) => value),
    ],
  ])('beside %s', async (_, build) => {
    let hasTurned = false;
    async function* spinUntilTurn() {
      setImmediate(() => {
        hasTurned = true;
      });
      for (let count = 0; !hasTurned; count++) {
        if (count === 200_000) throw new Error('The event loop was starved.');
        yield 'a\n';
      }
    }
    expect(await build(spinUntilTurn).count()).toBeGreaterThan(0);
  });
});

describe('abort', () => {
  test('before the run opens nothing, and keeps the reason', async () => {
    const signal = AbortSignal.abort('why');
    const expected = { name: 'AbortError', code: 'ABORT_ERR', cause: 'why' };
    expect(await rejection(from('missing.log', { signal }).count())).toMatchObject(expected);
    expect(await rejection(from('missing.log', { signal }).toReadable().toArray())).toMatchObject(expected);
    expect(await rejection(inspect(fileOf('a'), { signal }))).toMatchObject(expected);
  });

  test.each(CUTS)('makes no further call, and waits for the one under way, with %j', async (options) => {
    const controller = new AbortController();
    let [started, finished] = [0, 0];
    const lines = from(fileOf(TEXT), { ...options, signal: controller.signal, onError: 'skip' }).contains('line');
    const run = lines.forEach(async () => {
      if (++started === 20) controller.abort();
      finished = await sleep(started === 20 ? 40 : 1, started);
    });
    expect([(await rejection(run)).name, started, finished]).toEqual(['AbortError', 20, 20]);
  });

  test('leaves no listener on a signal that is never used', async () => {
    const { signal } = new AbortController();
    const lines = from(fileOf(TEXT), { signal, chunkSize: 64 });
    await Promise.all([lines.count(), lines.take(1).count(), lines.toReadable().toArray()]);
    await until(() => getEventListeners(signal, 'abort').length === 0);
    expect(signal.aborted).toBe(false);
  });
});

describe('progress', () => {
  const slowly = (line) => (`${line}`.endsWith('00') ? sleep(110) : undefined);

  test.each([true, false])('grows to the totals, with ordered: %s', async (ordered) => {
    const reports = [];
    const options = { ordered, chunkSize: 64, onProgress: (progress) => reports.push(progress) };
    const { totalTasks } = await from([fileOf(TEXT), fileOf('\ufeffa')], options).forEach(slowly);
    const totalBytes = TEXT.length + 4;
    expect(reports.at(-1)).toEqual({ bytes: totalBytes, totalBytes, lines: 301, elapsedMs: expect.any(Number) });
    expect(reports.length).toBeGreaterThan(2);
    expect(reports.length).toBeLessThan(totalTasks);
    const bytes = reports.map((report) => report.bytes);
    expect(bytes).toEqual(bytes.toSorted((a, b) => a - b));
  });

  test.each(['a\n', TEXT])('a hook that throws or rejects fails the run (%#)', async (text) => {
    const boom = new Error('boom');
    const throwing = () => {
      throw boom;
    };
    for (const onProgress of [throwing, async () => throwing()]) {
      expect(await rejection(from(fileOf(text), { chunkSize: 64, onProgress }).forEach(slowly))).toBe(boom);
    }
    const warned = from(fileOf(`\ufeff${text}`), { encoding: 'latin1', onWarning: async () => throwing() });
    expect(await rejection(warned.count())).toBe(boom);
  });

  test('a hook that throws in the middle of a range fails the run with its own error', async () => {
    const boom = new Error('boom');
    const onProgress = () => {
      throw boom;
    };
    let count = 0;
    // Holds the thread until a report is due.
    const stall = () => ++count === 3 && void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 120);
    expect(await rejection(from(fileOf(TEXT), { chunkSize: 64, onProgress }).forEach(stall))).toBe(boom);
  });
});
