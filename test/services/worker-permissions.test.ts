import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { gated } from '../fixtures/jobs/cluster.js';
import { locatedText } from '../fixtures/jobs/jobs.js';
import { JOBS, startCluster } from '../support/cluster';
import { fileOf, joined, numbered, scratch } from '../support/files';
import { serveObject } from '../support/http-server';
import { rejection, until } from '../support/runs';

const refusal = (text) => ({ code: 'ERR_WORKER', message: expect.stringContaining(text) });

test('a worker reads only what --allow names, wherever a link or a redirect leads', async () => {
  const { data, executor, startWorker, expectClean } = await startCluster();
  const outside = fileOf('a\n');
  symlinkSync(outside, data.path('link.log'));
  const count = (input) => rejection(from(input, { executor: executor() }).count());
  const first = await startWorker();
  expect(await count(outside)).toMatchObject(refusal('--allow'));
  expect(await count(data.path('link.log'))).toMatchObject(refusal('--allow'));

  const other = await serveObject('a\n');
  const allowed = await serveObject('', (_request, response) => response.writeHead(302, { location: other.url }).end());
  expect(await count(`${other.url}?token=SECRET`)).toMatchObject(refusal(`--allow ${other.origin}`));
  expect(first.output.stderr).not.toContain('SECRET');
  first.child.kill();
  await first.exited;
  await startWorker({ allow: allowed.origin });
  expect((await count(allowed.url)).message).toContain(`may not read from ${other.origin}`);
  await expectClean();
});

test('a worker loads only its own, equal copy of a module', async () => {
  const { data, executor, startWorker } = await startCluster();
  const file = data.write('app.log', 'a\n');
  const jobs = scratch();
  await startWorker({ jobs: jobs.path() });
  const run = (job, options) =>
    rejection(
      from(file, { executor: executor(options) })
        .apply(job, {})
        .count(),
    );
  expect(await run(locatedText)).toMatchObject(refusal('no module jobs.js'));
  jobs.write('jobs.js', `${readFileSync(join(JOBS, 'jobs.js'))}\n// changed`);
  expect(await run(locatedText)).toMatchObject(refusal("differs from the caller's"));
  symlinkSync(join(JOBS, 'cluster.js'), jobs.path('cluster.js'));
  expect(await run(gated)).toMatchObject(refusal('no module cluster.js'));
  expect(await run(locatedText, { jobsRoot: jobs.path() })).toMatchObject({
    name: 'TypeError',
    message: expect.stringContaining('jobsRoot'),
  });
});

test('a worker writes only under its own spool', async () => {
  const { data, spool, executor, startWorker } = await startCluster();
  const file = data.write('app.log', joined(numbered(20_000)));
  await startWorker({ spool: scratch().path() });
  expect(await from(file, { executor: executor() }).count()).toBe(20_000);
  expect(await rejection(from(file, { executor: executor() }).contains('line').toArray())).toMatchObject(
    refusal('one shared directory'),
  );
  expect(readdirSync(spool)).toEqual([]);
});

test('no code is in Redis, and a file that is not the caller’s is noticed', async () => {
  const { data, client, executor, startWorker } = await startCluster();
  const file = data.write('app.log', 'a\n');
  const run = rejection(from(file, { executor: executor() }).apply(locatedText).count());
  await until(async () => (await client.llen('bull:test:wait')) === 1);
  const { program } = JSON.parse(await client.hget(`bull:test:${await client.lindex('bull:test:wait', 0)}`, 'data'));
  expect(atob(program.inline)).toContain('locatedText');
  expect(atob(program.inline)).not.toContain('=>');
  data.write('app.log', 'b\n');
  await startWorker();
  expect(await run).toMatchObject({ code: 'ERR_INPUT_CHANGED', file });
});

test('a worker spools nothing for a caller that has no spool', async () => {
  const cluster = await startCluster();
  await cluster.startWorker();
  const path = cluster.data.write('long.log', 'a line of text\n'.repeat(20_000));
  const run = from(path, { executor: cluster.executor({ spool: undefined }) })
    .contains('line')
    .toArray();
  expect(await rejection(run)).toMatchObject({
    code: 'ERR_WORKER',
    message: expect.stringContaining('there is no spool'),
  });
  await cluster.expectClean();
});
