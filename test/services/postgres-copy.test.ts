import { appendFileSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { joined, numbered, scratch } from '../support/files.js';
import { startPostgres } from '../support/postgres.js';
import { startNode, until } from '../support/runs.js';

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
beforeEach(() => client.query('DROP TABLE IF EXISTS ids; CREATE TABLE ids (id int)').then(() => {}));

const counts = async () =>
  (await client.query('SELECT count(*)::int AS total, count(DISTINCT id)::int AS different FROM ids')).rows[0];

function setUp() {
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
  const { file, start, saved, kill } = setUp();
  await kill('finish', () => sleep(1000));
  expect([saved(), await counts()]).toEqual([0, { total: 0, different: 0 }]);
  expect(await start('finish').exited).toMatchObject({ code: 0, stderr: '' });
  appendFileSync(file, `${ROWS + 1}\n`);
  expect(await start('finish').exited).toMatchObject({ code: 0, stderr: '' });
  expect(await counts()).toEqual({ total: ROWS + 1, different: ROWS + 1 });
});

test("with 'finish', a COPY that the server refuses is repeated in full", async () => {
  const { start, saved } = setUp();
  await client.query(`ALTER TABLE ids ADD CONSTRAINT small CHECK (id < ${ROWS})`);
  expect(await start('finish').exited).toMatchObject({ code: 1, stderr: expect.stringContaining('"small"') });
  expect(saved()).toBe(0);
  await client.query('ALTER TABLE ids DROP CONSTRAINT small');
  await start('finish').exited;
  expect(await counts()).toEqual({ total: ROWS, different: ROWS });
});

test('without the option, the run warns once of the rows that a kill then loses', async () => {
  const { saved, kill } = setUp();
  const { stderr } = await kill('', () => until(() => saved() > 0));
  expect(stderr.match(/acknowledge: 'finish'/g)).toHaveLength(1);
  expect((await counts()).total).toBe(0);
});
