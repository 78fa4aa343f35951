import { readdirSync, readFileSync, rmSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import fc from 'fast-check';
import { from } from 'seamline';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startCluster } from '../support/cluster';
import { joined, numbered } from '../support/files';
import { serveMany, serveObject } from '../support/http-server';
import { propertyOptions, rejection, until } from '../support/runs';

const TEXT = joined(numbered(300_000));
const CUT = { chunkSize: 400_000 };
const tableOf = (count, isQuoted) =>
  `id,note\n${joined(numbered(count, (id) => `${id},${isQuoted(id) ? '"two\nlines"' : 'plain text'}`))}`;
/** A range runs again once a stall of the machine has cost its lease, so a repeated request counts once. */
function countBytes({ object }, requests) {
  const asked = [...new Set(requests.map(({ headers }) => headers.range))].map((range) => range.match(/\d+/g));
  return asked.reduce((sum, [first, last]) => sum + Math.min(Number(last) + 1, object.body.length) - Number(first), 0);
}
const redirectTo = (locate) =>
  serveObject('', (_request, response, count) => response.writeHead(302, { location: locate(count) }).end());

test('workers fetch from where the redirects ended, renew that once, and are held to every hop', async () => {
  const { executor, startWorker } = await startCluster();
  let expires = false;
  const store = await serveObject(TEXT, ({ url, headers }, response) => {
    const [start, end] = headers.range.match(/\d+/g).map(Number);
    return expires && url.endsWith('?2') && start > 0 && end - start > 100_000 && response.writeHead(403).end();
  });
  const hub = await redirectTo((count) => `${store.url}?${count}`);
  await startWorker({ allow: [hub.origin, store.origin] });
  const count = (url) =>
    from(url, { ...CUT, executor: executor() })
      .matches(/line/)
      .count();

  expect(await count(hub.url)).toBe(300_000);
  expect(hub.requests).toHaveLength(1);
  expect(countBytes(store, store.requests)).toBeLessThan(TEXT.length * 1.1);

  expires = true;
  expect(await count(hub.url)).toBe(300_000);
  expect(hub.requests).toHaveLength(3);

  const between = await redirectTo(() => store.url);
  const detour = await redirectTo(() => between.url);
  await startWorker({ queue: 'other', allow: [detour.origin, store.origin] });
  const run = from(detour.url, { executor: executor({ queue: 'other' }) }).matches(/line/);
  expect((await rejection(run.count())).message).toContain(`may not read from ${between.origin}`);
});

describe.each([
  ['with a spool', {}],
  ['without a spool', { spool: undefined }],
])('%s', (_, settings) => {
  async function setUp(server) {
    const cluster = await startCluster();
    await cluster.startWorker({ allow: server.origin });
    return { ...cluster, options: { executor: cluster.executor(settings) } };
  }

  test('no byte is fetched twice, beyond small windows at the cuts', async () => {
    const server = await serveObject('');
    const { options, expectClean } = await setUp(server);
    const cases = [
      ['no quotes', () => false, {}, 1],
      ['quotes at the top', (id) => id < 2000, {}, 1.01],
      ['quotes in the first part', (id) => id < 40_000, {}, 1.05],
      ['quotes from the middle on', (id) => id > 50_000, {}, 1.05],
      ['no quotes, and an end', () => false, { end: 1e9 }, 1],
      ['quotes, and a last line', () => true, { toLine: 1e9 }, 1],
    ];
    for (const [name, isQuoted, span, most] of cases) {
      server.object.body = Buffer.from(tableOf(150_000, isQuoted));
      server.requests.length = 0;
      const { count, sum } = await from(server.url, { ...CUT, ...span, ...options })
        .csv()
        .stats('id');
      expect([count, sum], name).toEqual([150_000, 75_000 * 150_001]);
      expect(countBytes(server, server.requests) / server.object.body.length, name).toBeLessThanOrEqual(most);
    }
    await expectClean();
  });

  test('a small object costs one request', async () => {
    const server = await serveMany((index) => 'a line\n'.repeat(index * 3000));
    const { options } = await setUp(server);
    expect(await from(server.urls(12), options).matches(/line/).count()).toBe(78 * 3000);
    expect(server.requests).toHaveLength(12);
  });
});

test('the workers take over once cuts can be proved, and the caller fetches only what cannot be cut', async () => {
  const { executor, startWorker } = await startCluster();
  const table = tableOf(400_000, (id) => id < 100_000 || id > 130_000);
  const server = await serveObject(table);
  const { origin, url, requests } = server;
  await startWorker({ allow: origin });
  // Only the caller's requests go through this process's agent.
  const { globalAgent } = http;
  http.globalAgent = new (class extends http.Agent {
    addRequest(request, ...rest) {
      request.setHeader('x-caller', 'yes');
      super.addRequest(request, ...rest);
    }
  })();
  onTestFinished(() => void Object.assign(http, { globalAgent }));
  const rows = from(url, { ...CUT, executor: executor() }).csv();
  expect(await rows.count()).toBe(400_000);
  const callers = requests.filter(({ headers }) => headers['x-caller']);
  const share = countBytes(server, callers) / table.length;
  expect(share).toBeGreaterThan(0.05);
  expect(share).toBeLessThan(0.25);
});

test('without a spool, a range that the caller fetched is no larger than chunkSize allows its output to be', async () => {
  const { executor, startWorker } = await startCluster();
  const lines = numbered(3000, (number) => `${number}`.padEnd(97, '.'));
  const { origin, url } = await serveObject(joined(lines));
  await startWorker({ allow: origin });
  const run = from(url, { chunkSize: 20_000, executor: executor({ spool: undefined }) }).matches(/\d/);
  expect(await run.text().toArray()).toEqual(lines);
});

test('without a spool, Redis holds only the ranges in flight, and those that it loses are sent again', async () => {
  const { executor, startWorker, client, expectClean } = await startCluster();
  const { origin, url } = await serveObject(tableOf(100_000, () => false));
  const options = { chunkSize: 100_000, concurrency: 4, executor: executor({ spool: undefined, patienceMs: 60_000 }) };
  const run = from(url, options).csv().count();
  await until(async () => (await client.llen('bull:test:wait')) === 4);
  const [orders] = await client.keys('seamline:*:orders');
  expect(await client.hlen(orders)).toBe(4);
  expect(await client.ttl(orders)).toBeGreaterThan(0);
  await client.del(orders);
  await startWorker({ allow: origin });
  expect(await run).toBe(100_000);
  await expectClean();
});

test('records, places, errors and checkpoints are those of a file, wherever the fetching changes hands', async () => {
  const { executor, startWorker, data } = await startCluster();
  const { origin, url, object } = await serveObject('');
  await startWorker({ allow: origin });
  const maybe = (min, max) => fc.option(fc.integer({ min, max }), { nil: undefined, freq: 2 });
  const row = {
    plain: (id) => `${id},plain text`,
    quoted: (id) => `${id},"two\nlines"`,
    long: (id) => `${id},${'x'.repeat(id % 20 ? 50 : 5000)}`,
    bad: (id) => (id % 500 ? `${id},"a ""b"""` : `${id},"stray`),
  };
  const cases = fc.record({
    parts: fc.array(fc.tuple(fc.constantFrom(...Object.keys(row)), fc.integer({ min: 1, max: 6000 })), {
      minLength: 6,
      maxLength: 9,
    }),
    encoding: fc.constantFrom('utf8', 'utf16le'),
    start: maybe(0, 150_000),
    length: maybe(100_000, 600_000),
    fromLine: maybe(1, 9000),
    chunkSize: fc.integer({ min: 20_000, max: 90_000 }),
    mode: fc.constantFrom('plain', 'located', 'checkpoint'),
  });
  let runs = 0;
  await fc.assert(
    fc.asyncProperty(cases, async ({ parts, encoding, length, mode, ...span }) => {
      const rows = parts.flatMap(([kind, count]) => numbered(count, row[kind]));
      object.body = Buffer.from(`\ufeffid,note\n${joined(rows)}`, encoding);
      const file = data.write('same.csv', object.body);
      const end = length && (span.start ?? 0) + length;
      const read = async (input, more) => {
        const [records, errors] = [[], []];
        const onError = ({ code, line, offset }) => errors.push({ code, line, offset });
        const options = { ...span, end, maxRecordBytes: 4000, onError, onWarning() {}, ...more };
        if (mode === 'checkpoint') options.checkpoint = data.path(`${runs++}.json`);
        const parsed = from(input, options).csv();
        const { totalLines } = await (mode === 'located' ? parsed.located() : parsed).forEach((each) => {
          records.push(each);
        });
        const saved = options.checkpoint && JSON.parse(readFileSync(options.checkpoint, 'utf8')).inputs[0];
        const reached = records.length > 0 && saved && [saved.offset, saved.line];
        return JSON.stringify({ errors, totalLines, reached, records }).replaceAll(input, '');
      };
      const [actual, expected] = [await read(url, { executor: executor() }), await read(file, { workers: 0 })];
      expect(actual.slice(0, 2000)).toBe(expected.slice(0, 2000));
      expect(actual === expected).toBe(true);
    }),
    { ...propertyOptions(12), endOnFailure: true },
  );
});

test('a record over the limit is reported, though it starts just where the caller stops fetching', async () => {
  const { executor, startWorker } = await startCluster();
  const line = `${'x'.repeat(63)}\n`;
  const { origin, url } = await serveObject(`${line.repeat(4096)}${'y'.repeat(9000)}\n${line.repeat(20_000)}`);
  await startWorker({ allow: origin });
  const run = from(url, { executor: executor(), maxRecordBytes: 1000 }).matches(/x/);
  expect(await rejection(run.count())).toMatchObject({ line: 4097, offset: 256 * 1024 });
});

test('a worker leaves it to the caller to report a missing spool file, since a run that ends removes its own', async () => {
  const { executor, startWorker, client, spool } = await startCluster();
  const { origin, url } = await serveObject(joined(numbered(10_000)));
  const options = { chunkSize: 1_000_000, executor: executor({ patienceMs: 60_000 }) };
  const run = rejection(from(url, options).matches(/line/).count());
  await until(async () => (await client.llen('bull:test:wait')) === 1);
  rmSync(join(spool, readdirSync(spool)[0]), { recursive: true });
  const { output } = await startWorker({ allow: origin });
  expect((await run).message).toContain('one shared directory');
  // A later refusal shows that the log has been read this far.
  await rejection(
    from((await serveObject('a line\n')).url, options)
      .matches(/line/)
      .count(),
  );
  await until(() => output.stderr.includes('may not read from'));
  expect(output.stderr).not.toContain('shared directory');
});
