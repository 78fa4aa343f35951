import {
  copyFileSync,
  cpSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Bookmark } from '../../src/checkpoint/bookmark.js';
import { parseCheckpoint, stringifyCheckpoint } from '../../src/checkpoint/format.js';
import { findExpired } from '../../src/checkpoint/retention.js';
import { numbered, scratch } from '../support/files.js';
import { afterClockTick, append, catchUp, follow, gzipInPlace, QUICK } from '../support/following.js';

const DAY_MS = 24 * 60 * 60 * 1000;

/** Leaves a checkpoint as the first release of its format wrote it. */
function keepRequiredFields(checkpoint, change = () => ({})) {
  const { sources, inputs } = parseCheckpoint(readFileSync(checkpoint, 'utf8'));
  const entries = inputs.map((entry) =>
    JSON.stringify({ ...entry, birthMs: undefined, namedMs: undefined, ...change(entry) }),
  );
  writeFileSync(checkpoint, stringifyCheckpoint({ sources }, entries));
}

describe.each([false, true])('with follow: %s', (follows) => {
  function setUp() {
    const directory = scratch();
    const { path, write } = directory;
    write('in/keep.csv', 'kept\n');
    async function load() {
      const [records, warnings] = [[], []];
      const options = { checkpoint: path('state'), onWarning: (each) => warnings.push(each) };
      await from(path('in/**/*.csv*'), { ...options, follow: follows && { ...QUICK, stopAtEnd: true } })
        .text()
        .forEach((record) => records.push(record));
      return { records, warnings };
    }
    return { ...directory, load, saved: () => JSON.parse(readFileSync(path('state'), 'utf8')).inputs };
  }

  test.each([
    ['monday.csv', 'tuesday.csv'],
    ['export.1.csv', 'export.2.csv'],
    ['day1.csv', 'day10.csv'],
    ['stock.csv', 'stock-2.csv'],
    ['monday/stock.csv', 'tuesday/stock.csv'],
    ['monday.csv', 'tuesday.csv.gz'],
    ['export.csv', 'export-20260102.csv'],
    ['export.csv', 'export-20260102.csv.gz'],
    ['export.csv', 'export.2.csv'],
  ])('%s is not continued in %s, which begins alike', async (earlier, later) => {
    const { write, load } = setUp();
    const monday = write(`in/${earlier}`, 'item,count\nmilk,1\n');
    await load();
    await afterClockTick(monday);
    const text = 'item,count\nmilk,1\nbread,2\n';
    write(`in/${later}`, later.endsWith('.gz') ? gzipSync(text) : text);
    rmSync(monday);
    const { records, warnings } = await load();
    expect(records).toEqual(['item,count', 'milk,1', 'bread,2']);
    expect(warnings).toContainEqual(expect.stringMatching(`${later}: .*${earlier}.*twice`));
  });

  test.each(['tuesday.csv', 'tuesday.csv.gz'])('nor in %s, which is the same and came later', async (name) => {
    const { write, load } = setUp();
    const monday = write('in/monday.csv', 'milk,1\n');
    await load();
    await afterClockTick(monday);
    write(`in/${name}`, name.endsWith('.gz') ? gzipSync('milk,1\n') : 'milk,1\n');
    rmSync(monday);
    expect((await load()).records).toEqual(['milk,1']);
  });

  test('nor in a later file with its inode, where the checkpoint has no time of birth', async () => {
    const { path, write, load } = setUp();
    const monday = write('in/monday.csv', 'milk,1\n');
    await load();
    await afterClockTick(monday);
    const { ino } = statSync(write('in/tuesday.csv', 'milk,1\nbread,2\n'));
    rmSync(monday);
    keepRequiredFields(path('state'), (entry) => (entry.path.includes('monday') ? { inode: ino } : {}));
    expect((await load()).records).toEqual(['milk,1', 'bread,2']);
  });

  test.each([
    ['renamed', (file, path) => renameSync(file, path('in/other.csv'))],
    ['compressed', gzipInPlace],
    ['copied to a rotated name', (file) => [copyFileSync(file, `${file}.1`), rmSync(file)]],
  ])('a file that was %s goes on where it was', async (_way, move) => {
    const { path, write, load } = setUp();
    const file = write('in/stock.csv', 'a\n');
    await load();
    append(file, 'b');
    move(file, path);
    expect(await load()).toEqual({ records: ['b'], warnings: [] });
  });

  test('a file that was moved from another disk, with its time, is not read again', async () => {
    const { write, load } = setUp();
    const file = write('in/stock.csv', 'a\n');
    utimesSync(file, 1000, 1000);
    await load();
    utimesSync(write('in/done/first.csv', 'a\n'), 1000, 1000);
    rmSync(file);
    expect(await load()).toEqual({ records: [], warnings: [] });
  });

  test.each([
    ['as they were', renameSync],
    ['with new inodes', (away, mount) => cpSync(away, mount, { recursive: true })],
  ])('200 files that are away for a run, and come back %s, repeat nothing', async (_way, bringBack) => {
    const { path, write, load } = setUp();
    const files = numbered(200, (number) => write(`in/mount/${number}.csv`, `${number}\n`));
    await load();
    renameSync(path('in/mount'), path('away'));
    mkdirSync(path('in/mount'));
    expect((await load()).warnings.length).toBeLessThanOrEqual(1);
    bringBack(path('away'), path('in/mount'));
    append(files[7], 'new');
    expect(await load()).toEqual({ records: ['new'], warnings: [] });
  });

  test('a file is forgotten once it has been gone for 30 days, and not for being old', async () => {
    const { write, load, saved } = setUp();
    const file = write('in/deleted.csv', 'a\n');
    await load();
    rmSync(file);
    await load();
    onTestFinished(() => void vi.useRealTimers());
    const start = Date.now();
    for (const [days, expected] of [
      [29, ['in/deleted.csv', 'in/keep.csv']],
      [31, ['in/keep.csv']],
    ]) {
      vi.useFakeTimers({ toFake: ['Date'], now: start + days * DAY_MS, shouldAdvanceTime: true });
      expect(await load()).toEqual({ records: [], warnings: [] });
      expect(
        saved()
          .map(({ path }) => path)
          .sort(),
      ).toEqual(expected);
    }
  });
});

test('a running follower reads all of a file that begins as a deleted one did', async () => {
  const { path, write } = scratch();
  const monday = write('monday.csv', 'milk,1\n');
  const run = follow(path('*.csv'));
  await run.sees(['milk,1']);
  write('tuesday.csv', 'milk,1\nbread,2\n');
  rmSync(monday);
  await run.sees(['milk,1', 'milk,1', 'bread,2']);
});

test('a log that came and rotated after a checkpoint without followedSince has that generation read', async () => {
  const { path, write } = scratch();
  await afterClockTick(write('n.log.2', 'old\n'));
  const log = write('a.log', 'a\n');
  await catchUp(path('*.log'), path('state'));
  keepRequiredFields(path('state'));
  await afterClockTick(log);
  write('n.log.1', '1\n');
  write('n.log', '2\n');
  expect(await catchUp(path('*.log'), path('state'))).toEqual(['1', '2']);
});

test('past 20,000 files that are gone, those that went first are forgotten', () => {
  const now = Date.now();
  const bookmarks = numbered(20_002, (age) => Object.assign(new Bookmark(), { goneSince: now - age }));
  expect([...findExpired([new Bookmark(), ...bookmarks])]).toEqual(bookmarks.slice(-2).reverse());
});
