import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratch } from '../support/files.js';
import { runScript, startNode, until } from '../support/runs.js';

const SOURCE = `import fs from 'node:fs'; import { syncBuiltinESMExports } from 'node:module';
  for (const name of ['readFile', 'readlink']) {
    const real = fs.promises[name];
    fs.promises[name] = (path, ...rest) => real(/^\\/proc/.test(path) ? '/no' + path : path, ...rest);
  }
  syncBuiltinESMExports();
  const { from } = await import('seamline');
  const [log, checkpoint, follow] = process.argv.slice(1);
  await from(log, { checkpoint, follow: Boolean(follow) }).text().forEach((line) => console.log(line));`;

async function startHolder() {
  const { path, write } = scratch();
  const files = [write('app.log', 'a\n'), path('state')];
  const holder = startNode(['--input-type=module', '-e', SOURCE, ...files, 'follow']);
  // A run that has yet to save would take an amended lock for a rival's.
  await until(() => holder.output.stdout && JSON.parse(readFileSync(path('state'), 'utf8')).inputs[0].offset > 0);
  const owner = JSON.parse(readFileSync(path('state.lock'), 'utf8'));
  expect(owner.started).toBeUndefined();
  const amend = (changes) => writeFileSync(path('state.lock'), JSON.stringify({ ...owner, ...changes }));
  return { ...holder, amend, runRival: () => runScript(SOURCE, [], ...files) };
}

test.each([{}, { realm: 'an earlier host name' }])('a suspended run keeps its lock: %j', async (changes) => {
  const { child, amend, runRival } = await startHolder();
  child.kill('SIGSTOP');
  amend(changes);
  expect((await runRival()).stderr).toContain(`locked by another run (process ${child.pid})`);
});

test.each([
  ['this release', {}],
  ['one that bound no port', { port: undefined }],
])("a dead run's lock is taken though its pid is in use again, if %s wrote it", async (_, changes) => {
  const { child, exited, amend, runRival } = await startHolder();
  child.kill('SIGKILL');
  await exited;
  amend({ ...changes, pid: process.pid });
  expect(await runRival()).toMatchObject({ code: 0, stderr: '' });
});

test('a run that bound no port keeps its lock by its heartbeat', async () => {
  const { amend, runRival } = await startHolder();
  amend({ port: undefined });
  expect((await runRival()).stderr).toContain('locked by another run');
});
