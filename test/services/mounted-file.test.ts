import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../support/files.js';
import { findProgram } from '../support/programs.js';
import { ROOT } from '../support/runs.js';

/** Runs shell commands among mounts of their own, in which `my out/a.ndjson` is `host/file`, on a disk of 64 KiB. */
function withMount(commands, { input = '{"k":"a"}\n', old = 'old', isReadOnly = false } = {}) {
  const { path, write } = scratch();
  for (const name of ['host/file', 'my out/a.ndjson']) write(name, '');
  write('in', input);
  const script = `set -e
    mount -t tmpfs -o size=64k tmpfs host
    echo "$2" > host/file
    ${isReadOnly ? "mount --bind 'my out' 'my out'; mount -o remount,bind,ro 'my out'" : ''}
    mount --bind host/file 'my out/a.ndjson'
    ${commands}
    cat host/file; ls -A 'my out'`;
  const args = ['-rm', 'sh', '-c', script, process.execPath, join(ROOT, 'dist'), old];
  return execFileSync(findProgram('unshare', 'util-linux'), args, { cwd: path(), encoding: 'utf8' });
}

const CAT = `"$0" "$1/cli.js" cat in -o 'my out/a.ndjson'`;
const PARTITION = `"$0" -e "require('$1/index.cjs').from('in').ndjson().toPartitions('my out', { by: 'k' })"`;

test.each([
  ['a shorter file', CAT, {}],
  ['a longer file', CAT, { old: 'old '.repeat(100) }],
  ['a file in a read-only directory', CAT, { isReadOnly: true }],
  ['a partition', PARTITION, {}],
])('%s that is mounted by itself gets the output', (_, commands, options) => {
  expect(withMount(commands, options)).toBe('{"k":"a"}\na.ndjson\n');
});

test('a mounted file whose disk is too small stays as it was', () => {
  const output = withMount(`${CAT} 2>&1 || echo failed`, { input: 'line\n'.repeat(50_000) });
  expect(output).toMatch(/a\.ndjson.*ENOSPC.*\nfailed\nold\na\.ndjson\n$/);
});
