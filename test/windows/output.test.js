import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { devNull } from 'node:os';
import { basename, dirname, join, toNamespacedPath } from 'node:path';
import { test } from 'node:test';
import { from } from 'seamline';
import { CLI, directoryWith } from './support.js';

const onWindows = { skip: process.platform !== 'win32' && 'Only Windows has such names and locks.' };
const read = (path) => readFileSync(path, 'utf8');
const linesOf = (input) => from(input).text().toArray();

/** Windows shares each drive. Wine has no server, but takes the folders in one place for shares, so it gets a copy. */
function shareOf(directory, context) {
  if (!process.env.WINEPREFIX) return directory.replace(/^(.):/, '\\\\localhost\\$1$$');
  const copy = join(process.env.WINEPREFIX, 'dosdevices/unc/localhost', basename(directory));
  for (const name of ['logs/a.log', 'logs/b.log', 'logs/sub/c.log']) {
    mkdirSync(dirname(join(copy, name)), { recursive: true });
    writeFileSync(join(copy, name), readFileSync(join(directory, name)));
  }
  context.after(() => rmSync(copy, { recursive: true }));
  return `\\\\localhost\\${basename(directory)}`;
}

test('an input can be replaced by a run that stops early', async () => {
  const path = directoryWith({ a: 'one\n'.repeat(500_000), b: 'one\ntwo\n' });
  await from(path('a'), { chunkSize: 65_536, workers: 1 }).contains('one').take(1).toFile(path('a'));
  await from(path('b')).fork(
    (lines) => lines.take(1).toFile(path('b')),
    (lines) => lines.count(),
  );
  assert.deepEqual([read(path('a')), read(path('b')), readdirSync(path())], ['one\n', 'one\n', ['a', 'b']]);
});

test('a file that is held for a moment is replaced', async () => {
  const path = directoryWith({ in: '{"k":"a"}\n', 'out/a.ndjson': 'old', 'out/b': 'old' });
  const held = [path('out/a.ndjson'), path('out/b')].map((name) => openSync(name, 'r'));
  setTimeout(() => held.map((fd) => closeSync(fd)), 1000);
  await Promise.all([
    from(path('in')).toFile(path('out/b')),
    from(path('in')).ndjson().toPartitions(path('out'), { by: 'k' }),
  ]);
  assert.deepEqual(
    readdirSync(path('out')).map((name) => read(path('out', name))),
    ['{"k":"a"}\n', '{"k":"a"}\n'],
  );
});

test('a file that stays held gives a clear error, and no partition is replaced', onWindows, async () => {
  const path = directoryWith({ in: '{"k":"a"}\n{"k":"b"}\n', 'out/a.ndjson': 'old', 'out/b.ndjson': 'old' });
  const held = openSync(path('out/b.ndjson'), 'r');
  const running = from(path('in')).ndjson().toPartitions(path('out'), { by: 'k' });
  await assert.rejects(running, /b\.ndjson could not be replaced.*Close any program/).finally(() => closeSync(held));
  assert.deepEqual(
    ['a', 'b'].map((key) => read(path(`out/${key}.ndjson`))),
    ['old', 'old'],
  );
  assert.deepEqual(readdirSync(path('out')), ['a.ndjson', 'b.ndjson']);
});

test('globs and exclusions match under every spelling of a directory', onWindows, async (context) => {
  const path = directoryWith({ 'logs/a.log': 'a\n', 'logs/b.log': 'b\n', 'logs/sub/c.log': 'c\n' });
  const share = shareOf(path(), context);
  const lower = path().replace(/^./, (drive) => drive.toLowerCase());
  for (const root of [toNamespacedPath(path()), lower, path().replace(':\\', '://'), share, toNamespacedPath(share)]) {
    assert.deepEqual(await linesOf(`${root}\\logs\\*.log`), ['a', 'b'], root);
    assert.deepEqual(await linesOf([`${root}\\l*s\\**\\*.log`, '!B.LOG']), ['a', 'c'], root);
    assert.deepEqual(await linesOf([`${root}\\logs\\**`, `!${root}\\LOGS\\Sub`]), ['a', 'b'], root);
    assert.deepEqual(await linesOf([`${root}/logs/*.log`, `!${root}\\LOGS\\a*`]), ['b'], root);
    const followed = from(`${root}\\logs\\*.log`, { follow: { stopAtEnd: true } });
    assert.equal(await followed.count(), 2, root);
  }
});

test('an output is known in another letter case', onWindows, async () => {
  const path = directoryWith({ 'logs/a.log': 'a\n' });
  const load = (options) => from(path('logs/*'), options).toFile(toNamespacedPath(path('LOGS/ALL.log')));
  for (const follow of [false, { stopAtEnd: true }]) await load({ checkpoint: path('Logs/State'), follow });
  assert.equal(read(path('logs/all.log')), 'a\n');
  await assert.rejects(load(), /is also written by this run/);
});

test('NUL makes no file, and other devices are refused', onWindows, async () => {
  const path = directoryWith({ in: '{"k":"a"}\nbad\n' });
  for (const name of [path('NUL'), path('nul'), 'NUL', devNull])
    assert.equal((await from(path('in')).toFile(name)).totalLines, 2);
  const flags = ['cat', 'in', '--format', 'ndjson', '-o', 'NUL', '--rejects', 'NUL'];
  assert.equal(spawnSync(process.execPath, [CLI, ...flags], { cwd: path(), stdio: 'ignore' }).status, 0);
  for (const name of ['CON', 'aux', 'COM1', 'lpt9.'])
    await assert.rejects(from(path('in')).toFile(path(name)), /name of a device/);
  await assert.rejects(from(path('in')).toPartitions(path('NUL'), { by: () => 1 }), /name of a device/);
  await assert.rejects(async () => from(path('in'), { checkpoint: path('NUL') }).forEach(() => {}), /name of a device/);
  assert.deepEqual([readdirSync(path()), readdirSync('.').includes('NUL')], [['in'], false]);
});

test('each key has a file of its own, in new directories and under a checkpoint too', async () => {
  const keys = ['us', 'US', 'é', 'e\u0301', 'ß', 'ẞ', 'ss', 'NUL', 'con.x', 'COM1', 'CONIN$', 'a.', 'a ', 'a', 'a:b'];
  const path = directoryWith({ in: keys.map((k) => `${JSON.stringify({ k })}\n`).join('') });
  for (const [out, checkpoint] of [['x/1'], ['y/2', path('state')]]) {
    await from(path('in'), { checkpoint }).ndjson().toPartitions(path(out), { by: 'k' });
    const found = readdirSync(path(out)).map((name) => JSON.parse(read(path(out, name))).k);
    assert.deepEqual(found.sort(), keys.toSorted());
  }
});
