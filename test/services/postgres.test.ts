import { appendFileSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { writeSamples } from '../../examples/samples.js';
import { joined, numbered, scratch } from '../support/files.js';
import { afterClockTick, append, rotate } from '../support/following.js';
import { startPostgres } from '../support/postgres.js';
import { propertyOptions, ROOT, seededRandom, startNode, until } from '../support/runs.js';

let server: Awaited<ReturnType<typeof startPostgres>>;
let client: pg.Client;

beforeAll(async () => {
  server = await startPostgres();
  client = new pg.Client(server.connection);
  await client.connect();
});
afterAll(async () => {
  await client?.end();
  server?.stop();
});
beforeEach(() => client.query('DROP TABLE IF EXISTS access_log').then(() => {}));

/** All of one length, so that every generation has the same offsets. */
const entry = (id) =>
  `192.0.2.1 - - [03/Apr/2024:10:00:00 +0200] "GET /${1e6 + id} HTTP/1.1" 200 ${1e6 + id} "-" "agent"`;
const entries = (first, count) => numbered(count, (number) => entry(first + number - 1));
const rows = async (sql) => (await client.query(sql)).rows;
const countRows = () =>
  rows('SELECT count(*)::int FROM access_log').then(
    ([{ count }]) => count,
    (error) => (error.code === '42P01' ? 0 : Promise.reject(error)),
  );

async function expectEachOnce(count, files) {
  const summary = `SELECT count(*)::int AS total, count(DISTINCT bytes)::int AS different,
    count(DISTINCT file_id)::int AS files FROM access_log`;
  expect(await rows(summary)).toEqual([{ total: count, different: count, files }]);
}

function setUp(lines) {
  const { path, write } = scratch();
  const log = write('access.log', joined(lines));
  const env = { PATH: process.env.PATH, ...server.env };
  const start = (...flags) => startNode(['examples/access-log-to-postgres.js', log, ...flags], { env });
  const load = async () => expect(await start().exited).toMatchObject({ code: 0, stderr: '' });
  return { log, checkpoint: path('.access.log.checkpoint'), start, load };
}

test('entries become rows, with quotes as data, and other lines are reported', async () => {
  const request = 'GET /o\'brien?q=\\"{1,2}\\";--\0 HTTP/1.1';
  const odd = `::1 - bob [31/Dec/2023:23:59:59 -0100] "${request}" 404 -`;
  const { start } = setUp(['not an entry', odd, entry(1).replace('Apr', 'Xyz')]);
  const { code, stderr } = await start().exited;
  expect(code).toBe(0);
  expect(stderr.match(/^Skipped: /gm)).toHaveLength(2);
  expect(await rows('SELECT * FROM access_log')).toMatchObject([
    {
      byte_offset: '13',
      client: '::1',
      at: new Date('2024-01-01T00:59:59Z'),
      request: request.replace('\0', '\ufffd'),
      status: 404,
      bytes: null,
    },
  ]);
});

test('a load that is killed again and again ends with each entry once', async () => {
  const random = seededRandom(propertyOptions(1).seed);
  const { log, start, load } = setUp([]);
  for (let round = 0; round < 4; round++) {
    append(log, ...entries(round * 30_000, 30_000));
    const before = await countRows();
    const { child, exited } = start('--follow');
    await until(async () => (await countRows()) > before);
    await sleep(random() * 400);
    child.kill('SIGKILL');
    expect(await exited).toMatchObject({ signal: 'SIGKILL', stderr: '' });
  }
  await load();
  await expectEachOnce(120_000, 1);
});

test.each([
  { mode: 'create', compress: false },
  { mode: 'copytruncate', compress: true },
])('a replay inserts nothing after rotation by %j, and a new generation is not taken for one', async (way) => {
  const { log, checkpoint, load } = setUp(entries(0, 50));
  await load();
  const earlier = readFileSync(checkpoint);
  append(log, ...entries(50, 50));
  await load();
  await afterClockTick(log);
  rotate(log, way);
  append(log, ...entries(100, 100));
  writeFileSync(checkpoint, earlier);
  await load();
  await expectEachOnce(200, 2);
  rmSync(checkpoint);
  await load();
  await expectEachOnce(200, 2);
});

test('a follower outlives its connection and a rotation, and ends cleanly on SIGTERM', async () => {
  const { log, start } = setUp(entries(0, 10));
  const { child, exited } = start('--follow');
  await until(async () => (await countRows()) === 10);
  await rows(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()`);
  rotate(log);
  append(log, ...entries(10, 10));
  await until(async () => (await countRows()) === 20);
  append(`${log}.1`, ...entries(20, 10));
  await until(async () => (await countRows()) === 30);
  child.kill('SIGTERM');
  expect((await exited).code).toBe(0);
  await expectEachOnce(30, 2);
});

test('the recipe for a database loads each order once, also after a rerun and a replay', async () => {
  const { path, write } = scratch();
  writeSamples(path());
  mkdirSync(path('node_modules'));
  symlinkSync(ROOT, path('node_modules/seamline'));
  symlinkSync(join(ROOT, 'node_modules/pg'), path('node_modules/pg'));
  const snippets = [...readFileSync(join(ROOT, 'docs/recipes.md'), 'utf8').matchAll(/```js\n(.*?)```/gs)];
  const recipes = snippets.map(([, code]) => code).filter((code) => code.includes("from 'pg'"));
  expect(recipes).toHaveLength(1);
  const script = write('load.mjs', recipes[0]);
  const expectLoaded = async () => {
    expect(await startNode([script], { cwd: path(), env: server.env }).exited).toMatchObject({ code: 0, stderr: '' });
    const [, ...lines] = readFileSync(path('orders.csv'), 'utf8').trim().split(/\r?\n/);
    const loaded = await rows(
      "SELECT format('%s,%s,%s,%s,%s', id, region, status, amount, date) FROM orders ORDER BY id",
    );
    expect(loaded.map(({ format }) => format)).toEqual(lines);
  };
  await expectLoaded();
  append(path('orders.csv'), "301,o'brien'); --,open,,2026-02-01");
  await expectLoaded();
  rmSync(path('orders.checkpoint'));
  await expectLoaded();
});

describe('to() a COPY stream under a checkpoint', () => {
  const ROWS = 20_000;
  /** With `stallAt` it stops in mid-run, so that the kill surely falls inside the COPY. */
  const LOAD = `
  import pg from 'pg';
  import copy from 'pg-copy-streams';
  import { from } from 'seamline';
  const [, file, acknowledge, stallAt] = process.argv;
  const client = new pg.Client();
  await client.connect();
  const stall = () => new Promise(() => console.log('stalled'));
  await from(file, { checkpoint: file + '.state', chunkSize: 4096 })
    .text()
    .map((line) => (line === stallAt ? stall() : line))
    .to(client.query(copy.from('COPY ids FROM STDIN')), { acknowledge: acknowledge || undefined })
    .finally(() => client.end());`;

  beforeEach(() => client.query('DROP TABLE IF EXISTS ids; CREATE TABLE ids (id int)').then(() => {}));

  const counts = async () =>
    (await client.query('SELECT count(*)::int AS total, count(DISTINCT id)::int AS different FROM ids')).rows[0];

  function setUpCopy() {
    const file = scratch().write('ids', joined(numbered(ROWS, String)));
    const env = { PATH: process.env.PATH, ...server.env };
    const start = (...args) => startNode(['--input-type=module', '-e', LOAD, file, ...args], { env });
    const saved = () => JSON.parse(readFileSync(`${file}.state`, 'utf8')).inputs[0]?.line ?? 0;
    async function kill(acknowledge, wait) {
      const { child, output, exited } = start(acknowledge, '15000');
      await until(() => output.stdout.includes('stalled'));
      await wait();
      child.kill('SIGKILL');
      return exited;
    }
    return { file, start, saved, kill };
  }

  test("with 'finish', kill -9 in a COPY loses nothing, and a later run adds only what is new", async () => {
    const { file, start, saved, kill } = setUpCopy();
    await kill('finish', () => sleep(1000));
    expect([saved(), await counts()]).toEqual([0, { total: 0, different: 0 }]);
    expect(await start('finish').exited).toMatchObject({ code: 0, stderr: '' });
    appendFileSync(file, `${ROWS + 1}\n`);
    expect(await start('finish').exited).toMatchObject({ code: 0, stderr: '' });
    expect(await counts()).toEqual({ total: ROWS + 1, different: ROWS + 1 });
  });

  test("with 'finish', a COPY that the server refuses is repeated in full", async () => {
    const { start, saved } = setUpCopy();
    await client.query(`ALTER TABLE ids ADD CONSTRAINT small CHECK (id < ${ROWS})`);
    expect(await start('finish').exited).toMatchObject({ code: 1, stderr: expect.stringContaining('"small"') });
    expect(saved()).toBe(0);
    await client.query('ALTER TABLE ids DROP CONSTRAINT small');
    await start('finish').exited;
    expect(await counts()).toEqual({ total: ROWS, different: ROWS });
  });

  test('without the option, the run warns once of the rows that a kill then loses', async () => {
    const { saved, kill } = setUpCopy();
    const { stderr } = await kill('', () => until(() => saved() > 0));
    expect(stderr.match(/acknowledge: 'finish'/g)).toHaveLength(1);
    expect((await counts()).total).toBe(0);
  });
});
