import { createHook } from 'node:async_hooks';
import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { merge } from 'seamline';
import { expect, test } from 'vitest';
import { numbered } from '../support/files.js';
import { until } from '../support/runs.js';

function streamOf(chunks) {
  const stream = new PassThrough({ objectMode: true });
  for (const chunk of chunks) stream.write(chunk);
  return stream.end();
}

test.each([true, false])('streams of one chunk are not opened ahead of the consumer (ordered: %s)', async (ordered) => {
  let opened = 0;
  const merged = merge(
    numbered(500, () => () => streamOf([++opened])),
    { ordered },
  );
  merged.read(0);
  await until(() => merged.readableLength >= merged.readableHighWaterMark);
  for (let count = 0; count < 50; count++) await turn();
  expect(opened).toBeLessThan(100);
  expect((await merged.toArray()).sort((a, b) => a - b)).toEqual(numbered(500, (number) => number));
});

test('a stream that someone else listens to for readable still comes through', async () => {
  expect(await merge([() => streamOf([1, 2]).on('readable', () => {})]).toArray()).toEqual([1, 2]);
});

test('a chunk of a Node stream costs no promise', async () => {
  let promises = 0;
  const hook = createHook({ init: (_, type) => type === 'PROMISE' && promises++ }).enable();
  const chunks = [];
  const merged = merge([() => streamOf(numbered(5000))]).on('data', (chunk) => chunks.push(chunk));
  await once(merged, 'end').finally(() => hook.disable());
  expect(chunks).toEqual(numbered(5000));
  expect(promises).toBeLessThan(500);
});
