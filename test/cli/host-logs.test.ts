import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { scratch } from '../support/files';

function run(...args) {
  const { path, write } = scratch();
  write('in/a.log', 'P a\nF b\nF torn');
  write('in/bad.log', Buffer.from('PAR1\x15\x04'));
  write('in/other.csv', 'id\n1\n');
  return startCli(args, { cwd: path() }).exited;
}

test("'!pattern' leaves files out, also of the choice of a format", async () => {
  expect(await run('count', '--record-end', '^F', 'in/*', '!*.csv', '!in/bad.log')).toMatchObject({
    code: 0,
    stdout: '2\n',
    stderr: '',
  });
});

test('a bad file names the flag that skips it', async () => {
  expect(await run('count', 'in/*.log')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^in.bad\.log: .*--on-file-error skip\.\n$/),
  });
  expect(await run('count', 'in/*.log', '--on-file-error', 'skip')).toMatchObject({
    code: 0,
    stdout: '3\n',
    stderr: expect.stringMatching(/^warning: in.bad\.log: Skipped/),
  });
});

test('--last-line-ms delivers a torn line, and needs following', async () => {
  expect(await run('cat', 'in/a.log', '--stop-at-end', '--last-line-ms', '10')).toMatchObject({
    code: 0,
    stdout: 'P a\nF b\nF torn\n',
  });
  expect(await run('cat', 'in/a.log', '--last-line-ms', '10')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('needs --follow'),
  });
});
