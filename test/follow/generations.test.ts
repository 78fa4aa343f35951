import { copyFileSync, mkdirSync, renameSync, rmSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { numbered, scratch } from '../support/files.js';
import {
  afterClockTick,
  append,
  catchUp,
  catchUpWarned,
  createStall,
  follow,
  gzipInPlace,
  pointLink,
  rotate,
} from '../support/following.js';
import { until } from '../support/runs.js';

/** Renames a log to each name in turn, with a line written before each and one after the last. */
async function rotateThrough(log, names, mode = 'create') {
  for (const [index, name] of names.entries()) {
    await afterClockTick(log);
    append(log, `${index + 1}`);
    const plain = name.replace(/\.gz$/, '');
    (mode === 'create' ? renameSync : copyFileSync)(log, plain);
    writeFileSync(log, '');
    if (plain !== name) gzipInPlace(plain);
  }
  await afterClockTick(log);
  append(log, 'live');
}

describe('a link to a log that rotates beside its target', () => {
  function setUp() {
    const { path, write } = scratch();
    const log = write('pods/web/0.log', '0\n');
    pointLink(path('containers/web.log'), '../pods/web/0.log');
    const names = ['.gz', '.gz', '.gz', ''].map((ending, index) => `${log}.20260101-00000${index}${ending}`);
    return { log, names, input: path('containers/*.log'), checkpoint: path('state') };
  }

  test('four times while the sink is stalled', async () => {
    const { log, names, input } = setUp();
    const stall = createStall();
    stall.begin();
    const backlog = numbered(200);
    append(log, ...backlog);
    const run = follow(input, { onRecord: stall.onRecord, chunkSize: 16, concurrency: 1 });
    await run.sees(['0']);
    await rotateThrough(log, names);
    stall.end();
    await run.sees(['0', ...backlog, '1', '2', '3', '4', 'live']);
    expect(run.warnings).toEqual([]);
  });

  test('four times while the program is down', async () => {
    const { log, names, input, checkpoint } = setUp();
    await catchUp(input, checkpoint);
    await rotateThrough(log, names);
    expect(await catchUp(input, checkpoint)).toEqual(['1', '2', '3', '4', 'live']);
    expect(await catchUp(input, checkpoint)).toEqual([]);
  });

  test('when a run finds the link leading nowhere', async () => {
    const { log, names, input, checkpoint } = setUp();
    await catchUp(input, checkpoint);
    append(log, '1');
    renameSync(log, names[3]);
    expect(await catchUp(input, checkpoint)).toEqual(['1']);
    append(log, '2');
    expect(await catchUp(input, checkpoint)).toEqual(['2']);
  });

  test('wakes the follower without a poll', async () => {
    const { log, names, input } = setUp();
    const run = follow(input, { follow: { pollMs: 600_000 } });
    await run.sees(['0']);
    await rotateThrough(log, names.slice(3));
    await run.sees(['0', '1', 'live']);
  });

  test('before the log was first seen', async () => {
    const { log, names, input, checkpoint } = setUp();
    const link = input.replace('*', 'web');
    rmSync(link);
    await afterClockTick(log);
    await catchUp(input, checkpoint);
    await rotateThrough(log, names);
    pointLink(link, log);
    expect(await catchUp(input, checkpoint)).toEqual(['0', '1', '2', '3', '4', 'live']);
  });
});

describe('a link that is pointed at new files while the program is down', () => {
  async function repoint(names, others = []) {
    const { path, write } = scratch();
    const [link, checkpoint] = [path('current.log'), path('state')];
    pointLink(link, write(names[0], 'header\n'));
    await catchUp(link, checkpoint);
    for (const [index, name] of names.entries()) {
      await afterClockTick(link);
      const file = path(name.replace(/\.gz$/, ''));
      if (index > 0) write(name.replace(/\.gz$/, ''), 'header\n');
      append(file, `${index}`);
      pointLink(link, file);
      for (const other of others) write(other, 'foreign\n');
    }
    for (const name of names) if (name.endsWith('.gz')) gzipInPlace(path(name.slice(0, -3)));
    return catchUpWarned(link, checkpoint);
  }

  test.each([
    [['app-2026-01-31.log', 'app-2026-02-01.log', 'app-2026-02-02.log'], ['db-2026-02-01.log']],
    [['logs/web1-20260101.log', 'logs/web1-20260102.log.gz', 'logs/web1-20260103.log'], ['logs/other.log']],
    [['20260101-web1.log', '20260102-web1.log', '20260103-web1.log'], ['20260102-web2.log']],
    [['2026/01/05/app.log', '2026/01/20/app.log', '2026/02/05/app.log'], ['2026/01/20/db.log']],
    [['pod/8.log', 'pod/9.log', 'pod/10.log'], []],
  ])('%j are read, and %j not', async (names, others) => {
    expect(await repoint(names, others)).toEqual({ records: ['0', 'header', '1', 'header', '2'], warnings: [] });
  });

  test('names in no order are a warning', async () => {
    expect(await repoint(['monday.log', 'tuesday.log', 'wednesday.log'])).toEqual({
      records: ['0', 'header', '2'],
      warnings: [expect.stringMatching(/tuesday\.log: Not read/)],
    });
  });
});

describe.each(['create', 'copytruncate'])('three rotations by %s while the program is down', (mode) => {
  test.each([
    ['app.log', 'app-1.log', 'app-2.log', 'app-3.log'],
    ['app.log', 'app-3.log', 'app-2.log', 'app-1.log'],
    ['app.log', 'app_3.log.gz', 'app_2.log.gz', 'app_1.log.gz'],
    ['app.log', 'app_9.log.gz', 'app_10.log.gz', 'app_11.log'],
    ['app.log', 'app.log.1', 'app.log.2', 'app.log.3'],
    ['app.log', 'app.log.4.gz', 'app.log.5.gz', 'app.log.1.gz'],
    ['app.log', 'app-2026-01-01-2.log.gz', 'app-2026-01-01-10.log.gz', 'app-2026-01-02-1.log.gz'],
    ['app.log', 'app-12-31-2025.log', 'app-01-01-2026.log', 'app-01-02-2026.log'],
    ['current', '@4000000065a1b2c30fffffff.s', '@4000000065a1b2c91a000000.s', '@4000000065a1b2ca00000000.u'],
  ])('of %s to %s, %s and %s', async (name, ...names) => {
    const { path, write } = scratch();
    const log = write(name, '0\n');
    await catchUp(log, path('state'));
    await rotateThrough(log, names.map(path), mode);
    for (const other of ['other-2.log', 'app2-1.log', 'app-error.log', 'lock']) write(other, 'foreign\n');
    expect(await catchUp(log, path('state'))).toEqual(['1', '2', '3', 'live']);
    expect(await catchUp(log, path('state'))).toEqual([]);
  });
});

describe("another program's file beside the log", () => {
  async function setUp(other) {
    const { path, write } = scratch();
    write(other, 'foreign\n');
    await afterClockTick(path(other));
    const log = write('app.log', '0\n');
    await catchUp(log, path('state'));
    return { path, log, checkpoint: path('state') };
  }

  test('is left alone where the log is rotated in another way', async () => {
    const { path, log, checkpoint } = await setUp('app-2.log');
    await rotateThrough(log, [`${log}.1`]);
    append(path('app-2.log'), 'foreign');
    expect(await catchUp(log, checkpoint)).toEqual(['1', 'live']);
  });

  test.each([
    ['app-2.log', 'app-1.log'],
    ['app-8080.log', 'app-1.log'],
    ['app.2.log', 'app.log.1'],
    ['app.log.8081', 'app.log.1'],
    ['app.log.2', 'app.log.1'],
    ['app.2.log', 'app.1.log'],
  ])('%s is named in a warning where the log is rotated to %s', async (other, rotated) => {
    const { path, log, checkpoint } = await setUp(other);
    await rotateThrough(log, [path(rotated)]);
    await afterClockTick(log);
    append(path(other), 'foreign');
    expect(await catchUpWarned(log, checkpoint)).toEqual({
      records: ['1', 'live'],
      warnings: [expect.stringContaining(`${path(other)}: Not read`)],
    });
  });

  test.each([
    ['is truncated', 'app.log', 'web-1.log', 'web-1.2.log', ({ file }) => writeFileSync(file, 'live\n')],
    [
      'moves past it',
      'cur.log',
      'web-1.log',
      'web-2.log',
      ({ log, write }) => pointLink(log, write('web-3.log', 'live\n')),
    ],
  ])("is named where it came after the log's last write, and the log %s", async (_way, link, name, other, change) => {
    const { path, write } = scratch();
    const [log, file] = [path(link), write(name, '0\n')];
    pointLink(log, file);
    await afterClockTick(file);
    await afterClockTick(write(other, 'foreign\n'));
    await catchUp(log, path('state'));
    append(path(other), 'foreign');
    change({ log, file, write });
    const { records, warnings } = await catchUpWarned(log, path('state'));
    expect(records).toEqual(['live']);
    expect(warnings).toContainEqual(expect.stringContaining(`${path(other)}: Not read`));
  });

  test('is named where it came while the log was followed', async () => {
    const { path, write } = scratch();
    const log = write('app.log', '0\n');
    const run = follow(log);
    await run.sees(['0']);
    await afterClockTick(write('app.2.log', 'foreign\n'));
    append(log, '1');
    await run.sees(['0', '1']);
    await afterClockTick(log);
    append(path('app.2.log'), 'foreign');
    writeFileSync(log, 'live\n');
    await run.sees(['0', '1', 'live']);
    expect(run.warnings).toEqual([expect.stringContaining(`${path('app.2.log')}: Not read`)]);
  });

  test('is named where nothing shows how the log is rotated, unless it is left out', async () => {
    const { path, log, checkpoint } = await setUp('lock');
    await rotateThrough(log, ['app-1.log', 'app-2.log', 'app-3.log'].map(path));
    truncateSync(path('app-1.log'));
    const { records, warnings } = await catchUpWarned([log, `!${path('app-3.log')}`], checkpoint);
    expect(records).toEqual(['live']);
    expect(warnings).toEqual([expect.stringMatching(/app-2\.log: Not read/), expect.stringMatching(/no rotated copy/)]);
  });
});

test('a generation whose file was made ahead of use is read', async () => {
  const { path, write } = scratch();
  const log = write('app.log', '0\n');
  await afterClockTick(write('spare', ''));
  await catchUp(log, path('state'));
  rotate(log);
  renameSync(path('spare'), log);
  await rotateThrough(log, []);
  rotate(log);
  append(log, 'next');
  expect(await catchUp(log, path('state'))).toEqual(['live', 'next']);
});

test('a generation that is copied over the one before it is read', async () => {
  const { path, write } = scratch();
  const log = write('app.log', '0\n');
  await catchUp(log, path('state'));
  for (const _ of [1, 2]) {
    await rotateThrough(log, [`${log}.1`], 'copytruncate');
    truncateSync(log);
    await afterClockTick(log);
    expect((await catchUpWarned(log, path('state'))).records).toEqual(['1']);
  }
});

test.each(['app.log.1.7z', 'app.log.1.Z', 'app.1.log.lz4'])(
  'a missed generation %s is named in a warning',
  async (name) => {
    const { path, write } = scratch();
    const log = write('app.log', '0\n');
    const second = Math.floor(Date.now() / 1000) - 10;
    utimesSync(log, second, second + 0.2);
    await catchUp(log, path('state'));
    renameSync(log, `${log}.2`);
    // bzip2 keeps only the whole seconds.
    utimesSync(write(name, 'packed'), second, name.endsWith('bz2') ? second : second + 0.5);
    append(log, 'live');
    expect(await catchUpWarned(log, path('state'))).toEqual({
      records: ['live'],
      warnings: [expect.stringContaining(`${path(name)}: Not read, since its compression`)],
    });
  },
);

describe('a log in a directory that is a link', () => {
  function setUp(names) {
    const { path, write } = scratch();
    const first = write(`l/${names[0]}/app.log`, '0\n');
    pointLink(path('cur'), `l/${names[0]}`);
    async function move() {
      await afterClockTick(first);
      append(first, '1');
      write(`l/${names[1]}/app.log`, '2\n');
      write(`l/${names[2]}/app.log`, '3\n');
      pointLink(path('cur'), `l/${names[2]}`);
    }
    return { path, move, log: path('cur/app.log'), checkpoint: path('state') };
  }

  test('is read through the directories that the link has passed while the program was down', async () => {
    const { log, checkpoint, move } = setUp(['01', '02', '03']);
    await catchUp(log, checkpoint);
    await move();
    expect(await catchUp(log, checkpoint)).toEqual(['1', '2', '3']);
    await rotateThrough(log, [`${log}.2`, `${log}.1`]);
    expect(await catchUp(log, checkpoint)).toEqual(['1', '2', 'live']);
    expect(await catchUp(log, checkpoint)).toEqual([]);
  });

  test('and while it runs', async () => {
    const { log, move } = setUp(['01', '02', '03']);
    const run = follow(log);
    await run.sees(['0']);
    await move();
    await run.sees(['0', '1', '2', '3']);
    expect(run.warnings).toEqual([]);
  });

  test('names one that it may have passed, where their names have no order', async () => {
    const { path, log, checkpoint, move } = setUp(['red', 'green', 'blue']);
    await catchUp(log, checkpoint);
    await move();
    expect(await catchUpWarned(log, checkpoint)).toEqual({
      records: ['1', '3'],
      warnings: [expect.stringContaining(`${path('l/green/app.log')}: Not read`)],
    });
  });
});

test('the way that a log is rotated is remembered for when it was last seen empty', async () => {
  const { path, write } = scratch();
  const log = write('app.log', '0\n');
  await catchUp(log, path('state'));
  await rotateThrough(log, [path('app_1.log.gz')]);
  truncateSync(log);
  expect(await catchUp(log, path('state'))).toEqual(['1']);
  await rotateThrough(log, ['app_2.log.gz', 'app_3.log.gz'].map(path));
  expect(await catchUp(log, path('state'))).toEqual(['1', '2', 'live']);
});

test('a late write to an older generation does not change their order', async () => {
  const { path, write } = scratch();
  const log = write('app.log', '0\n');
  await catchUp(log, path('state'));
  await rotateThrough(log, [`${log}.3`, `${log}.2`, `${log}.1`]);
  append(`${log}.2`, 'late');
  expect(await catchUp(log, path('state'))).toEqual(['1', '2', 'late', '3', 'live']);
});

test('generations that count upwards come oldest first, also when the one that was being read is gone', async () => {
  const { path, write } = scratch();
  const log = write('app.log', '0\n');
  await catchUp(log, path('state'));
  await rotateThrough(log, [`${log}.0`, `${log}.1`, `${log}.2`, `${log}.3`]);
  rmSync(`${log}.0`);
  expect((await catchUpWarned(log, path('state'))).records).toEqual(['2', '3', '4', 'live']);
});

describe.each([0, 130])('a log that is moved to a followed archive and compressed, beside %i others', (count) => {
  function setUp() {
    const { path, write } = scratch();
    const others = numbered(count, (number) => write(`others/${number}.log`, ''));
    mkdirSync(path('d/archive'), { recursive: true });
    const log = write('d/app.log', 'a\n');
    return { path, log, input: [log, path('d/**/*.gz'), ...others], checkpoint: path('state') };
  }
  const NAMES = ['app.log', 'app-20260101.log', 'old'];

  test.each(NAMES)('as %s, while it is followed', async (name) => {
    const { path, log, input, checkpoint } = setUp();
    const run = follow(input, { checkpoint });
    await run.sees(['a']);
    append(log, 'b');
    renameSync(log, path(`d/archive/${name}`));
    append(log, 'c');
    await until(() => run.records.includes('c'));
    gzipInPlace(path(`d/archive/${name}`));
    await until(() => run.records.includes('b'));
    await run.stop();
    expect([...run.records, ...(await catchUp(input, checkpoint))].sort()).toEqual(['a', 'b', 'c']);
  });

  test.each(NAMES)('as %s, while the program is down', async (name) => {
    const { path, log, input, checkpoint } = setUp();
    await catchUp(input, checkpoint);
    append(log, 'b');
    renameSync(log, path(`d/archive/${name}`));
    append(log, 'c');
    gzipInPlace(path(`d/archive/${name}`));
    expect(await catchUp(input, checkpoint)).toEqual(['b', 'c']);
  });
});

test('a finished log is not read again when it is compressed under another name', async () => {
  const { path, write } = scratch();
  const log = write('app.log', 'a\n');
  utimesSync(log, 1000, 1000);
  const input = [log, path('**/*.gz')];
  await catchUp(input, path('state'));
  renameSync(log, write('archive/old', ''));
  await catchUpWarned(input, path('state'));
  gzipInPlace(path('archive/old'));
  expect(await catchUp(input, path('state'))).toEqual([]);
  rotate(write('app.log', 'b\n'));
  expect(await catchUp(input, path('state'))).toEqual(['b']);
});
