import { execFile } from 'node:child_process';
import { chmodSync, closeSync, openSync, writeSync } from 'node:fs';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { joined, numbered, scratch } from '../support/files.js';
import { afterClockTick, append, catchUp, follow } from '../support/following.js';
import { findProgram } from '../support/programs.js';
import { until } from '../support/runs.js';

const LOGROTATE = findProgram('logrotate', 'logrotate', ['/usr/sbin']);

function setUp(directives) {
  const { path, write, list } = scratch();
  const log = write('logs/app.log', '');
  const config = write('logrotate.conf', `"${log}" {\n${joined(['rotate 20', ...directives.split(' ')])}}\n`);
  // logrotate passes over what others may write to.
  chmodSync(config, 0o644);
  chmodSync(path('logs'), 0o755);
  const written = [];
  const nextLines = (count) => {
    const lines = numbered(count, (number) => `entry ${written.length + number}`);
    written.push(...lines);
    return lines;
  };
  const rotate = () => promisify(execFile)(LOGROTATE, ['--force', '--state', path('logrotate.state'), config]);
  return { path, list, log, written, nextLines, rotate, checkpoint: path('checkpoint') };
}

const WAYS = ['create', 'copytruncate'].flatMap((mode) =>
  ['', ' compress', ' compress delaycompress'].flatMap((more) =>
    ['app.log', 'app.log*'].map((pattern) => [mode + more, pattern]),
  ),
);

describe.each(WAYS)('logrotate with %s, following %s', (directives, pattern) => {
  test('while it runs', async () => {
    const { path, list, log, written, nextLines, rotate, checkpoint } = setUp(directives);
    const run = follow(path(`logs/${pattern}`), { checkpoint });
    append(log, ...nextLines(1));
    await run.sees(written);
    for (const count of [3, 5000, 1, 200, 5000]) {
      append(log, ...nextLines(count));
      await rotate();
    }
    append(log, ...nextLines(2));
    await run.sees(written);
    await run.stop();
    expect(list('logs')).toHaveLength(6);
    expect(await catchUp(path(`logs/${pattern}`), checkpoint)).toEqual([]);
  });

  test('between runs', async () => {
    const { path, log, written, nextLines, rotate, checkpoint } = setUp(directives);
    const seen = [];
    for (const rotations of [0, 1, 3, 0, 2]) {
      for (let count = 0; count < rotations; count++) {
        await afterClockTick(log);
        append(log, ...nextLines(150));
        await rotate();
      }
      append(log, ...nextLines(rotations === 3 ? 0 : 7));
      seen.push(...(await catchUp(path(`logs/${pattern}`), checkpoint)));
    }
    expect(seen).toEqual(written);
  });
});

test('a writer that reopens its log only after each rotation loses no line', async () => {
  const { log, written, nextLines, rotate, checkpoint } = setUp('create compress delaycompress');
  const run = follow(log, { checkpoint });
  append(log, ...nextLines(1));
  await run.sees(written);
  for (let round = 0; round < 6; round++) {
    const descriptor = openSync(log, 'a');
    const write = () => writeSync(descriptor, joined(nextLines(5)));
    const writer = setInterval(write, 1);
    write();
    await rotate().finally(() => clearInterval(writer));
    write();
    closeSync(descriptor);
  }
  await until(() => run.records.length >= written.length);
  expect(run.records.toSorted()).toEqual(written.toSorted());
});
