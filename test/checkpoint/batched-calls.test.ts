import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { joined, numbered, scratch } from '../support/files.js';
import { CUTS, startNode, until } from '../support/runs.js';

const IDS = numbered(2400, (id) => id);

function setUp(ids) {
  const directory = scratch();
  mkdirSync(directory.path('out'));
  const parts = [ids.slice(0, 7), ids.slice(7, 10), ids.slice(10, 95), ids.slice(95)];
  for (const [index, part] of parts.entries()) directory.write(`${index}.in`, joined(part));
  const read = (name) => readFileSync(directory.path(name), 'utf8');
  return {
    ...directory,
    outputs: () => directory.list('out').map((name) => read(`out/${name}`)),
    savedLines: () =>
      existsSync(directory.path('state'))
        ? JSON.parse(read('state')).inputs.reduce((sum, { line }) => sum + line, 0)
        : 0,
  };
}

test.each([
  ['out.ndjson', 1],
  ['out.csv', 8],
  ['parts', 4],
])('after kills, %s is what an uninterrupted run writes, with %i calls at once', async (output, concurrency) => {
  const start = (directory, stopsAt) =>
    startNode([
      'test/fixtures/jobs/batched-calls.js',
      directory.path(),
      output,
      JSON.stringify({ concurrency, stopsAt }),
    ]);
  const [whole, killed] = [setUp(IDS), setUp(IDS)];
  expect(await start(whole).exited).toMatchObject({ code: 0, stderr: '' });
  expect(
    whole
      .outputs()
      .join('')
      .match(/\d}?\n/g),
  ).toHaveLength(IDS.filter((id) => id % 11 !== 0).length);
  for (const stopsAt of [700, 1500]) {
    const before = killed.savedLines();
    const { child, output: printed, exited } = start(killed, stopsAt);
    await until(() => printed.stderr || killed.savedLines() > before, 15_000);
    child.kill('SIGKILL');
    expect(await exited).toMatchObject({ signal: 'SIGKILL', stderr: '' });
  }
  expect(await start(killed).exited).toMatchObject({ code: 0, stderr: '' });
  expect(killed.outputs()).toEqual(whole.outputs());
});

const SHAPES = {
  'batch()': (ids) => ids.batch(6),
  'two of batch()': (ids) =>
    ids
      .batch(2)
      .batch(3)
      .map((batches) => batches.flat()),
  'flatMap() and batch()': (ids) => ids.flatMap((id) => (id % 4 ? [id] : [id, -id, id])).batch(6),
};

test.each(Object.keys(SHAPES).flatMap((shape) => CUTS.slice(0, 2).map((cuts) => [shape, cuts])))(
  'each value after %s is written once, though every run fails within a batch, with %j',
  async (shape, cuts) => {
    const directory = setUp(IDS.slice(0, 110));
    const open = (options) => SHAPES[shape](from(directory.path('*.in'), { ...cuts, ...options }).ndjson());
    const expected = (await open().toArray()).flat();
    for (const bad of [9, 10, 50, 51, 97, 110, undefined]) {
      const failsAtOnce = bad % 2 === 0;
      function* call(ids) {
        if (failsAtOnce && ids.includes(bad)) throw new Error('down');
        for (const id of ids) yield id === bad ? JSON.parse('down') : id;
      }
      const failure = await open({ checkpoint: directory.path('state') })
        .flatMap(call, { concurrency: 3 })
        .toFile(directory.path('out/out.ndjson'))
        .then(
          () => undefined,
          ({ code }) => code,
        );
      expect(failure).toBe(bad && 'ERR_STAGE');
      if (failsAtOnce && shape !== 'flatMap() and batch()')
        expect(directory.savedLines()).toBeGreaterThanOrEqual(bad - 6);
    }
    expect(directory.outputs()).toEqual([joined(expected)]);
  },
);

test('partitions are saved as the run goes, though no range ends where a batch does', async () => {
  const directory = setUp(IDS.slice(0, 110));
  const rows = from(directory.path('*.in'), { checkpoint: directory.path('state') })
    .ndjson()
    .batch(6);
  const options = { by: 'kind', format: 'ndjson' };
  const call = async (ids) => {
    if (ids.includes(97)) await until(() => directory.savedLines() >= 96, 10_000);
    return ids.map((id) => ({ id, kind: id % 2 }));
  };
  await rows.flatMap(call).toPartitions(directory.path('out'), options);
  expect(
    directory
      .outputs()
      .join('')
      .match(/\d+(?=,)/g)
      .map(Number)
      .sort((a, b) => a - b),
  ).toEqual(IDS.slice(0, 110));
});
