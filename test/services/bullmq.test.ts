import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { from, processFile } from 'seamline';
import { describe, expect, test } from 'vitest';
import { gated } from '../fixtures/jobs/cluster.js';
import { collectLines, dieAt, echoParams, locatedText, reshape, throwAt } from '../fixtures/jobs/jobs.js';
import { startCluster } from '../support/cluster';
import { joined, numbered } from '../support/files';
import { outcome, rejection, until } from '../support/runs';
import { startNginx } from '../support/servers';

const LINES = numbered(5000);
const EVENTS = joined(numbered(40_000, (id) => JSON.stringify({ id, level: ['INFO', 'DEBUG', 'WARN'][id % 3] })));

async function withWorkers(count) {
  const cluster = await startCluster();
  const workers = await Promise.all(Array.from({ length: count }, () => cluster.startWorker()));
  return { ...cluster, workers, file: cluster.data.write('app.log', joined(LINES)) };
}

describe('as on one machine', () => {
  test('built-in stages, jobs, scanners and CSV give the same results', async () => {
    const { data, file, executor, expectClean } = await withWorkers(2);
    const events = data.write('events.ndjson', EVENTS);
    const packed = data.write('events.ndjson.gz', gzipSync(EVENTS));
    const table = data.write(
      'table.csv',
      `k,note,v\n${joined(numbered(9000, (n) => `${n % 7},"a\n""b""",${n / 10}`))}`,
    );
    const written = (pipeline, name) =>
      pipeline.toFile(data.path(name)).then(() => readFileSync(data.path(name), 'latin1'));
    const runAll = async (options) => {
      const small = { ...options, chunkSize: 4096 };
      const large = { ...options, chunkSize: 200_000 };
      const scanned = [];
      const progress = [];
      const { totalLines } = await processFile(file, collectLines, {
        ...small,
        merge: ({ lines }) => scanned.push(...lines),
        onProgress: (p) => progress.push(p.bytes),
      });
      return JSON.stringify({
        scanned: [scanned, totalLines, progress.at(-1)],
        count: await from(file, small).contains('7').count(),
        located: await from(file, small).apply(locatedText).skip(4990).toArray(),
        params: await from(file, { ...options, toLine: 1 })
          .apply(echoParams, Buffer.alloc(100_000, 'p'))
          .toArray(),
        ndjson: await written(from(events, large).apply(reshape, { drop: 'DEBUG' }), 'out.ndjson'),
        csv: await written(from(packed, large).apply(reshape, { drop: 'WARN' }), 'out.csv'),
        stats: [...(await from(table, small).csv().stats('v', { by: 'k' }))],
        summary: await from(table, small)
          .csv()
          .where({ v: { gt: 1 } })
          .summarize({ p90: ['p90', 'v'], notes: ['distinct', 'note'] }, { by: 'k' })
          .toArray(),
        top: await from(table, small).csv().top(20, 'v').toArray(),
        parsed: await from(file, small)
          .parse(/(?<last>\d\d)$|/)
          .distinct('last')
          .toArray(),
      });
    };
    expect(await runAll({ executor: executor() })).toBe(await runAll({ workers: 0 }));
    await expectClean();
  });

  test('an error has its exact line and cause, after the records before it', async () => {
    const { file, executor, expectClean } = await withWorkers(2);
    const { records, error } = await outcome(
      from(file, { executor: executor(), chunkSize: 1000 }).apply(throwAt, 'line 3000'),
    );
    expect(records).toEqual(LINES.slice(0, 2999));
    expect(error).toMatchObject({ code: 'ERR_STAGE', file, line: 3000, cause: { code: 'E_MINE' } });
    await expectClean();
  });

  test('a thread that dies is ERR_WORKER, and the worker lives on', async () => {
    const { file, executor } = await withWorkers(1);
    const dying = from(file, { executor: executor() }).apply(dieAt, { bad: 'line 9', how: 'exit' });
    expect(await rejection(dying.count())).toMatchObject({ code: 'ERR_WORKER' });
    expect(await from(file, { executor: executor() }).count()).toBe(5000);
  });

  test('an abort cancels the ranges in hand, even one that never ends', async () => {
    const { file, executor, gate, expectClean } = await withWorkers(1);
    const { params, visitors } = gate('line 100');
    const controller = new AbortController();
    const run = rejection(
      from(file, { executor: executor(), chunkSize: 1000, signal: controller.signal }).apply(gated, params).count(),
    );
    await until(() => visitors().length > 0);
    controller.abort();
    expect(await run).toMatchObject({ name: 'AbortError' });
    await expectClean();
  });

  test('a checkpoint goes on where the run failed', async () => {
    const { data, file, executor } = await withWorkers(1);
    const options = { executor: executor(), chunkSize: 1000, checkpoint: data.path('state.json') };
    await rejection(from(file, options).apply(throwAt, 'line 3000').toFile(data.path('out.txt')));
    appendFileSync(file, 'more\n');
    await from(file, options).apply(throwAt, 'none').toFile(data.path('out.txt'));
    expect(readFileSync(data.path('out.txt'), 'utf8')).toBe(joined([...LINES, 'more']));
  });

  test('workers read an HTTP object by its ranges', async () => {
    const { data, executor, startWorker } = await startCluster();
    data.write('app.log', joined(LINES));
    const { origin } = await startNginx(data.path());
    await startWorker({ allow: origin });
    expect(
      await from(`${origin}/app.log?signature=1`, { executor: executor(), chunkSize: 5000 })
        .contains('line')
        .text()
        .toArray(),
    ).toEqual(LINES);
  });
});

test('a slow sink bounds the queue and the spool', async () => {
  const { data, spool, client, executor, expectClean } = await withWorkers(1);
  const file = data.write('big.log', joined(numbered(400_000)));
  const iterator = from(file, { executor: executor(), chunkSize: 50_000, concurrency: 4 })
    .contains('line')
    [Symbol.asyncIterator]();
  await iterator.next();
  await sleep(1000);
  expect(Number(await client.get('bull:test:id'))).toBeLessThanOrEqual(4);
  expect(readdirSync(spool, { recursive: true }).length).toBeLessThanOrEqual(5);
  await iterator.return();
  await expectClean();
});

describe('faults', () => {
  async function startGated(workerCount) {
    const cluster = await withWorkers(workerCount);
    const gate = cluster.gate('line 2500');
    const run = from(cluster.file, { executor: cluster.executor({ patienceMs: 60_000 }), chunkSize: 1000 })
      .apply(gated, gate.params)
      .toArray();
    await until(() => gate.visitors().length > 0);
    return { ...cluster, ...gate, run, holder: cluster.workers.find(({ child }) => child.pid === gate.visitors()[0]) };
  }

  test('the range of a killed worker goes to another', async () => {
    const { run, holder, open, visitors, expectClean } = await startGated(2);
    holder.child.kill('SIGKILL');
    open();
    expect(await run).toEqual(LINES);
    expect(new Set(visitors()).size).toBe(2);
    await expectClean();
  });

  test('a range that ran twice counts once', async () => {
    const { run, holder, open, visitors } = await startGated(2);
    holder.child.kill('SIGSTOP');
    await until(() => visitors().length > 1);
    holder.child.kill('SIGCONT');
    open();
    expect(await run).toEqual(LINES);
  });

  test('a busy job keeps its lease', async () => {
    const { run, open, client } = await startGated(2);
    // A stall of the machine can cost a lease, and then the job's next one is watched.
    const firstSeen = new Map();
    await until(async () => {
      const [lock] = (await client.keys('bull:test:*-*:lock')).sort();
      const askedAt = Date.now();
      const token = lock && (await client.get(lock));
      if (token && !firstSeen.has(token)) firstSeen.set(token, Date.now());
      return askedAt - firstSeen.get(token) > 9000;
    }, 120_000);
    open();
    expect(await run).toEqual(LINES);
  });

  test('SIGTERM finishes the ranges in hand', async () => {
    const { run, holder, open, visitors, startWorker } = await startGated(1);
    holder.child.kill('SIGTERM');
    await until(() => holder.output.stderr.includes('Finishing'));
    open();
    expect(await holder.exited).toMatchObject({ code: 0 });
    await startWorker();
    expect(await run).toEqual(LINES);
    expect(visitors()).toHaveLength(1);
  });

  test.each([
    ['with its append-only file', []],
    ['with nothing kept', ['--appendonly', 'no']],
  ])('a run outlives a restart of Redis %s', async (_, flags) => {
    const { run, redis, open, expectClean } = await startGated(2);
    await redis.stop();
    open();
    await sleep(500);
    await redis.start(...flags);
    expect(await run).toEqual(LINES);
    await expectClean();
  });

  test('an unreachable Redis is named, without its password', async () => {
    const { file, redis, executor } = await withWorkers(0);
    await redis.stop();
    const error = await rejection(
      from(file, { executor: executor({ connection: redis.url.replace('//', '//:SECRET@') }) }).count(),
    );
    expect(error).toMatchObject({
      code: 'ERR_WORKER',
      message: expect.stringContaining(`Redis at 127.0.0.1:${redis.port} cannot be reached`),
    });
    expect(error.message).not.toContain('SECRET');
  });

  test('a Redis that stays away ends the run', async () => {
    const { file, redis, executor, gate } = await withWorkers(1);
    const { params, visitors } = gate('line 1');
    const run = rejection(
      from(file, { executor: executor({ patienceMs: 1500 }) })
        .apply(gated, params)
        .count(),
    );
    await until(() => visitors().length > 0);
    await redis.stop();
    expect((await run).message).toContain('has not answered');
  });

  test('a queue without a worker says so', async () => {
    const { file, executor, expectClean } = await withWorkers(0);
    const error = await rejection(from(file, { executor: executor({ patienceMs: 1000 }) }).count());
    expect(error).toMatchObject({
      code: 'ERR_WORKER',
      message: expect.stringContaining('No worker serves the queue "test"'),
    });
    await expectClean();
  });
});
