import { renameSync, statSync, utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { numbered, scratch } from '../support/files.js';
import { afterClockTick, append, catchUp, catchUpWarned, follow, rotate } from '../support/following.js';
import { until } from '../support/runs.js';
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

test('an empty log is filled, copied and truncated after any one look at it, and written after the next', async () => {
  let afterStat = (_stats) => {};
  onEachStat((stats) => afterStat(stats));
  for (let moment = 0; ; moment++) {
    const { log, checkpoint, inode } = setUp();
    await catchUp(log, checkpoint);
    const changes = [
      () => {
        append(log, '1');
        rotate(log, { mode: 'copytruncate' });
      },
      () => append(log, '2'),
    ];
    let looks = 0;
    afterStat = ({ ino }) => ino === inode && looks++ >= moment && changes.shift()?.();
    const records = await catchUp(log, checkpoint);
    afterStat = () => {};
    if (looks <= moment) return expect(moment).toBeGreaterThan(3);
    for (const change of changes) change();
    expect([...records, ...(await catchUp(log, checkpoint))], `after look ${moment}`).toEqual(['1', '2']);
  }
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
    expect(run.warnings).toEqual([]);
  },
);
