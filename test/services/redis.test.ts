import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster, Redis } from 'ioredis';
import { from } from 'seamline';
import { bullmq } from 'seamline/bullmq';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { gated } from '../fixtures/jobs/cluster.js';
import { startCli } from '../support/cli';
import { startCluster } from '../support/cluster';
import { fileOf, joined, numbered, scratch } from '../support/files';
import { rejection, startNode, until } from '../support/runs';
import { startRedis, startSentinel, takePort } from '../support/servers';
import { keepCleanUpsApart, onTestFinished } from '../support/test-end';

const LINES = numbered(2000);
const HOST = '127.0.0.1';

// Each test has its own servers. More at once would only compete for the cores, to start their processes.
vi.setConfig({ maxConcurrency: 6 });
keepCleanUpsApart();

beforeEach(() => {
  const warnings = [];
  const note = (warning) => warnings.push(warning.message);
  process.on('warning', note);
  return () => {
    process.off('warning', note);
    expect(warnings).toEqual([]);
  };
});

function connect(port, options) {
  const client = new Redis({ host: HOST, port, ...options }).on('error', () => {});
  onTestFinished(() => client.disconnect());
  return client;
}

/** A run that is held at its middle until `open()`. */
async function startGated(cluster, options) {
  const file = cluster.data.write('app.log', joined(LINES));
  const gate = cluster.gate('line 1000');
  const run = from(file, { executor: cluster.executor(options), chunkSize: 500 })
    .apply(gated, gate.params)
    .toArray();
  await Promise.race([run, until(() => gate.visitors().length > 0)]);
  return { run, ...gate };
}

const CALLER = `
  import { inspect } from 'node:util';
  import { from } from 'seamline';
  import { bullmq } from 'seamline/bullmq';
  const { file, abortMs, ...options } = JSON.parse(process.argv[1]);
  const signal = abortMs && AbortSignal.timeout(abortMs);
  await from(file, { executor: bullmq({ queue: 'test', ...options }), signal }).contains('7').count().catch((error) => {
    const { name, code, message, cause } = error;
    const shown = inspect(error, { depth: 9, showHidden: true });
    console.log(JSON.stringify({ name, code, message, cause: cause?.message, shown }));
    // Turns are counted and not time, which passes in a stall of the machine too.
    let turns = 0;
    setInterval(() => ++turns === 50 && process.exit(9), 100).unref();
  });`;

/** The error of a run in a process of its own, which must then end by itself, soon, and with no password shown. */
async function failureOf(options) {
  const settings = JSON.stringify({ file: fileOf(joined(LINES)), ...options });
  const { code, stdout, stderr } = await startNode(['--input-type=module', '-e', CALLER, settings]).exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  const { shown, ...error } = JSON.parse(stdout);
  expect(shown).not.toContain('SECRET');
  return error;
}

const causedBy = (pattern) => ({
  code: 'ERR_WORKER',
  message: expect.stringMatching(pattern),
  cause: expect.stringMatching(pattern),
});
const startWorkerOn = (url, ...flags) => startCli(['worker', '--redis', url, '--spool', scratch().path(), ...flags]);

describe.concurrent("an application's settings", () => {
  const SETTINGS = {
    commandTimeout: 100,
    socketTimeout: 100,
    blockingTimeout: 100,
    stringNumbers: true,
    enableAutoPipelining: true,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 1,
    lazyConnect: true,
    connectTimeout: 5000,
    keyPrefix: 'app:',
    db: 2,
  };
  const urlOf = (redis) => `${redis.url}?${new URLSearchParams(SETTINGS)}`;

  test.each([
    ['options', ({ port }) => ({ host: HOST, port, ...SETTINGS, monitor: true, retryStrategy: () => null })],
    ['a URL', urlOf],
    ['a URL object', (redis) => new URL(urlOf(redis))],
    ['a client', ({ port }) => connect(port, { ...SETTINGS, replyMapping: 'resp3', reconnectOnError: () => true })],
  ])('given as %s, say only where the keys are', async (_, toConnection) => {
    const cluster = await startCluster();
    const { redis, client } = cluster;
    const worker = await cluster.startWorker({ redis: urlOf(redis) });
    const { run, open } = await startGated(cluster, { connection: toConnection(redis) });
    await client.client('PAUSE', 400);
    await client.client('KILL', 'TYPE', 'normal');
    open();
    expect(await run).toEqual(LINES);
    expect(await client.keys('*')).toEqual([]);
    await client.select(2);
    const standing = /^app:(bull:test:(meta|id|events|marker|stalled|stalled-check)|seamline:test:workers)$/;
    expect((await client.keys('*')).filter((key) => !standing.test(key))).toEqual([]);
    expect(worker.output.stderr).not.toMatch(/time/i);
  });

  test('a keyPrefix that no worker has is named, with the way to give it', async () => {
    const cluster = await startCluster();
    await cluster.startWorker();
    const connection = { host: HOST, port: cluster.redis.port, keyPrefix: 'app:' };
    expect(await failureOf({ connection, patienceMs: 1000 })).toMatchObject({
      code: 'ERR_WORKER',
      message: expect.stringContaining("--redis 'URL?keyPrefix=app%3A'"),
    });
  });

  test.each([
    [() => new Cluster([], { lazyConnect: true }), /Redis Cluster/],
    [() => [{ host: HOST }], /Redis Cluster/],
    [() => ({ options: { socket: { host: HOST } } }), /node-redis/],
    [() => Promise.resolve({}), /Await it/],
  ])('%s is not taken for localhost', (create, message) => {
    expect(() => bullmq({ connection: create() })).toThrow(message);
  });

  test.each([
    [{ url: 'redis://:SECRET@[' }, /Invalid URL/],
    [{ sentinels: [{ host: HOST }] }, /name of master/],
    [{ host: HOST, port: 99_999 }, /port/i],
  ])('%j cannot be used', async (connection, cause) => {
    expect(await failureOf({ connection })).toMatchObject(causedBy(cause));
  });
});

describe.concurrent('what passes is waited out', () => {
  const demote = async (client) => client.replicaof(HOST, await takePort());
  const promote = (client) => client.replicaof('NO', 'ONE');

  test.each([
    ['READONLY', demote, promote],
    [
      'MASTERDOWN',
      (client) => client.config('SET', 'replica-serve-stale-data', 'no').then(() => demote(client)),
      promote,
    ],
    [
      'NOREPLICAS',
      (client) => client.config('SET', 'min-replicas-to-write', 1),
      (client) => client.config('SET', 'min-replicas-to-write', 0),
    ],
    [
      'BUSY',
      async (client, { port }) => {
        await client.config('SET', 'lua-time-limit', 10);
        connect(port)
          .eval('while true do end', 0)
          .catch(() => {});
        await until(() =>
          client.ping().then(
            () => false,
            ({ message }) => message.startsWith('BUSY'),
          ),
        );
      },
      (client) => client.script('KILL'),
    ],
    [
      'clients',
      (client) => client.config('SET', 'maxclients', 1).then(() => client.client('KILL', 'TYPE', 'normal')),
      (client) => client.config('SET', 'maxclients', 100),
    ],
  ])('%s for 2 s', async (reply, begin, end) => {
    const cluster = await startCluster();
    const worker = await cluster.startWorker();
    const { run, open } = await startGated(cluster);
    await begin(cluster.client, cluster.redis);
    open();
    // A replica without its primary refuses a write as READONLY, and only a read as MASTERDOWN.
    const named = new RegExp(`cannot be reached \\(.*(${reply === 'MASTERDOWN' ? 'MASTERDOWN|READONLY' : reply})`);
    await Promise.race([run, Promise.all([sleep(2000), until(() => named.test(worker.output.stderr))])]);
    await end(cluster.client);
    expect(await run).toEqual(LINES);
    const outages = () => worker.output.stderr.split('is back.');
    await until(() =>
      outages()
        .slice(0, -1)
        .some((outage) => named.test(outage)),
    );
    const counted = { clients: 'rejected_connections:[1-9]', MASTERDOWN: 'errorstat_(MASTERDOWN|READONLY)' };
    expect(await cluster.client.info('everything')).toMatch(new RegExp(counted[reply] ?? `errorstat_${reply}`));
    for (const reasons of outages().map((outage) => outage.match(/cannot be reached.*/g) ?? []))
      expect(reasons).toEqual([...new Set(reasons)]);
    expect(worker.output.stderr.match(/^(?!Redis at).+/gm).length).toBeLessThan(12);
    await cluster.expectClean();
  });

  test('LOADING, after a restart', async () => {
    const cluster = await startCluster();
    const { redis, client } = cluster;
    await client.eval("for n = 1, 60000 do redis.call('set', n, n) end", 0);
    await cluster.startWorker();
    const { run, open } = await startGated(cluster);
    await client.save();
    await redis.stop();
    await redis.start(
      '--appendonly',
      'no',
      '--key-load-delay',
      '1000',
      '--loading-process-events-interval-bytes',
      '1024',
    );
    open();
    const early = connect(redis.port, { enableReadyCheck: false });
    await Promise.race([run, until(async () => (await early.info('errorstats')).includes('errorstat_LOADING'))]);
    await early.config('SET', 'key-load-delay', 0);
    expect(await run).toEqual(LINES);
  });

  test('a Redis that starts after 3 s, with patienceMs', async () => {
    const cluster = await startCluster();
    await cluster.redis.stop();
    const worker = cluster.startWorker({ 'patience-ms': 20_000 });
    const executor = cluster.executor({ patienceMs: 20_000 });
    const run = from(cluster.data.write('app.log', joined(LINES)), { executor })
      .contains('line')
      .count();
    await Promise.race([run, sleep(4500)]);
    await cluster.redis.start();
    await worker;
    expect(await run).toBe(2000);
  });

  test.each([
    ['is killed', (redis) => redis.stop()],
    ['freezes', (redis) => redis.stop.freeze()],
  ])('sentinels lead both sides to the replica when the primary %s', async (_, lose) => {
    const cluster = await startCluster();
    await cluster.client.config('SET', 'repl-diskless-sync-delay', 0);
    const replica = await startRedis('--replicaof', HOST, cluster.redis.port);
    await until(async () => (await cluster.client.info('replication')).includes('state=online'));
    const { port } = await startSentinel(cluster.redis);
    const sentinel = connect(port, { protocol: 2 });
    // A sentinel that has stalled does nothing for 30 s. Redis 7 lets that be turned off.
    await sentinel
      .call('SENTINEL', 'DEBUG', 'TILT-TRIGGER', 600_000, 'TILT-PERIOD', 1, 'INFO-PERIOD', 1000)
      .catch(() => {});
    await until(async () => (await sentinel.call('SENTINEL', 'REPLICAS', 'main')).flat().includes('ok'));
    const absent = await takePort();
    await cluster.startWorker({ redis: `redis://${HOST}:${absent}?master=main&sentinel=${HOST}:${port}` });
    const connection = {
      sentinels: [{ host: HOST, port }],
      name: 'main',
      role: 'slave',
      sentinelRetryStrategy: null,
    };
    const { run, open } = await startGated(cluster, { connection, patienceMs: 100_000 });
    await lose(cluster.redis);
    open();
    expect(await run).toEqual(LINES);
    expect(await connect(replica.port).info('replication')).toContain('role:master');
  });
});

describe.concurrent('what lasts is ERR_WORKER with its cause, and leaves nothing open', () => {
  const withUser =
    (...rules) =>
    async (client, url) => {
      await client.acl('SETUSER', 'ann', 'on', '>SECRET', ...rules);
      return url.replace('//', '//ann:SECRET@');
    };
  const configured =
    (name, value, change = (url) => url) =>
    (client, url) =>
      client.config('SET', name, value).then(() => change(url));

  test.each([
    ['no password', /NOAUTH/, configured('requirepass', 'other')],
    ['no password, in RESP2', /NOAUTH/, configured('requirepass', 'other', (url) => `${url}?protocol=2`)],
    ['a wrong password', /WRONGPASS/, configured('requirepass', 'other', (url) => url.replace('//', '//:SECRET@'))],
    ['no keys', /NOPERM/, withUser('+@all', '~app:*')],
    ['no scripts', /NOPERM/, withUser('+@all', '-@scripting', '~*')],
    ['no INFO', /NOPERM/, withUser('+@all', '-info', '~*')],
    ['no such database', /DB index/, (_, url) => `${url}/99`],
    ['a key of another type', /WRONGTYPE/, (client, url) => client.set('bull:test:wait', 'x').then(() => url)],
  ])('%s, on both sides', async (_, cause, prepare) => {
    const { client, redis } = await startCluster();
    const connection = await prepare(client, redis.url);
    const worker = startWorkerOn(connection, '--queue', 'test', '--patience-ms', '600000');
    expect(await failureOf({ connection, patienceMs: 600_000 })).toMatchObject(causedBy(cause));
    const { code, stderr } = await worker.exited;
    expect([code, stderr.trim().split('\n').at(-1)]).toEqual([1, expect.stringMatching(cause)]);
    expect(stderr).not.toContain('SECRET');
  });

  test('a node of Redis Cluster', async () => {
    const { url } = await startRedis('--cluster-enabled', 'yes', '--cluster-port', await takePort());
    expect((await failureOf({ connection: url })).message).toContain('Redis Cluster is not supported');
  });

  test.each([
    [/ECONNREFUSED/, ({ redis }) => redis.stop()],
    [/no answer/i, ({ redis }) => redis.stop.freeze()],
    [/READONLY/, async ({ client }) => client.replicaof(HOST, await takePort())],
    [/OOM/, ({ client }) => client.config('SET', 'maxmemory', 1)],
    [
      /MISCONF/,
      async ({ client }) => {
        const [, directory] = await client.config('GET', 'dir');
        rmSync(directory, { recursive: true });
        await client.config('SET', 'save', '3600 1');
        await client.bgsave();
      },
    ],
    [/NOPERM/, ({ client }) => client.acl('SETUSER', 'default', '-set')],
    [
      /NOAUTH/,
      ({ client }) => client.config('SET', 'requirepass', 'x').then(() => client.client('KILL', 'TYPE', 'normal')),
    ],
  ])('%s, in mid-run and at the start', async (cause, spoil) => {
    const cluster = await startCluster();
    // A worker that never takes a range.
    await cluster.client.set('seamline:test:workers', '');
    const isWaitedOut = /ECONNREFUSED|no answer|READONLY/.test(cause.source);
    const options = { connection: cluster.redis.url, patienceMs: isWaitedOut ? 1500 : 600_000 };
    const failure = failureOf(options);
    await until(() => cluster.client.exists('bull:test:wait'));
    await spoil(cluster);
    expect(await Promise.all([failure, failureOf(options)])).toMatchObject([causedBy(cause), causedBy(cause)]);
  });

  test('sentinels that are away, or know no such name', async () => {
    const { port } = await startSentinel(await startRedis());
    const ask = (port) =>
      failureOf({ connection: { sentinels: [{ host: HOST, port }], name: 'other' }, patienceMs: 1000 });
    const [away, unknown] = await Promise.all([ask(await takePort()), ask(port)]);
    expect([away, unknown]).toMatchObject([causedBy(/sentinels are unreachable/), causedBy(/No such master/)]);
    expect(unknown.message).toContain(`"other" of the sentinels ${HOST}:${port}`);
  });

  test('an abort ends the wait for a first contact', async () => {
    const connection = `redis://${HOST}:${await takePort()}`;
    expect(await failureOf({ connection, patienceMs: 600_000, abortMs: 1500 })).toMatchObject({ name: 'AbortError' });
  });
});

describe.concurrent('a worker', () => {
  test('outlives a Redis that is out of memory, which ends the run', async () => {
    const cluster = await startCluster();
    const worker = await cluster.startWorker();
    const { run, open } = await startGated(cluster);
    await cluster.client.config('SET', 'maxmemory', 1);
    expect(await rejection(run)).toMatchObject({
      code: 'ERR_WORKER',
      cause: { message: expect.stringMatching(/^OOM/) },
    });
    open();
    await until(() => worker.output.stderr.includes('OOM'));
    await cluster.client.config('SET', 'maxmemory', 0);
    expect(await (await startGated(cluster)).run).toEqual(LINES);
  });

  test('names the cause of an outage that began with silence', async () => {
    const { client, startWorker } = await startCluster();
    const worker = await startWorker();
    await client.client('PAUSE', 600_000, 'WRITE');
    await until(() => worker.output.stderr.includes('(no answer)'));
    await client.config('SET', 'min-replicas-to-write', 1);
    await client.client('UNPAUSE');
    await until(() => worker.output.stderr.includes('(NOREPLICAS'));
  });

  test('ends when its password no longer holds', async () => {
    const { client, redis, startWorker } = await startCluster();
    await client.acl('SETUSER', 'ann', 'on', '>SECRET', '+@all', '~bull:*', '~seamline:*');
    const worker = await startWorker({ redis: redis.url.replace('//', '//ann:SECRET@') });
    await client.acl('DELUSER', 'ann');
    expect(await worker.exited).toMatchObject({ code: 1, stderr: expect.stringContaining('WRONGPASS') });
  });

  test.each([
    ['stopped', (redis) => redis.stop()],
    ['frozen', (redis) => redis.stop.freeze()],
  ])('obeys SIGTERM while Redis is %s, also before a first contact', async (_, lose) => {
    const { redis, startWorker } = await startCluster();
    const serving = await startWorker();
    await lose(redis);
    serving.child.kill('SIGTERM');
    const starting = startWorkerOn(redis.url, '--patience-ms', '600000');
    await until(() => starting.output.stderr.includes('Trying again'));
    starting.child.kill('SIGTERM');
    expect(await Promise.all([serving.exited, starting.exited])).toMatchObject([{ code: 0 }, { code: 0 }]);
  });
});

// It runs alone, since it blocks the thread of all the tests.
test('a caller that is too busy to listen does not blame Redis', async () => {
  const cluster = await startCluster();
  await cluster.startWorker();
  const { run, open } = await startGated(cluster, { patienceMs: 1500 });
  await cluster.client.client('PAUSE', 700);
  await sleep(600);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2000);
  open();
  expect(await run).toEqual(LINES);
});
