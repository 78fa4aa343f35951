import { copyFileSync, renameSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { numbered, scratch } from '../support/files.js';
import {
  afterClockTick,
  append,
  catchUp,
  catchUpWarned,
  follow,
  gzipInPlace,
  rotate,
  stopClock,
} from '../support/following.js';
import { rejection, until } from '../support/runs.js';
import { onEachStat } from '../support/stat-hook.js';

/** An empty log whose next write is sure to get a later time. */
function setUp() {
  const { path, write } = scratch();
  const log = write('app.log', '');
  utimesSync(log, 1000, 1000);
  return { path, write, log, checkpoint: path('state'), inode: statSync(log).ino };
}

/** Makes a change right after the first `stat` that passes a test. */
function afterFirstStat(isMoment, change) {
  let isDone = false;
  onEachStat((stats) => {
    if (isDone || !isMoment(stats)) return;
    isDone = true;
    change();
  });
}

/**
 * Plays a scene once for each look that a run takes at the log or its directory, with the first change right after that look and
 * each further one after the next.
 */
async function afterEveryLook(prepare, createChanges, expected) {
  let afterStat = (_stats) => {};
  onEachStat((stats) => afterStat(stats));
  for (let moment = 0; ; moment++) {
    const { log, checkpoint, inode } = setUp();
    await prepare(log, checkpoint);
    const changes = createChanges(log);
    let looks = 0;
    afterStat = (stats) => (stats.ino === inode || stats.isDirectory()) && looks++ >= moment && changes.shift()?.();
    const records = await catchUp(log, checkpoint);
    afterStat = () => {};
    if (looks <= moment) return expect(moment).toBeGreaterThan(3);
    for (const change of changes) change();
    expect([...records, ...(await catchUp(log, checkpoint))], `after look ${moment}`).toEqual(expected);
  }
}

const copyAndTruncate = (log) => rotate(log, { mode: 'copytruncate' });

test('an empty log is filled, copied and truncated at any moment, and then written again', () =>
  afterEveryLook(catchUp, (log) => [() => [append(log, '1'), copyAndTruncate(log)], () => append(log, '2')], [
    '1',
    '2',
  ]));

test('a log of which nothing was acknowledged is copied and truncated at any moment', () =>
  afterEveryLook(
    (log, checkpoint) => {
      append(log, '1');
      utimesSync(log, 1000, 1000);
      return rejection(from(log, { checkpoint, follow: true }).toBatches(() => Promise.reject(), { size: 1 }));
    },
    (log) => [() => [copyAndTruncate(log), append(log, '2')]],
    ['1', '2'],
  ));

test.each(['app.log', 'app.log*'])('a copy that was seen while it was empty is not replayed: %s', async (pattern) => {
  const { path, write, log, checkpoint } = setUp();
  await catchUp(path(pattern), checkpoint);
  append(log, '1');
  await afterClockTick(log);
  stopClock();
  const copy = write('app.log.1', '');
  const run = follow(path(pattern), { checkpoint });
  await run.sees(['1']);
  copyFileSync(log, copy);
  writeFileSync(log, '2\n');
  gzipInPlace(copy);
  await run.sees(['1', '2']);
  await run.stop();
  expect(await catchUp(path(pattern), checkpoint)).toEqual([]);
  expect(run.warnings).toEqual([]);
});

test('a log that has no file while the globs are matched keeps its rotated one', async () => {
  const { path, write, log, checkpoint } = setUp();
  const input = path('app.log*');
  await catchUp(input, checkpoint);
  append(log, '1');
  renameSync(log, `${log}.2`);
  await afterClockTick(`${log}.2`);
  const { ino } = statSync(write('app.log.1', '2\n'));
  afterFirstStat(
    (stats) => stats.ino === ino,
    () => append(log, '3'),
  );
  expect(await catchUp(input, checkpoint)).toEqual(['1', '2', '3']);
});

test("an empty log's file is left to another log that has come since the globs were matched", async () => {
  const { path, log, checkpoint, inode } = setUp();
  await catchUp(path('*.log'), checkpoint);
  await afterClockTick(checkpoint);
  const other = path('other.log');
  afterFirstStat(
    ({ ino }) => ino === inode,
    () => {
      append(other, '1');
      rotate(other);
      renameSync(log, other);
      append(other, '2');
      rotate(other);
      append(other, '3');
    },
  );
  expect(await catchUpWarned(path('*.log'), checkpoint)).toEqual({ records: ['1', '2', '3'], warnings: [] });
});

test.each([false, true])(
  'no loss is claimed for a closed log that is rotated just as its first bytes are seen, compress: %s',
  async (compress) => {
    const { path, write, log, inode } = setUp();
    const run = follow([log, write('ready', 'ready\n'), path('other/*')]);
    await run.sees(['ready']);
    // These take the handles.
    for (const number of numbered(130, Number)) write(`other/${number}`, `${number}\n`);
    await until(() => run.records.length === 131);
    afterFirstStat(
      ({ ino, size }) => ino === inode && size > 0,
      () => {
        append(log, 'b');
        rotate(log, { compress });
        append(log, 'c');
      },
    );
    append(log, 'a');
    utimesSync(log, 2000, 2000);
    await until(() => run.records.includes('c'));
    expect(run.records.slice(131)).toEqual(['a', 'b', 'c']);
    expect(run.warnings).toEqual([expect.stringContaining('other/*: No file matches')]);
  },
);
