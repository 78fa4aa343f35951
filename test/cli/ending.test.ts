import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { fileOf } from '../support/files';

const OUTCOMES = [
  ['succeeds', '{"a":1}\n', { code: 0, stdout: '{"a":1}\n' }],
  ['fails', '{"a":1}\n{\n', { code: 1, stdout: '{"a":1}\n' }],
];

function runJob(prelude, content) {
  const job = fileOf(`${prelude}\nexport default (lines) => lines.ndjson();`, 'job.mjs');
  return startCli(['run', job, fileOf(content)]).exited;
}

// Node emits beforeExit only when it ends by itself.
test.each(OUTCOMES)('a command that %s ends without process.exit(), which can hang', async (_, content, outcome) => {
  const result = await runJob("process.once('beforeExit', () => console.error('ended by itself'));", content);
  expect(result).toMatchObject(outcome);
  expect(result.stderr).toContain('ended by itself');
});

test.each(OUTCOMES)('a command that %s ends although its job holds the process open', async (_, content, outcome) => {
  expect(await runJob('setInterval(() => {}, 1000);', content)).toMatchObject(outcome);
});

test('head ends although its standard input stays open', async () => {
  const { child, exited } = startCli(['head', '-n', '1'], { input: null });
  child.stdin.on('error', () => {}).write('line\n'.repeat(100_000));
  expect(await exited).toMatchObject({ code: 0, stdout: 'line\n' });
});

test.each([
  ['during the run', ['cat'], [143, null]],
  ['after the run', ['count', '--by', 'id'], [null, 'SIGTERM']],
])('one signal %s ends a command whose output nobody reads', async (_, command, ending) => {
  const rows = Array.from({ length: 20_000 }, (_, index) => `${'key'.repeat(30)}${index}\n`);
  const { child } = startCli([...command, fileOf(`id\n${rows.join('')}`, 'ids.csv')]);
  await once(child.stdout, 'data');
  child.stdout.pause();
  await sleep(300);
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual(ending);
});
