import { readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parseCheckpoint, stringifyCheckpoint } from '../../src/checkpoint/format.js';
import { makeExact } from '../../src/sources/listing/exact-stats.js';
import { fileOf, scratch } from '../support/files.js';
import { append } from '../support/following.js';
import { ROOT, startNode } from '../support/runs.js';

function setUp() {
  const directory = scratch();
  const env = { ...process.env, SEEN_INODES: directory.write('inodes', '') };
  const node = (...args) => startNode(['--import', `${ROOT}test/support/large-inodes.js`, ...args], { env }).exited;
  const checkpoint = directory.path('state');
  async function run(follow) {
    const source = `import { from } from 'seamline';
      await from(process.argv[1], JSON.parse(process.argv[2])).text().forEach((line) => console.log(line));`;
    const options = JSON.stringify({ checkpoint, follow });
    const { stdout, stderr } = await node('--input-type=module', '-e', source, directory.path('logs/*.log'), options);
    expect(stderr).toBe('');
    return stdout.split('\n').slice(0, -1).sort();
  }
  return { ...directory, node, run, checkpoint, stored: () => parseCheckpoint(readFileSync(checkpoint, 'utf8')) };
}

describe.each([false, { stopAtEnd: true }])('with inodes that round to one number, and follow: %j', (follow) => {
  test('each file is read, and its exact inode is stored', async () => {
    const { write, path, run, stored } = setUp();
    write('logs/a.log', 'a\n');
    write('logs/b.log', 'b\n');
    expect(await run(follow)).toEqual(['a', 'b']);
    const [one, other] = stored().inputs;
    expect([one.inode, Number(one.exactInode), Number(other.exactInode)]).toEqual(Array(3).fill(other.inode));
    expect(one.exactInode).not.toBe(other.exactInode);
    write('logs/c.log', 'c\n');
    append(path('logs/b.log'), 'b2');
    expect(await run(follow)).toEqual(['b2', 'c']);
  });

  test.each([true, false])('renamed files are known again, where the exact inode is stored: %j', async (isExact) => {
    const { write, path, run, stored, checkpoint } = setUp();
    for (const name of 'abc') write(`logs/${name}.log`, `${name}\n`);
    await run(follow);
    const { inputs, ...others } = stored();
    const rounded = inputs.map((entry) => JSON.stringify({ ...entry, exactInode: undefined }));
    if (!isExact) writeFileSync(checkpoint, stringifyCheckpoint(others, rounded));
    for (const [old, renamed] of ['ax', 'by', 'cz']) {
      append(path(`logs/${old}.log`), `${old}2`);
      renameSync(path(`logs/${old}.log`), path(`logs/${renamed}.log`));
    }
    expect(await run(follow)).toEqual(['a2', 'b2', 'c2']);
  });
});

test('--rejects is not taken for an input whose inode rounds as its own does', async () => {
  const { write, node } = setUp();
  const input = write('in.ndjson', '{"a":1}\n');
  const { bin } = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'));
  const result = await node(bin.seamline, 'count', input, '--rejects', write('bad.txt', ''));
  expect(result).toMatchObject({ code: 0, stderr: '' });
});

test('the exact answer has the very times of the plain one', async () => {
  const path = fileOf('a\n');
  const { size, mtimeMs, ctimeMs, birthtimeMs, dev } = statSync(path);
  const rounded = Object.assign(statSync(fileOf('another\n')), { dev: 2 ** 60 });
  const exact = await makeExact(rounded, (options) => statSync(path, options));
  expect(exact).toMatchObject({ size, mtimeMs, ctimeMs, birthtimeMs, device: `${dev}` });
});
