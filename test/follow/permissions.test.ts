import { chmodSync, renameSync, rmSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { afterClockTick, append, catchUp, catchUpWarned, follow, gzipInPlace, rotate } from '../support/following.js';
import { unprivilegedScratch } from '../support/permissions.js';
import { rejection, until } from '../support/runs.js';

const SKIP = { onFileError: 'skip' };

/** So that files are past the time that a follower gives them. */
function letTimePass() {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000, shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
}

/** A log that was read to `a`, and has `b`, `c` and `d` in three generations since. */
async function setUp(way) {
  const { path, write } = await unprivilegedScratch();
  const [log, checkpoint] = [write('logs/app.log', 'a\n'), path('state')];
  await catchUp(log, checkpoint);
  for (const line of ['b', 'c', 'd']) {
    await afterClockTick(log);
    append(log, line);
    if (line !== 'd') rotate(log, way);
  }
  await afterClockTick(log);
  letTimePass();
  return { log, checkpoint, directory: path('logs') };
}

describe.each(['create', 'copytruncate'].flatMap((mode) => [false, true].map((compress) => ({ mode, compress }))))(
  'rotated by $mode, compress: $compress',
  (way) => {
    const ending = way.compress ? '.gz' : '';
    const GENERATIONS = [
      [2, 'b', 'c'],
      [1, 'c', 'b'],
    ];

    test.each(GENERATIONS)('generation %i is skipped, and read once it can be', async (count, hidden, other) => {
      const { log, checkpoint } = await setUp(way);
      const file = `${log}.${count}${ending}`;
      chmodSync(file, 0);
      const warnings = [expect.stringContaining(`${file}: Skipped`)];
      expect(await catchUpWarned(log, checkpoint, SKIP)).toEqual({ records: [other, 'd'], warnings });
      expect(await catchUpWarned(log, checkpoint, SKIP)).toEqual({ records: [], warnings });
      chmodSync(file, 0o644);
      rotate(log, way);
      append(log, 'e');
      expect(await catchUp(log, checkpoint)).toEqual([hidden, 'e']);
      expect(await catchUp(log, checkpoint)).toEqual([]);
    });

    test('a generation that ended a run is read in its turn by the next', async () => {
      const { log, checkpoint } = await setUp(way);
      chmodSync(`${log}.2${ending}`, 0);
      expect((await rejection(catchUp(log, checkpoint))).code).toBe('EACCES');
      chmodSync(`${log}.2${ending}`, 0o644);
      expect(await catchUp(log, checkpoint)).toEqual(['b', 'c', 'd']);
    });

    test('generations in a directory that cannot be listed are read by a later run', async () => {
      const { log, checkpoint, directory } = await setUp(way);
      chmodSync(directory, 0o311);
      const first = await catchUpWarned(log, checkpoint).finally(() => chmodSync(directory, 0o755));
      expect(first).toEqual({ records: ['d'], warnings: [expect.stringContaining(`${directory}: Left out`)] });
      expect(await catchUp(log, checkpoint)).toEqual(['b', 'c']);
      expect(await catchUp(log, checkpoint)).toEqual([]);
    });
  },
);

test('a running follower reads the generations in a directory once it can list that', async () => {
  const { log, checkpoint, directory } = await setUp();
  chmodSync(directory, 0o311);
  const run = follow(log, { checkpoint });
  await run.sees(['d']).finally(() => chmodSync(directory, 0o755));
  await run.sees(['d', 'b', 'c']);
});

test('a running follower goes on in a compressed generation once it can open that', async () => {
  const { log, checkpoint } = await setUp({ compress: true });
  chmodSync(`${log}.2.gz`, 0);
  const run = follow(log, { checkpoint, ...SKIP });
  await until(() => run.records.includes('d'));
  chmodSync(`${log}.2.gz`, 0o644);
  await run.sees(['c', 'd', 'b']);
});

test('a log that is first seen in a directory that cannot be listed has its generations read later', async () => {
  const { path, write } = await unprivilegedScratch();
  const [log, checkpoint] = [path('logs/app.log'), path('state')];
  await catchUp(log, checkpoint);
  await afterClockTick(checkpoint);
  write('logs/app.log.1', 'a\n');
  append(log, 'b');
  chmodSync(path('logs'), 0o311);
  const first = await catchUpWarned(log, checkpoint).finally(() => chmodSync(path('logs'), 0o755));
  expect(first.records).toEqual(['b']);
  expect(await catchUp(log, checkpoint)).toEqual(['a']);
});

test('a loss is told once the directory can be listed and shows it', async () => {
  const { log, checkpoint, directory } = await setUp();
  rmSync(`${log}.2`);
  chmodSync(directory, 0o311);
  await catchUpWarned(log, checkpoint).finally(() => chmodSync(directory, 0o755));
  expect(await catchUpWarned(log, checkpoint)).toEqual({
    records: ['c'],
    warnings: [expect.stringContaining('no rotated copy')],
  });
});

test.each([
  ['stays', () => {}],
  ['is renamed', (log) => renameSync(log, `${log}.1`)],
  ['is compressed', (log) => [renameSync(log, `${log}.1`), gzipInPlace(`${log}.1`)]],
])('no loss is claimed for a log that is made readable and %s', async (_way, move) => {
  const { path, write } = await unprivilegedScratch();
  const log = write('app.log', 'a\n');
  chmodSync(log, 0);
  letTimePass();
  await catchUpWarned(log, path('state'), SKIP);
  chmodSync(log, 0o644);
  move(log);
  append(log, 'b');
  expect(await catchUp(log, path('state'))).toEqual(['a', 'b']);
});
