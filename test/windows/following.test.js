import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, closeSync, existsSync, openSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { from } from 'seamline';
import { directoryWith, until } from './support.js';

const text = (path) => readFileSync(path, 'utf8');
const onWarning = (warning) => assert.fail(warning);

for (const [name, rotatedName, isStalled] of [
  ['app.log', 'app.log.1', false],
  ['app.log', 'app.log.1', true],
  ['app.log*', 'app.log.1', false],
  ['app.log', 'archive/app.log', false],
]) {
  test(`${name} can be rotated over ${rotatedName} again and again, with a stalled sink: ${isStalled}`, async () => {
    const path = directoryWith({ 'app.log': '0\n', [rotatedName]: '' });
    const [log, rotated] = [path('app.log'), path(rotatedName)];
    const controller = new AbortController();
    const lines = [];
    const running = from(path(name), { follow: { pollMs: 20 }, checkpoint: path('state'), signal: controller.signal })
      .text()
      .forEach((line) => lines.push(line) && isStalled && sleep(300))
      .catch((error) => assert.equal(error.name, 'AbortError'));
    const expected = ['0'];
    try {
      for (const round of [1, 2, 3, 4]) {
        await until(() => lines.length >= expected.length);
        await sleep(200);
        appendFileSync(log, `last of ${round}\n`);
        renameSync(log, rotated);
        writeFileSync(log, `${round}\n`);
        expected.push(`last of ${round}`, `${round}`);
      }
      await until(() => lines.length >= expected.length);
    } finally {
      controller.abort();
      await running;
    }
    assert.deepEqual(lines, expected);
  });
}

for (const follow of [false, { stopAtEnd: true }]) {
  test(`a checkpoint knows its run in any spelling, with follow: ${Boolean(follow)}`, async () => {
    const path = directoryWith({ 'Logs/App.log': '' });
    const spellings = [
      (name) => name,
      (name) => name.replace(/^[A-Z]:/, (drive) => drive.toLowerCase()),
      (name) => name,
    ];
    // Only a file system that ignores letter case has these.
    if (existsSync(path('LOGS')))
      spellings.push(
        (name) => name.toUpperCase(),
        (name) => name.toLowerCase(),
      );
    for (const [index, spell] of spellings.entries()) {
      appendFileSync(path('Logs/App.log'), `${index}\n`);
      // The checkpoint's own spelling lags by one run, so that it differs from that of the files.
      const checkpoint = spellings[Math.max(0, index - 1)](path('State'));
      await from(spell(path('Logs/App.log')), { checkpoint, follow, onWarning }).toFile(spell(path('Out.txt')));
    }
    assert.equal(text(path('Out.txt')), spellings.map((_, index) => `${index}\n`).join(''));
  });
}

test('a checkpoint is saved though a scanner holds it open for a moment', async () => {
  const path = directoryWith({ 'app.log': 'a\n' });
  const run = () => from(path('app.log'), { checkpoint: path('state') }).toFile(path('out.txt'));
  await run();
  appendFileSync(path('app.log'), 'b\n');
  const held = openSync(path('state'), 'r');
  await Promise.all([run(), sleep(500).then(() => closeSync(held))]);
  assert.equal(text(path('out.txt')), 'a\nb\n');
});

test("a busy run keeps its lock, and a dead run's is taken though its pid is in use again", async () => {
  const path = directoryWith({ 'app.log': 'a\n' });
  const source = `import { writeFileSync } from 'node:fs'; import { from } from 'seamline';
    await from(process.argv[1], { checkpoint: process.argv[2] }).forEach(() => {
      writeFileSync(process.argv[3], '');
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);
    });`;
  const files = ['app.log', 'state', 'busy'].map((name) => path(name));
  const child = spawn(process.execPath, ['--input-type=module', '-e', source, ...files], { stdio: 'ignore' });
  const exited = once(child, 'exit');
  const run = () => from(path('app.log'), { checkpoint: path('state') }).forEach(() => {});
  try {
    await until(() => existsSync(path('busy')));
    await assert.rejects(run(), /locked by another run/);
  } finally {
    child.kill('SIGKILL');
    await exited;
  }
  // A process is reported as ended a moment before its sockets are closed.
  await sleep(1500);
  writeFileSync(path('state.lock'), JSON.stringify({ ...JSON.parse(text(path('state.lock'))), pid: process.pid }));
  assert.equal((await run()).totalLines, 1);
});
