import { readFileSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parseCheckpoint, stringifyCheckpoint } from '../../src/checkpoint/format';
import { joined, numbered, scratch } from '../support/files';
import { serveMany, serveObject } from '../support/http-server';
import { outcome, rejection, seededRandom, until } from '../support/runs';

const contentOf = (index) => joined(numbered(300, (number) => `${index}: line ${number}`));

/** Thirty objects that a checkpoint has read to their ends. The test may change `contents` before `rerun`. */
async function readOnce(pack = (text) => text, gate = () => sleep(10)) {
  const contents = [undefined, ...numbered(30, (index) => pack(contentOf(index)))];
  const server = await serveMany(
    (index) => contents[index],
    () => gate(server.traffic),
  );
  const urls = server.urls(30);
  const checkpoint = scratch().path('state.json');
  const rerun = (options) => {
    server.requests.length = server.traffic.mostOpen = 0;
    return outcome(from(urls, { checkpoint, ...options }).text());
  };
  expect((await rerun()).records).toHaveLength(9000);
  return { ...server, urls, contents, rerun };
}

test.each([
  ['plain', (text) => text, 31],
  ['gzip', gzipSync, 30],
])('a rerun checks eight %s objects at once, and opens only those with news again', async (_, pack, count) => {
  let least = 0;
  const gate = (traffic) => until(() => traffic.mostOpen >= least).then(() => sleep(10));
  const { contents, rerun, requests, traffic } = await readOnce(pack, gate);
  const progress = [];
  least = 8;
  expect(await rerun({ onProgress: (each) => progress.push(each) })).toEqual({ records: [] });
  expect([requests.length, traffic.mostOpen]).toEqual([count, 8]);
  const size = contents.slice(1).reduce((sum, { length }) => sum + length, 0);
  expect(progress.at(-1)).toMatchObject({ bytes: size, totalBytes: size });
  for (const index of [7, 20]) contents[index] = pack(`${contentOf(index)}new in ${index}\n`);
  expect(await rerun()).toEqual({ records: ['new in 7', 'new in 20'] });
  expect(await rerun()).toEqual({ records: [] });
});

test.each([
  ['start', (text) => text.replace('line 1', 'LINE 1')],
  ['end', (text) => text.replace('line 300', 'LINE 300')],
  ['length', (text) => text.slice(0, -1)],
])('a rerun names the first object whose %s has changed', async (_, change) => {
  const { contents, rerun, urls } = await readOnce();
  for (const index of [3, 4]) contents[index] = change(contents[index]);
  expect((await rerun()).error).toMatchObject({ code: 'ERR_INPUT_CHANGED', file: urls[2] });
});

test('a rerun stops checking at an object that is gone, unless it may skip that', async () => {
  const { contents, rerun, requests, urls } = await readOnce();
  contents[1] = undefined;
  expect((await rerun()).error).toMatchObject({ status: 404, file: urls[0] });
  await sleep(60);
  expect(requests.length).toBeLessThan(25);
  const skipped = [];
  expect(await rerun({ onFileError: ({ file }) => skipped.push(file) })).toEqual({ records: [] });
  expect(skipped).toEqual([urls[0]]);
  contents[1] = `${contentOf(1)}back\n`;
  expect(await rerun()).toEqual({ records: ['back'] });
});

test('a gzip that has lost its end is not taken for finished', async () => {
  const { contents, rerun, urls } = await readOnce(gzipSync);
  contents[2] = contents[2].subarray(0, -4);
  expect((await rerun()).error).toMatchObject({ code: 'ERR_CORRUPT_INPUT', file: urls[1] });
});

test('a check does not time out while it waits for a socket of the agent', async () => {
  const { rerun } = await readOnce();
  const { globalAgent } = http;
  let mostWaiting = 0;
  class NarrowAgent extends http.Agent {
    addRequest(...args) {
      super.addRequest(...args);
      mostWaiting = Math.max(mostWaiting, Object.values(this.requests).flat().length);
    }
  }
  http.globalAgent = new NarrowAgent({ maxSockets: 2 });
  onTestFinished(() => void Object.assign(http, { globalAgent }));
  expect(await rerun()).toEqual({ records: [] });
  expect(mostWaiting).toBeLessThan(3);
});

test('CSV that is added to keeps its columns, though the object that gave them is not read again', async () => {
  const { urls } = await serveMany((index) => [gzipSync('a,b\n1,2\n'), 'b,a\n4,3\n'][index - 1]);
  const { path } = scratch();
  for (const count of [1, 2])
    await from(urls(count), { checkpoint: path('state.json') })
      .csv()
      .toFile(path('out.csv'));
  expect(readFileSync(path('out.csv'), 'utf8')).toBe('a,b\n1,2\n3,4\n');
});

const random = seededRandom(1);
/** Over 1 MiB, and still several requests when compressed. */
const NOISE = numbered(14_000, () => JSON.stringify({ words: numbered(8, () => random().toString(36).slice(2, 10)) }));
const gzip = (text) => gzipSync(text, { level: 1 });

describe.each([
  ['gzip', gzip, {}],
  ['Content-Encoding', gzip, { headers: { etag: '"one"', 'content-encoding': 'gzip' } }],
  ['no ranges', Buffer.from, { hasRanges: false }],
  ['JSON', Buffer.from, {}, (input) => input.json().map((value) => JSON.stringify(value))],
])('an object that is read from its top, for %s,', (_, pack, served, parse = (input) => input.text()) => {
  async function setUp() {
    const server = await serveObject(pack(joined(NOISE)));
    const { url, object, requests, traffic } = server;
    Object.assign(object, structuredClone(served));
    const checkpoint = scratch().path('state.json');
    const open = () => {
      requests.length = traffic.bytes = 0;
      return parse(from(url, { checkpoint, workers: 0 }));
    };
    const replace = (lines) => {
      object.body = pack(joined(lines));
      object.headers.etag = `"${random()}"`;
    };
    return { ...server, checkpoint, open, replace, rerun: async () => (await outcome(open())).records };
  }

  test('is fetched once by a rerun, and only opened once it is finished and unchanged', async () => {
    const { object, requests, traffic, open, replace, rerun } = await setUp();
    const failing = open().forEach((line) => line === NOISE[12_000] && Promise.reject(new Error('Not now')));
    await rejection(failing);
    expect(await rerun()).toEqual(NOISE.slice(12_000));
    expect(traffic.bytes).toBe(object.body.length);

    replace([...NOISE, '{}']);
    expect(await outcome(open())).toEqual({ records: ['{}'] });
    expect(traffic.bytes).toBe(object.body.length);

    replace([...NOISE, '{}']);
    expect(await outcome(open())).toEqual({ records: [] });
    // Were any of these bytes read, they would not match.
    object.body.fill(0, 128 * 1024);
    expect(await outcome(open())).toEqual({ records: [] });
    expect(requests).toHaveLength(1);
  });

  test('delivers nothing once its start, its end or its length has changed', async () => {
    const { url, open, replace, rerun } = await setUp();
    await rerun();
    const added = '{}';
    for (const lines of [[added, ...NOISE], [...NOISE.with(-1, added), ...NOISE], NOISE.slice(0, -1), [NOISE[0]]]) {
      replace(lines);
      expect(await outcome(open())).toMatchObject({ records: [], error: { code: 'ERR_INPUT_CHANGED', file: url } });
    }
  });
});

test('records that were read but not acknowledged are held back until their range has matched', async () => {
  const { url, object } = await serveObject(joined(NOISE));
  object.hasRanges = false;
  const checkpoint = scratch().path('state.json');
  const open = () => from(url, { checkpoint, workers: 0 }).text();
  await rejection(open().forEach((line) => line === NOISE[12_000] && Promise.reject(new Error('Not now'))));
  const [{ offset, tail }] = JSON.parse(readFileSync(checkpoint, 'utf8')).inputs;
  expect(tail.offset).toBeGreaterThan(offset);
  object.body.fill('x', tail.offset, tail.offset + 1);
  expect(await outcome(open())).toMatchObject({ records: [], error: { code: 'ERR_INPUT_CHANGED' } });
});

test.each([
  ['a date and a size', { 'last-modified': 'Mon, 01 Jan 2024 00:00:00 GMT' }, true],
  ['no validator', {}, false],
])('a checkpoint that knows no version learns from %s whether a gzip needs fetching', async (_, headers, isSpent) => {
  const { url, object, traffic } = await serveObject(gzip(joined(NOISE)));
  object.headers = headers;
  const checkpoint = scratch().path('state.json');
  const count = async () => (await outcome(from(url, { checkpoint }))).records.length;
  expect(await count()).toBe(NOISE.length);
  const { inputs, ...others } = parseCheckpoint(readFileSync(checkpoint, 'utf8'));
  const entries = inputs.map(({ sequential, wholeVersion, ...entry }) => JSON.stringify(entry));
  writeFileSync(checkpoint, stringifyCheckpoint(others, entries));
  for (const bytes of [object.body.length, isSpent ? 64 * 1024 + 4 : object.body.length]) {
    traffic.bytes = 0;
    expect([await count(), traffic.bytes]).toEqual([0, bytes]);
  }
});

test.each([
  ['gzip', (text) => gzipSync(text, { level: 0 }), {}],
  ['no ranges', Buffer.from, { hasRanges: false }],
])('another object of the same size and ETag is not taken for the finished one, for %s', async (_, pack, served) => {
  const lines = NOISE.slice(0, 1000);
  const { url, object } = await serveObject(pack(joined(lines)));
  Object.assign(object, served);
  const checkpoint = scratch().path('state.json');
  expect((await outcome(from(`${url}?day=1`, { checkpoint }))).records).toHaveLength(1000);
  object.body = pack(joined(lines.toReversed()));
  expect((await outcome(from(`${url}?day=2`, { checkpoint }))).error).toMatchObject({ code: 'ERR_INPUT_CHANGED' });
});

test('a weak ETag without a size does not hide that an object has grown', async () => {
  let text = joined(NOISE.slice(0, 100));
  const { url } = await serveObject('', (_request, response) => response.writeHead(200, { etag: 'W/"one"' }).end(text));
  const checkpoint = scratch().path('state.json');
  const rerun = async () => (await outcome(from(url, { checkpoint }).text())).records;
  expect(await rerun()).toHaveLength(100);
  text += 'added\n';
  expect(await rerun()).toEqual(['added']);
});

test.each([{ start: 1e9 }, { fromLine: 1e9 }])('a run with %o, past the end, finishes no gzip', async (span) => {
  const body = gzipSync(joined(NOISE.slice(0, 1000)), { level: 0 });
  const { path, write } = scratch();
  for (const [index, input] of [(await serveObject(body)).url, write('in.gz', body)].entries()) {
    const checkpoint = path(`${index}.json`);
    expect((await outcome(from(input, { checkpoint, toLine: 400 }))).records).toHaveLength(400);
    expect(await outcome(from(input, { checkpoint, ...span }))).toEqual({ records: [] });
    expect((await outcome(from(input, { checkpoint }))).records, input).toHaveLength(600);
  }
});

test('URLs that differ only in their query are refused, with the reason', async () => {
  const { url } = await serveObject('a\n');
  const { error } = await outcome(from([`${url}?day=1`, `${url}?day=2`], { checkpoint: scratch().path('state.json') }));
  expect(error.message).toContain('differ only in their query');
});
