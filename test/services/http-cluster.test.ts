import { from } from 'seamline';
import { expect, test } from 'vitest';
import { startCluster } from '../support/cluster';
import { joined, numbered } from '../support/files';
import { serveObject } from '../support/http-server';
import { rejection } from '../support/runs';

const TEXT = joined(numbered(300_000));
const CUT = { chunkSize: 400_000 };
const redirectTo = (locate) =>
  serveObject('', (_request, response, count) => response.writeHead(302, { location: locate(count) }).end());

test('workers fetch from where the redirects ended, renew that once, and are held to every hop', async () => {
  const { executor, startWorker } = await startCluster();
  let expires = false;
  const store = await serveObject(TEXT, ({ url, headers }, response) => {
    const [start, end] = headers.range.match(/\d+/g).map(Number);
    return expires && url.endsWith('?2') && end - start > 100_000 && response.writeHead(403).end();
  });
  const hub = await redirectTo((count) => `${store.url}?${count}`);
  await startWorker({ allow: [hub.origin, store.origin] });
  const count = (url) =>
    from(url, { ...CUT, executor: executor() })
      .matches(/line/)
      .count();

  expect(await count(hub.url)).toBe(300_000);
  expect(hub.requests).toHaveLength(1);
  expect(store.traffic.bytes).toBeLessThan(TEXT.length * 1.1);

  expires = true;
  expect(await count(hub.url)).toBe(300_000);
  expect(hub.requests).toHaveLength(3);

  const between = await redirectTo(() => store.url);
  const detour = await redirectTo(() => between.url);
  await startWorker({ queue: 'other', allow: [detour.origin, store.origin] });
  const run = from(detour.url, { executor: executor({ queue: 'other' }) }).matches(/line/);
  expect((await rejection(run.count())).message).toContain(`may not read from ${between.origin}`);
});

test('CSV without quotes is fetched once where there is a spool, and is still read without one', async () => {
  const { executor, startWorker } = await startCluster();
  const { origin, url, traffic } = await serveObject(TEXT);
  await startWorker({ allow: origin });
  const count = (options) =>
    from(url, { ...CUT, executor: executor(options) })
      .csv()
      .count();
  expect(await count()).toBe(299_999);
  expect(traffic.bytes).toBe(TEXT.length);
  expect(await count({ spool: undefined })).toBe(299_999);
});
