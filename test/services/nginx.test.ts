import { renameSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { joined, numbered, scratch } from '../support/files';
import { rejection } from '../support/runs';
import { startNginx } from '../support/servers';

const LINES = numbered(200_000);

async function setUp() {
  const directory = scratch();
  directory.write('app.log', joined(LINES));
  return { directory, nginx: await startNginx(directory.path()) };
}

test('an object is read with ranges, without them, with a Content-Encoding, and when empty', async () => {
  const { directory, nginx } = await setUp();
  directory.write('only.log.gz', gzipSync(joined(LINES)));
  directory.write('empty.log', '');
  for (const path of ['app.log', 'plain/app.log', 'gzip/only.log']) {
    const lines = await from(`${nginx.origin}/${path}`, { chunkSize: 100_000, workers: 2 })
      .contains('line')
      .text()
      .toArray();
    expect(lines.join(), path).toBe(LINES.join());
  }
  expect(await from(`${nginx.origin}/empty.log`).count()).toBe(0);
});

test('connections that drop when the server is killed are taken up once it is back', async () => {
  const { nginx } = await setUp();
  const lines = [];
  let restart: Promise<void>;
  await from(`${nginx.origin}/slow/app.log`, { chunkSize: 600_000 })
    .text()
    .forEach((line) => {
      restart ??= nginx.stop().then(nginx.start);
      lines.push(line);
    });
  await restart;
  expect(lines.join()).toBe(LINES.join());
});

test('an object that is replaced in mid-run is ERR_INPUT_CHANGED, and nothing of the new one is delivered', async () => {
  const { directory, nginx } = await setUp();
  const lines = [];
  const run = from(`${nginx.origin}/app.log`, { chunkSize: 100_000, concurrency: 2 })
    .text()
    .forEach((line) => {
      if (lines.push(line) === 1)
        renameSync(directory.write('new', 'other\n'.repeat(500_000)), directory.path('app.log'));
    });
  expect(await rejection(run)).toMatchObject({ code: 'ERR_INPUT_CHANGED' });
  expect(lines.join()).toBe(LINES.slice(0, lines.length).join());
});
