import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, lstatSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { fileOf, scratch } from '../support/files';
import { ROOT, runScript } from '../support/runs';

const rows = () => from(fileOf('{"k":"a"}\n')).ndjson();
const sinks = [
  ['toFile', (directory) => rows().toFile(directory.path('a.ndjson'))],
  ['toPartitions', (directory) => rows().toPartitions(directory.path(), { by: 'k' })],
];

test.each(sinks)('%s keeps the mode and the owner', async (_, write) => {
  const directory = scratch();
  const path = directory.write('a.ndjson', 'old');
  // Only root can give a file away.
  const [uid, gid] = process.getuid() === 0 ? [1234, 4321] : [process.getuid(), process.getgid()];
  chownSync(path, uid, gid);
  chmodSync(path, 0o640);
  await write(directory);
  expect(statSync(path)).toMatchObject({ uid, gid, mode: 0o100640, size: 10 });
});

test.each(sinks)('%s writes through links, also to a file that is not there yet', async (_, write) => {
  const directory = scratch();
  directory.write('real/other', '');
  symlinkSync('real/next', directory.path('a.ndjson'));
  symlinkSync('last', directory.path('real/next'));
  await write(directory);
  expect(lstatSync(directory.path('a.ndjson')).isSymbolicLink()).toBe(true);
  expect(directory.list('real')).toEqual(['last', 'next', 'other']);
  expect(readFileSync(directory.path('real/last'), 'utf8')).toBe('{"k":"a"}\n');
});

test.each(["toFile(out + '/a.ndjson')", "toPartitions(out, { by: 'k' })"])(
  '%s syncs before it renames',
  async (sink) => {
    const script = `
    import { existsSync } from 'node:fs';
    import { open } from 'node:fs/promises';
    import { from } from 'seamline';
    const [, file, out] = process.argv;
    const handle = await open(file);
    const prototype = Object.getPrototypeOf(handle);
    const { sync } = prototype;
    prototype.sync = function () { console.log(existsSync(out + '/a.ndjson')); return sync.call(this); };
    await handle.close();
    await from(file).ndjson().${sink};`;
    expect((await runScript(script, [], fileOf('{"k":"a"}\n'), scratch().path())).stdout).toBe('false\ntrue\n');
  },
);

test.each([
  ['-o /dev/stdout', '>>'],
  ['-o /dev/stdout', '>'],
  ['-o /dev/stderr', '2>>'],
  ['-o /dev/fd/5', '5>'],
  ['-o link', '>>'],
  ['--format ndjson --rejects /dev/fd/5 2>/dev/null', '5>>'],
])('cat %s adds to what the shell has opened with %s', (flags, redirection) => {
  const directory = scratch();
  directory.write('a', 'one\n');
  symlinkSync('/dev/stdout', directory.path('link'));
  const echo = (word) => `echo ${word} >&${Number.parseInt(redirection, 10) || 1}`;
  const script = `{ ${echo('first')}; "$0" "$1" cat a ${flags}; ${echo('later')}; } ${redirection} job.log`;
  execFileSync('sh', ['-c', script, process.execPath, join(ROOT, 'dist/cli.js')], { cwd: directory.path() });
  expect(readFileSync(directory.path('job.log'), 'utf8')).toBe('first\none\nlater\n');
});

test('a descriptor that is a terminal is shown control characters', async () => {
  const cat = (isTerminal) => startCli(['cat', '-o', '/dev/stderr'], { isTerminal, input: 'a\x1b[2J\n' }).exited;
  expect((await cat(true)).stderr).toBe('a\\u001b[2J\n');
  expect((await cat(false)).stderr).toBe('a\x1b[2J\n');
});
