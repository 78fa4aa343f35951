import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { from, inspect } from 'seamline';
import { describe, expect, onTestFinished, test } from 'vitest';
import { joined, numbered, scratch } from '../support/files';
import { serveMany, serveObject } from '../support/http-server';
import { outcome, propertyOptions, rejection, until } from '../support/runs';

const KIB = 1024;
const MIB = 1024 * KIB;
const LINE = `${'x'.repeat(1023)}\n`;
const large = (mib) => Buffer.alloc(mib * MIB, LINE);
const LINES = numbered(30_000);
const TEXT = joined(LINES);

/** Starts a run whose sink never takes its first record, and waits until 16 MiB have come and no more is asked for. */
async function stall(input, { requests, traffic }) {
  const controller = new AbortController();
  let hasBegun = false;
  const run = from(input, { signal: controller.signal, workers: 0, concurrency: 4 }).forEach(() => {
    hasBegun = true;
    return new Promise((resolve) => controller.signal.addEventListener('abort', resolve));
  });
  await until(() => hasBegun && traffic.bytes > 16 * MIB);
  for (let seen = -1; seen < requests.length; await sleep(200)) seen = requests.length;
  controller.abort();
  expect(await rejection(run)).toMatchObject({ name: 'AbortError' });
}

/** A zip of stored members. */
function zipOf(members) {
  const [bodies, entries] = [[], []];
  let offset = 0;
  for (const [name, content] of Object.entries(members)) {
    const shared = Buffer.alloc(26);
    gzipSync(content, { level: 0 }).subarray(-8, -4).copy(shared, 10);
    for (const index of [14, 18]) shared.writeUInt32LE(content.length, index);
    shared.writeUInt16LE(name.length, 22);
    const rest = Buffer.alloc(14);
    rest.writeUInt32LE(offset, 10);
    bodies.push(Buffer.from('PK\x03\x04'), shared, Buffer.from(name), Buffer.from(content));
    entries.push(Buffer.from('PK\x01\x02\0\0'), shared, rest, Buffer.from(name));
    offset += 30 + name.length + content.length;
  }
  const end = Buffer.from('PK\x05\x06'.padEnd(22, '\0'));
  for (const index of [8, 10]) end.writeUInt16LE(entries.length / 4, index);
  end.writeUInt32LE(Buffer.concat(entries).length, 12);
  end.writeUInt32LE(offset, 16);
  return Buffer.concat([...bodies, ...entries, end]);
}

describe('a large object', () => {
  test('has at least 8 requests in flight, however few ranges are open', async () => {
    const { url, traffic } = await serveObject(large(20), undefined, {
      gate: (count) => count > 1 && until(() => traffic.mostOpen >= 8),
    });
    expect(await from(url, { workers: 0, concurrency: 1 }).count()).toBe(20 * KIB);
    expect(traffic.mostOpen).toBeGreaterThanOrEqual(8);
    expect(traffic.bytes).toBe(20 * MIB);
  });

  test.each([
    ['CSV without quotes', (url, options) => from(url, options).csv({ separator: ',' })],
    ['unordered, located lines', (url, options) => from(url, { ...options, ordered: false, fromLine: 2 }).located()],
    ['all but the first line', (url, options) => from(url, { ...options, fromLine: 2 })],
  ])('of %s has each byte fetched once', async (_, build) => {
    const { url, traffic } = await serveObject(TEXT);
    expect(await build(url, { chunkSize: 20_000, workers: 2 }).count()).toBe(LINES.length - 1);
    expect(traffic.bytes).toBe(TEXT.length);
  });

  test('is fetched no further than the budget behind a stalled sink', async () => {
    const server = await serveObject(large(64));
    await stall(server.url, server);
    expect(server.traffic.bytes).toBeLessThan((32 + 8) * MIB);
  });

  test('leaves no request and no socket in use once the run is cancelled', async () => {
    const controller = new AbortController();
    const server = await serveObject(large(20), (request, response, count) => {
      const { status, headers } = server.answer(request);
      if (count > 1 && count % 2 === 0) response.writeHead(status, headers).write(LINE);
      return count > 1;
    });
    const run = from([server.url, `${server.url}2`], { signal: controller.signal }).count();
    await until(() => server.traffic.open >= 8);
    controller.abort();
    expect(await rejection(run)).toMatchObject({ name: 'AbortError' });
    await until(() => server.traffic.open === 0 && Object.keys(http.globalAgent.sockets).length === 0);
  });
});

describe('only what is needed is fetched', () => {
  test.each([
    ['take()', (url) => from(url).take(5).count(), 5, MIB],
    ['toLine', (url) => from(url, { toLine: 100 }).count(), 100, 256 * KIB],
    ['end', (url) => from(url, { end: MIB }).count(), KIB, MIB + 8 * KIB],
    ['start', (url) => from(url, { start: 15 * MIB }).count(), KIB, MIB + 80 * KIB],
    ['both', (url) => from(url, { start: 8 * MIB, end: 9 * MIB }).count(), KIB, MIB + 96 * KIB],
    ['inspect()', async (url) => (await inspect(url, { chunkSize: 4 * MIB })).ranges.length, 4, 128 * KIB],
  ])('for %s', async (_, run, answer, mostBytes) => {
    const { url, traffic } = await serveObject(large(16), undefined, { gate: () => sleep(5) });
    expect(await run(url)).toBe(answer);
    expect(traffic.bytes).toBeLessThan(mostBytes);
  });

  test('for a checkpoint that goes on', async () => {
    const { url, object, traffic } = await serveObject(large(4));
    const checkpoint = scratch().path('state.json');
    await from(url, { checkpoint }).forEach(() => {});
    object.body = Buffer.concat([object.body, Buffer.from('new\n')]);
    traffic.bytes = 0;
    const { records } = await outcome(from(url, { checkpoint }).text().located());
    expect(records).toMatchObject([{ value: 'new', line: 4 * KIB + 1, offset: 4 * MIB }]);
    expect(traffic.bytes).toBeLessThan(256 * KIB);
  });

  test('for a zip, whose small members share requests', async () => {
    const small = Object.fromEntries(numbered(50, (number) => [`${number}.log`, `${number}\n`]));
    const { url, traffic, requests } = await serveObject(zipOf({ '.hidden': large(4), ...small }));
    expect(await from(url).text().toArray()).toEqual(numbered(50, String));
    expect(traffic.bytes).toBeLessThan(512 * KIB);
    expect(requests.length).toBeLessThan(8);
  });

  test('for take() of a list', async () => {
    const server = await serveMany(
      () => TEXT,
      () => sleep(10),
    );
    expect(await from(server.urls(30)).take(1).count()).toBe(1);
    expect(new Set(server.requests.map(({ url }) => url)).size).toBeLessThan(4);
  });
});

describe('a list of URLs', () => {
  test('costs one request for each small object, with many at once, and keeps its order', async () => {
    const server = await serveMany(
      (index) => `${index}\n`.repeat(5000),
      (index) => until(() => server.traffic.mostOpen >= 8).then(() => sleep(30 - (index % 7) * 5)),
    );
    expect(await from(server.urls(40)).text().distinct().toArray()).toEqual(numbered(40, String));
    expect(server.requests).toHaveLength(40);
    expect(server.traffic.mostOpen).toBeGreaterThanOrEqual(8);
    expect(server.traffic.mostOpen).toBeLessThanOrEqual(17);
  });

  test('shares one budget behind a stalled sink', async () => {
    const body = large(5);
    const server = await serveMany(() => body);
    await stall(server.urls(40), server);
    expect(server.traffic.bytes).toBeLessThan((32 + 8) * MIB);
  });

  test('reports a failure in its turn, however early it came', async () => {
    const server = await serveMany(
      (index) => (index === 3 ? undefined : `${index}\n`),
      () => sleep(30),
    );
    const urls = server.urls(4);
    expect(await outcome(from(urls).text())).toMatchObject({
      records: ['1', '2'],
      error: { status: 404, file: urls[2] },
    });
    expect(
      await from(urls, { onFileError() {} })
        .text()
        .toArray(),
    ).toEqual(['1', '2', '4']);
  });

  test('does not tie up an agent of one socket with answers that wait for their turn', async () => {
    const { globalAgent } = http;
    http.globalAgent = new http.Agent({ maxSockets: 1 });
    onTestFinished(() => void Object.assign(http, { globalAgent }));
    const server = await serveObject(large(8), (request) => {
      if (request.url.endsWith('whole')) request.headers.range = undefined;
    });
    expect(await from([server.url, `${server.url}whole`], { requestTimeoutMs: 2000 }).count()).toBe(16 * KIB);
  });
});

test('records, places and errors are those of the same bytes in a file, in any span', async () => {
  const rows = numbered(9000, (id) =>
    id % 1300 === 0 ? `${id}` : `${id},${id % 700 ? 'plain text' : '"two\nlines"'}`,
  );
  const content = `\ufeffid,note\n${joined(rows)}`;
  const { url } = await serveObject(content);
  const file = scratch().write('same.csv', content);
  const maybe = (min, max) => fc.option(fc.integer({ min, max }), { nil: undefined });
  const spans = fc.record({
    start: maybe(0, 150_000),
    length: maybe(0, 90_000),
    fromLine: fc.oneof(fc.constant(undefined), maybe(1, 9100)),
    lines: fc.oneof(fc.constant(undefined), maybe(0, 5000)),
    chunkSize: maybe(2000, 70_000),
    workers: fc.constantFrom(0, 2),
    locates: fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(spans, async ({ length, lines, locates, ...options }) => {
      const end = length === undefined ? undefined : (options.start ?? 0) + length;
      const toLine = lines === undefined ? undefined : (options.fromLine ?? 1) + lines;
      const read = async (input) => {
        const errors = [];
        const onError = ({ code, line, offset }) => errors.push({ code, line, offset });
        const parsed = from(input, { ...options, end, toLine, onError, onWarning() {} }).csv();
        const records = await (locates ? parsed.located() : parsed).toArray();
        return JSON.stringify({ records, errors }).replaceAll(input, '');
      };
      expect(await read(url)).toBe(await read(file));
    }),
    propertyOptions(5),
  );
});
