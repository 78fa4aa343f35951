import { PassThrough, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, joined, numbered } from '../support/files.js';
import { CUTS, rejection, until } from '../support/runs.js';

const LINES = numbered(10);
const lines = (options) => from(fileOf(joined(LINES)), options).text();

test.each(CUTS)('batches are full, in order and one at a time, with %j', async (cuts) => {
  const events = [];
  const load = async (batch) => {
    events.push(batch);
    await sleep(2);
    events.push('done');
  };
  const result = await lines(cuts).toBatches(load, { size: 4, maxWaitMs: Number.POSITIVE_INFINITY });
  expect(events).toEqual([LINES.slice(0, 4), 'done', LINES.slice(4, 8), 'done', LINES.slice(8), 'done']);
  expect(result.totalLines).toBe(10);
});

test('no batch is empty', async () => {
  const batches = [];
  await lines()
    .filter(() => false)
    .toBatches((batch) => batches.push(batch));
  expect(batches).toEqual([]);
});

test('a batch that is not full goes after maxWaitMs', async () => {
  const input = new PassThrough();
  const batches = [];
  const running = from(input)
    .text()
    .toBatches((batch) => batches.push(batch), { maxWaitMs: 10 });
  input.write('a\nb\n');
  await until(() => batches.length > 0);
  input.end('c\n');
  await running;
  expect(batches).toEqual([['a', 'b'], ['c']]);
});

test('a failed batch is tried again whole, after waits that grow', async () => {
  const tries = [];
  const load = (batch) => {
    if (tries.push({ batch: batch.splice(0), at: performance.now() }) < 3) throw new Error('busy');
  };
  await lines().toBatches(load, { retries: 2 });
  expect(tries.map(({ batch }) => batch)).toEqual([LINES, LINES, LINES]);
  expect(tries[1].at - tries[0].at).toBeGreaterThan(90);
  expect(tries[2].at - tries[1].at).toBeGreaterThan(190);
});

test('the last failure ends the run, whatever onError says', async () => {
  const cause = new Error('down');
  const firsts = [];
  const load = ([first]) => {
    firsts.push(first);
    throw cause;
  };
  const error = await rejection(lines({ onError: 'skip' }).toBatches(load, { size: 4, retries: 1 }));
  expect(error).toMatchObject({ code: 'ERR_STAGE', cause, message: expect.stringMatching(/tried 2 times.*down/) });
  expect(firsts).toEqual(['line 1', 'line 1']);
});

test('an abort ends endless retries', async () => {
  const controller = new AbortController();
  const load = () => {
    setImmediate(() => controller.abort());
    throw new Error('down');
  };
  const running = lines({ signal: controller.signal }).toBatches(load, { retries: Number.POSITIVE_INFINITY });
  expect((await rejection(running)).name).toBe('AbortError');
});

test('the records before a bad one are delivered', async () => {
  const batches = [];
  const running = from(fileOf('1\n2\n{\n4\n'))
    .ndjson()
    .toBatches((batch) => batches.push(batch));
  expect(await rejection(running)).toMatchObject({ code: 'ERR_INVALID_JSON', line: 3 });
  expect(batches).toEqual([[1, 2]]);
});

test('a stalled sink stops the reading', async () => {
  const chunk = Buffer.from(`${'x'.repeat(1023)}\n`.repeat(64));
  let taken = 0;
  const endless = (function* () {
    for (; ; taken++) yield chunk;
  })();
  const stall = async () => {
    for (let before = -1; before !== taken && taken < 1000; await sleep(100)) before = taken;
    throw new Error('seen enough');
  };
  const running = from(Readable.from(endless), { concurrency: 2, chunkSize: chunk.length }).toBatches(stall);
  expect((await rejection(running)).cause.message).toBe('seen enough');
  expect(taken).toBeLessThan(100);
});

test.each([{ size: 0 }, { maxWaitMs: -1 }, { retries: 1.5 }, { retry: 1 }])(
  '%j is refused by name',
  async (options) => {
    const error = await rejection((async () => lines().toBatches(() => {}, options))());
    expect(error).toBeInstanceOf(TypeError);
    expect(error.message).toContain(Object.keys(options)[0]);
  },
);
