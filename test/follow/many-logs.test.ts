import {
  appendFileSync,
  linkSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { joined, numbered, scratch } from '../support/files.js';
import { append, catchUp, catchUpWarned, createStall, follow, pointLink, QUICK, rotate } from '../support/following.js';
import { rejection, until } from '../support/runs.js';

describe('logs take turns', () => {
  const backlog = numbered(100_000);

  test.each([
    ['plain', (text) => text],
    ['compressed', gzipSync],
  ])('a short one does not wait for a long %s one', async (_kind, store) => {
    const { path, write } = scratch();
    write('a.log', store(joined(backlog)));
    write('b.log', 'short\n');
    const records = await catchUp(path('*.log'), path('state'));
    expect(records.indexOf('short')).toBeLessThan(backlog.length / 5);
    expect(records.filter((record) => record !== 'short')).toEqual(backlog);
  });

  test('one that comes and goes while the sink is stalled is read', async () => {
    const { path, write } = scratch();
    write('a.log', joined(backlog));
    const stall = createStall();
    stall.begin();
    const run = follow(path('*.log'), { checkpoint: path('state'), concurrency: 1, onRecord: stall.onRecord });
    await run.sees(['line 1']);
    const brief = write('brief.log', 'brief\n');
    await until(() => readFileSync(path('state'), 'utf8').includes('brief.log'));
    rmSync(brief);
    stall.end();
    await until(() => run.records.length > backlog.length);
    expect(run.records.indexOf('brief')).toBeLessThan(backlog.length / 2);
    expect(run.warnings).toEqual([]);
  });

  test('many archives are each read whole', async () => {
    const { path, write } = scratch();
    const lines = numbered(9, (file) => numbered(300, (number) => `${file} ${number}`));
    for (const [index, each] of lines.entries()) write(`${index}.gz`, gzipSync(joined(each)));
    const records = await catchUp(path('*.gz'), path('state'), { chunkSize: 16 });
    expect(records.toSorted((a, b) => a[0] - b[0])).toEqual(lines.flat());
  });

  test('stopAtEnd returns though a log grows as fast as it is read', async () => {
    const { path, write } = scratch();
    const log = write('a.log', 'a\n');
    const { totalLines } = await from(log, { follow: { stopAtEnd: true }, checkpoint: path('state') }).forEach(() =>
      append(log, 'a'),
    );
    expect(totalLines).toBeLessThan(4);
  });
});

test("a new log with the inode of another's compressed generation repeats nothing", async () => {
  const { path, write } = scratch();
  const [y, z] = ['y', 'z'].map((name) => write(`${name}.log`, `${name}1\n`));
  const run = follow(path('*.log'), { checkpoint: path('state') });
  await run.sees(['y1', 'z1']);
  // These take the handles.
  const others = numbered(130, (number) => `other ${number}`);
  for (const name of others) write(`${name}.log`, `${name}\n`);
  await until(() => run.records.length === 132);
  append(y, 'y2');
  append(z, 'z2');
  rotate(y);
  writeFileSync(`${y}.1.gz`, gzipSync(readFileSync(`${y}.1`)));
  rotate(z, { compress: true });
  truncateSync(`${y}.1`);
  renameSync(`${y}.1`, z);
  append(y, 'y3');
  append(z, 'z3');
  await until(() => run.records.length >= 136);
  await run.stop();
  const records = [...run.records, ...(await catchUp(path('*.log'), path('state')))];
  for (const name of ['y', 'z'])
    expect(records.filter((record) => record[0] === name)).toEqual([1, 2, 3].map((number) => name + number));
  expect(run.warnings).toEqual([]);
});

test('an empty log that is rotated while it is not open goes on', async () => {
  const { path, write } = scratch();
  const log = write('app.log', '');
  const run = follow([log, write('ready', 'ready\n'), path('other/*')]);
  await run.sees(['ready']);
  for (const number of numbered(130, Number)) write(`other/${number}`, `${number}\n`);
  await until(() => run.records.length === 131);
  rotate(log);
  append(log, 'a');
  await until(() => run.records.includes('a'));
});

test('a link and its targets under one glob are read once', async () => {
  const { path, write } = scratch();
  const days = ['01', '02', '03', '04'];
  pointLink(path('current.log'), write('log-2026-01-00.log', '00\n'));
  const run = follow(path('*.log'), { checkpoint: path('state') });
  for (const [index, day] of days.entries()) {
    await run.sees(['00', ...days.slice(0, index)]);
    pointLink(path('current.log'), write(`log-2026-01-${day}.log`, index % 2 ? '' : `${day}\n`));
    if (index % 2) await sleep(20).then(() => append(path('current.log'), day));
  }
  await run.sees(['00', ...days]);
  await run.stop();
  expect(await catchUp(path('*.log'), path('state'))).toEqual([]);
  expect(run.warnings).toEqual([]);
});

test('a change that the system does not report is found by polling, among more files than one poll looks at', async () => {
  const { path, write } = scratch();
  const logs = numbered(250, (number) => write(`logs/${1000 + number}.log`, `${number}\n`));
  // A write through a name in another directory is reported only there.
  linkSync(logs.at(-1), path('elsewhere'));
  for (const log of logs) utimesSync(log, 1000, 1000);
  const run = follow(path('logs/*.log'));
  const expected = numbered(250, String);
  for (const line of ['a', 'b']) {
    await run.sees(expected);
    append(path('elsewhere'), line);
    expected.push(line);
  }
  await run.sees(expected);
});

test('a directory that is made anew is watched anew', async () => {
  const { path, write } = scratch();
  write('logs/a.log', 'a\n');
  const run = follow(path('**/*.log'), { follow: { pollMs: 600_000 } });
  await run.sees(['a']);
  rmSync(path('logs'), { recursive: true });
  mkdirSync(path('logs'));
  await sleep(50);
  write('logs/b.log', 'b\n');
  await run.sees(['a', 'b']);
});

describe('files that are deleted', () => {
  function setUp(count) {
    const { path, write } = scratch();
    const logs = numbered(count, (number) => write(`${number}.log`, `${number}\n`));
    return { path, write, logs, input: path('*.log'), checkpoint: path('state') };
  }

  test('after they were read to the end give one warning, which claims no loss', async () => {
    const { logs, input, checkpoint } = setUp(100);
    await catchUp(input, checkpoint);
    for (const log of logs) rmSync(log);
    const { warnings } = await catchUpWarned(input, checkpoint);
    expect(warnings).toEqual([expect.stringMatching(/and 97 more files: Gone since the last run/)]);
    expect(warnings[0]).not.toMatch(/lost/);
    expect(await catchUp(input, checkpoint)).toEqual([]);
  });

  test('with only a CSV header claim no loss', async () => {
    const { write, input, checkpoint } = setUp(0);
    const file = write('empty.log', 'id,name\n');
    await catchUp(input, checkpoint, { shape: (lines) => lines.csv() });
    rmSync(file);
    expect((await catchUpWarned(input, checkpoint)).warnings.join()).not.toMatch(/lost/);
  });

  test('while they are followed give none, open or not', async () => {
    const { write, logs, input, checkpoint } = setUp(150);
    const run = follow(input, { checkpoint });
    await until(() => run.records.length === 150);
    for (const log of logs) rmSync(log);
    write('last.log', 'last\n');
    await until(() => run.records.length === 151);
    await until(
      () => JSON.parse(readFileSync(checkpoint, 'utf8')).inputs.filter((each) => each.goneSince).length === 150,
    );
    expect(run.warnings).toEqual([]);
  });

  test.each([
    [
      'lines were not acknowledged',
      (input, checkpoint) =>
        rejection(from(input, { checkpoint, follow: QUICK }).toBatches(() => Promise.reject(), { size: 1 })),
      0,
    ],
    ['a torn line was held back', catchUp, 1],
  ])('are a loss where %s', async (_sign, runOnce, line) => {
    const { logs, input, checkpoint } = setUp(1);
    appendFileSync(logs[0], 'torn');
    await runOnce(input, checkpoint);
    rmSync(logs[0]);
    const { warnings } = await catchUpWarned(input, checkpoint);
    expect(warnings).toEqual([expect.stringMatching(`1\\.log: .* after line ${line} is lost`)]);
  });
});
