import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, joined, numbered, scratch } from '../support/files';
import { CUTS, rejection } from '../support/runs';

test.each(CUTS)('each branch gets every value, and the trunk runs once: %j', async (options) => {
  const file = fileOf('{"k":"a","n":1.10}\n{"k":"b","n":2}\nbad\n{"k":"a","n":3}\n');
  const bad = [];
  const results = await from(file, { ...options, onError: (error) => void bad.push(error.line) })
    .ndjson()
    .where({ n: { lt: 3 } })
    .fork(
      (rows) => rows.toFile(`${file}.csv`),
      (rows) => rows.take(1).toArray(),
      async (rows) => {
        await sleep(5);
        for await (const { k } of rows) if (k === 'b') return k;
      },
      (rows) =>
        rows.fork(
          (all) => all.count(),
          (all) => all.summarize({ sum: ['sum', 'n'] }).toArray(),
        ),
    );
  expect(results).toMatchObject([{ totalLines: 4 }, [{ k: 'a', n: 1.1 }], 'b', [2, [{ sum: 3.1 }]]]);
  expect([readFileSync(`${file}.csv`, 'utf8'), bad]).toEqual(['k,n\na,1.10\nb,2\n', [3]]);
});

test('the slowest branch sets the pace, and the run stops once all have', async () => {
  const lines = from(fileOf(joined(numbered(100_000))), { chunkSize: 4096 });
  let [fast, slow, lead] = [0, 0, 0];
  const [result] = await lines.text().fork(
    (all) =>
      all.take(20).forEach(() => {
        lead = Math.max(lead, ++fast - slow);
      }),
    (all) => all.take(20).forEach(() => sleep(1).then(() => slow++)),
  );
  expect([fast, slow, lead, result.stoppedEarly]).toEqual([20, 20, 1, true]);
});

test('one failure ends all, and leaves no file', async () => {
  const directory = scratch();
  const lines = from(directory.write('in.log', joined(numbered(1000))));
  const fail = (line) => line === 'line 900' && expect.unreachable('boom');
  const error = await rejection(
    lines.fork(
      (all) => all.toFile(directory.path('out.log')),
      (all) => all.text().forEach(fail),
    ),
  );
  expect(error).toMatchObject({ message: expect.stringContaining('boom') });
  expect(readdirSync(directory.path())).toEqual(['in.log']);
});

test.each([
  [{}, [], /at least one branch/],
  [{}, [(all) => all.count(), (all) => all.text()], /must end in a sink/],
  [{}, [(all) => Promise.all([all.count(), all.count()])], /ends in one sink/],
  [{}, [(all) => all.count(), (all) => all.csv().count()], /before fork/],
  [{ checkpoint: 'never' }, [(all) => all.forEach(() => {})], /checkpoint cannot/],
])('a wrong fork is refused: %j %s', async (options, branches, message) => {
  await expect(from(fileOf('a\n'), options).fork(...branches)).rejects.toThrow(message);
});

test.each(CUTS)('a branch knows the columns of a CSV input: %j', async (options) => {
  const file = fileOf('a,b\n1,2\n');
  const rows = from(file, options).csv();
  await rows.fork(
    (all) => all.where({ a: 'none' }).toFile(`${file}.csv`),
    (all) => all.fork((inner) => inner.take(0).toFile(`${file}.tsv`)),
  );
  expect([readFileSync(`${file}.csv`, 'utf8'), readFileSync(`${file}.tsv`, 'utf8')]).toEqual(['a,b\n', 'a\tb\n']);
  for (const branch of [(all) => all.where({ c: '1' }).count(), (all) => all.fork((inner) => inner.stats('c'))])
    expect(await rejection(rows.fork((all) => all.count(), branch))).toMatchObject({ code: 'ERR_UNKNOWN_FIELD' });
});

test('two branches cannot write the same files', async () => {
  const directory = scratch();
  const lines = from(directory.write('in.log', 'a\n'));
  const toFile = (all) => all.toFile(directory.path('out.log'));
  const toParts = (all) => all.toPartitions(directory.path('parts'), { maxRows: 1 });
  for (const branches of [
    [toFile, toFile],
    [toParts, toParts],
    [toFile, (all) => all.fork(toFile)],
  ])
    await expect(lines.fork(...branches)).rejects.toThrow('Give each a path of its own');
  expect(readdirSync(directory.path())).toEqual(['in.log']);
});
