import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { PassThrough, pipeline, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect, merge, splitLines } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, numbered } from '../support/files.js';
import { rejection, until } from '../support/runs.js';

const late = (milliseconds, ...values) =>
  async function* () {
    await sleep(milliseconds);
    yield* values;
  };

test.each([
  ['utf8', '\n'],
  ['utf8', '\r'],
  ['utf16le', '\r\n'],
])('inspect, createReadStream, splitLines and merge read %s with %j', async (written, newline) => {
  const lines = numbered(50, (number) => `ligne é ${number}`);
  const file = fileOf(Buffer.from(`\ufeff${lines.join(newline)}`, written));
  const { ranges, encoding, delimiter } = await inspect(file, { chunkSize: 64 });
  const factories = ranges.map(
    ({ start, end }) =>
      () =>
        pipeline(
          createReadStream(file, { start, end: end - 1 }),
          splitLines({ encoding, delimiter, offset: start }),
          () => {},
        ),
  );
  expect(ranges.length).toBeGreaterThan(5);
  expect((await merge(factories).toArray()).map(String)).toEqual(lines);
});

test('keeps the order of its streams, unless told not to', async () => {
  const factories = [late(30, 1, 2), async () => Readable.from([3])];
  expect(await merge(factories).toArray()).toEqual([1, 2, 3]);
  const held = new PassThrough({ objectMode: true });
  const unordered = merge([() => held, late(0, 2)], { ordered: false }).once('data', () => held.end(1));
  expect(await unordered.toArray()).toEqual([2, 1]);
  expect(await merge([]).toArray()).toEqual([]);
});

test('opens no more streams for a stalled consumer, and destroys the open ones with itself', async () => {
  const opened = [];
  const open = () => opened[opened.push(Readable.from(numbered(1000))) - 1];
  const merged = merge(Array(20).fill(open), { concurrency: 3 });
  expect(opened).toEqual([]);
  await once(merged, 'readable');
  await sleep(30);
  await once(merged.destroy(), 'close');
  await until(() => opened.every((stream) => stream.destroyed));
  expect(opened).toHaveLength(3);
});

test.each([
  ['a factory that rejects', () => Promise.reject(new Error('boom')), 'boom'],
  ['a stream that fails early', () => new PassThrough().destroy(new Error('boom')), 'boom'],
  ['null', late(0, null), 'cannot carry null'],
  ['a factory that returns nothing', () => {}, 'must be a Readable'],
])('reports %s after the streams before it', async (_, factory, message) => {
  const seen = [];
  const later = new PassThrough();
  const error = await rejection(merge([late(20, 1, 2), factory, () => later]).forEach((value) => seen.push(value)));
  expect([seen, error.message]).toEqual([[1, 2], expect.stringContaining(message)]);
  await until(() => later.destroyed);
});

test('refuses wrong arguments', () => {
  expect(() => merge([new PassThrough()])).toThrow('must be a function');
  expect(() => merge([], { concurrency: 0 })).toThrow('concurrency must be');
});
