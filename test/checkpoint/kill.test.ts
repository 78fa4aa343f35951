import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { joined, numbered, scratch } from '../support/files.js';
import { afterClockTick, append, rotate } from '../support/following.js';
import { propertyOptions, seededRandom, startNode, until } from '../support/runs.js';

const { seed, numRuns: KILLS } = propertyOptions(3);
const COUNT = 3000 * KILLS;
const EVENTS = numbered(COUNT, (id) => JSON.stringify({ id, level: id % 7 ? 'INFO' : 'DEBUG' }));
const KEPT = EVENTS.filter((line) => line.includes('INFO'));

function setUp() {
  const directory = scratch();
  mkdirSync(directory.path('out'));
  const start = (sink, options) =>
    startNode(['test/fixtures/jobs/resumable-load.js', directory.path(), sink, JSON.stringify(options)]);
  const readState = () => (existsSync(directory.path('state')) ? readFileSync(directory.path('state'), 'utf8') : '');
  const savedLines = () => JSON.parse(readState() || '{"inputs":[]}').inputs.reduce((sum, { line }) => sum + line, 0);
  const read = (name) => {
    const bytes = readFileSync(directory.path(`out/${name}`));
    return (name.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString();
  };
  return {
    ...directory,
    outputs: () => Object.fromEntries(directory.list('out').map((name) => [name, read(name)])),
    async finish(sink, options) {
      expect(await start(sink, options).exited).toMatchObject({ code: 0, stderr: '' });
    },
    /** The first run is killed around its start, and the others once they have saved progress. */
    async kill(sink, options, round, random, meanwhile) {
      const before = savedLines();
      const { child, output, exited } = start(sink, { ...options, pauseMs: 4 });
      await until(() => output.stderr || (output.stdout && (round === 0 || savedLines() > before)));
      await meanwhile?.();
      await sleep(random() * 150);
      child.kill('SIGKILL');
      expect(await exited).toMatchObject({ signal: 'SIGKILL', stderr: '' });
    },
  };
}

function withInputs() {
  const load = setUp();
  load.write('1.ndjson', joined(EVENTS.slice(0, 300)));
  load.write('2.ndjson', gzipSync(joined(EVENTS.slice(300, 900))));
  load.write('3.ndjson', joined(EVENTS.slice(900)));
  return load;
}

async function killAndResume(sink, options, index) {
  const random = seededRandom(seed + index);
  const load = withInputs();
  for (let round = 0; round < KILLS; round++) {
    // However late the kill comes, the run is still there, and leaves work for the next.
    const stopsAt = (COUNT * (round + 1)) / (KILLS + 1);
    await load.kill(sink, { ...options, stopsAt }, round, random);
  }
  await load.finish(sink, options);
  return load.outputs();
}

test.each([
  ['out.ndjson', { onWorkers: true, workers: 1 }, 1],
  ['out.ndjson.gz', {}, 2],
  ['out.csv', {}, 3],
  ['partitions', {}, 4],
])('%s is exactly what an uninterrupted run writes, with %j', async (sink, more, index) => {
  const options = { input: '*.ndjson', ...more };
  const whole = withInputs();
  await whole.finish(sink, options);
  const expected = whole.outputs();
  expect(Object.values(expected).join('').match(/INFO/g)).toHaveLength(KEPT.length);
  expect(await killAndResume(sink, options, index)).toEqual(expected);
});

test('toBatches() gets every record, and after a kill goes back only to a saved point', async () => {
  const { batches } = await killAndResume('batches', { input: '*.ndjson' }, 5);
  const ids = batches
    .split('\n')
    .flatMap((batch) => (batch.endsWith(';') ? batch.slice(0, -1).split(',').map(Number) : []));
  expect([...new Set(ids)]).toEqual(KEPT.map((line) => JSON.parse(line).id));
  expect(ids.filter((id, index) => id <= ids[index - 1]).length).toBeLessThanOrEqual(KILLS);
  expect(ids.filter((id) => id === 1).length).toBeLessThan(KILLS + 1);
});

test('a follower writes each line once, though its log rotates while it runs and while it is dead', async () => {
  const random = seededRandom(seed);
  const load = setUp();
  const pending = [...EVENTS];
  const log = load.write('app.log', '');
  const grow = async (mode) => {
    await afterClockTick(log);
    append(log, ...pending.splice(0, 600));
    rotate(log, { mode, compress: random() < 0.5 });
    append(log, ...pending.splice(0, 600));
  };
  const stopping = { input: 'app.log', follow: { stopAtEnd: true } };
  await load.finish('out.ndjson', stopping);
  for (let round = 0; round < KILLS; round++) {
    await grow(round % 2 ? 'create' : 'copytruncate');
    const meanwhile = () => grow(round % 2 ? 'copytruncate' : 'create');
    await load.kill('out.ndjson', { input: 'app.log', follow: true }, round, random, meanwhile);
  }
  append(log, ...pending);
  await load.finish('out.ndjson', stopping);
  expect(load.outputs()).toEqual({ 'out.ndjson': joined(KEPT) });
});
