import { existsSync, mkdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { from } from 'seamline';
import { describe, expect, onTestFinished, test } from 'vitest';
import { fileOf, scratch } from '../support/files';
import { rejection } from '../support/runs';

const NAMES = ['a.ndjson', 'b.ndjson'];
const SINKS = {
  toFile: [(rows, path) => rows.toFile(path('a.ndjson')), 1],
  'take and toFile': [(rows, path) => rows.take(1).toFile(path('a.ndjson')), 1],
  toPartitions: [(rows, path) => rows.toPartitions(path(), { by: 'k' }), 2],
  fork: [
    (rows, path) =>
      rows.fork(
        (branch) => branch.take(1).toFile(path('a.ndjson')),
        (branch) => branch.toFile(path('b.ndjson')),
      ),
    2,
  ],
};

function setUp() {
  const directory = scratch();
  for (const name of NAMES) directory.write(name, 'old');
  const countReplaced = () => NAMES.filter((name) => readFileSync(directory.path(name), 'utf8') !== 'old').length;
  return { ...directory, countReplaced, rows: (options) => from(fileOf('{"k":"a"}\n{"k":"b"}\n'), options).ndjson() };
}

/** Until the test ends, `hook` is awaited before each sync of a file or a directory. */
async function onEachSync(hook) {
  const handle = await open(process.execPath);
  const prototype = Object.getPrototypeOf(handle);
  await handle.close();
  const { sync } = prototype;
  prototype.sync = async function () {
    await hook(await this.stat());
    return sync.call(this);
  };
  onTestFinished(() => void Object.assign(prototype, { sync }));
}

describe.each(Object.entries(SINKS))('%s', (_, [write, files]) => {
  test('an abort while a file is synced leaves the old files', async () => {
    const { path, list, rows, countReplaced } = setUp();
    const controller = new AbortController();
    let synced = 0;
    await onEachSync(() => ++synced === files && controller.abort());
    expect((await rejection(write(rows({ signal: controller.signal }), path))).name).toBe('AbortError');
    await sleep(20);
    expect([countReplaced(), list()]).toEqual([0, NAMES]);
  });

  test('an abort after the rename is too late', async () => {
    const { path, list, rows, countReplaced } = setUp();
    const controller = new AbortController();
    await onEachSync((stats) => stats.isDirectory() && controller.abort());
    await write(rows({ signal: controller.signal }), path);
    expect([controller.signal.aborted, countReplaced(), list()]).toEqual([true, files, NAMES]);
  });

  test.each([
    ['throws', () => expect.unreachable('hook')],
    ['rejects', () => sleep(5).then(() => expect.unreachable('hook'))],
  ])('a last onProgress that %s leaves the old files', async (_, onProgress) => {
    const { path, list, rows, countReplaced } = setUp();
    expect((await rejection(write(rows({ onProgress }), path))).message).toContain('hook');
    expect([countReplaced(), list()]).toEqual([0, NAMES]);
  });
});

test.each(['toFile', 'toPartitions', 'fork'])(
  'a closing warning that throws leaves the old files of %s',
  async (sink) => {
    const { path, list, rows, countReplaced } = setUp();
    const strict = rows({ onWarning: (message) => expect.unreachable(message) }).where({ typo: { not: 'x' } });
    expect((await rejection(SINKS[sink][0](strict, path))).message).toContain('typo');
    expect([countReplaced(), list()]).toEqual([0, NAMES]);
  },
);

test('a branch that fails leaves the old file of one that had finished', async () => {
  const { path, list, rows, countReplaced } = setUp();
  const running = rows().fork(
    (branch) => branch.take(1).toFile(path('a.ndjson')),
    (branch) => branch.forEach(() => sleep(100).then(() => expect.unreachable('late'))),
  );
  expect((await rejection(running)).message).toContain('late');
  expect([countReplaced(), list()]).toEqual([0, NAMES]);
});

test('when one rename fails, the others are taken back', async () => {
  const { path, list, countReplaced } = setUp();
  const input = fileOf(['a', 'new', 'b', 'blocked'].map((k) => `{"k":"${k}"}\n`).join(''));
  const onProgress = ({ bytes, totalBytes }) =>
    bytes === totalBytes && list().length > 2 && mkdirSync(path('blocked.ndjson'), { recursive: true });
  const error = await rejection(from(input, { onProgress }).ndjson().toPartitions(path(), { by: 'k' }));
  expect(error).toMatchObject({ code: 'EISDIR', syscall: 'rename' });
  expect([countReplaced(), list()]).toEqual([0, [...NAMES, 'blocked.ndjson']]);
});

test('two outputs that lead to one file are refused', async () => {
  const { path, write, rows } = { ...setUp(), ...scratch() };
  write('a.ndjson', 'old');
  symlinkSync('a.ndjson', path('b.ndjson'));
  expect((await rejection(rows().toPartitions(path(), { by: 'k' }))).message).toContain('Two outputs of this run');
  expect(readFileSync(path('a.ndjson'), 'utf8')).toBe('old');
});

test.each([
  ['toFile', (rows, path) => rows.toFile(path('out/a.ndjson')), ['out']],
  ['toPartitions', (rows, path) => rows.toPartitions(path('out/x/y'), { by: 'k' }), ['out', 'out/x', 'out/x/y']],
])('under a checkpoint, %s syncs new names before a save counts on them', async (_, write, directories) => {
  const { path, rows } = setUp();
  mkdirSync(path('out'));
  const hasMoved = () =>
    existsSync(path('state')) && JSON.parse(readFileSync(path('state'), 'utf8')).inputs[0]?.offset > 0;
  const synced = [];
  await onEachSync(({ ino }) => hasMoved() || synced.push(ino));
  await write(rows({ checkpoint: path('state') }), path);
  expect(hasMoved()).toBe(true);
  expect(directories.filter((name) => !synced.includes(statSync(path(name)).ino))).toEqual([]);
});
