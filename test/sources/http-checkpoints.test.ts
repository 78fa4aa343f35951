import { readFileSync } from 'node:fs';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { expect, onTestFinished, test } from 'vitest';
import { joined, numbered, scratch } from '../support/files';
import { serveMany } from '../support/http-server';
import { outcome } from '../support/runs';

const contentOf = (index) => joined(numbered(300, (number) => `${index}: line ${number}`));

/** Thirty objects that a checkpoint has read to their ends. The test may change `contents` before `rerun`. */
async function readOnce(pack = (text) => text) {
  const contents = [undefined, ...numbered(30, (index) => pack(contentOf(index)))];
  const server = await serveMany(
    (index) => contents[index],
    () => sleep(10),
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
  const { contents, rerun, requests, traffic } = await readOnce(pack);
  const progress = [];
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
