import { from } from 'seamline';
import { describe, expect, onTestFinished, test } from 'vitest';
import { scratch } from '../support/files.js';
import { follow } from '../support/following.js';
import { rejection } from '../support/runs.js';

const NAMES = ['a.log', 'b (1).log', 'debug.log', 'old [1]/c.log', 'sub/debug.log'];

function setUp() {
  const directory = scratch();
  for (const name of NAMES) directory.write(`logs/${name}`, `${name}\n`);
  const previous = process.cwd();
  process.chdir(directory.path());
  onTestFinished(() => process.chdir(previous));
  return directory;
}

describe.each([false, { stopAtEnd: true }])("'!pattern' with follow: %j", (following) => {
  const read = (input) => from(input, { follow: following }).text().toArray();

  test.each([
    ['logs/debug.log', ['debug.log']],
    ['./logs/d*.log', ['debug.log']],
    ['/logs/*.log', ['a.log', 'b (1).log', 'debug.log']],
    ['debug.*', ['debug.log', 'sub/debug.log']],
    ['**/sub/*', ['sub/debug.log']],
    ['logs/sub', ['sub/debug.log']],
    ['logs/old [1]/', ['old [1]/c.log']],
    ['logs/b (1).log', ['b (1).log']],
    ['*.log', NAMES],
    ['*.gz', []],
  ])('!%s leaves out %j', async (pattern, left) => {
    const { path } = setUp();
    const exclusion = `!${pattern.startsWith('/') ? path(pattern) : pattern}`;
    const expected = NAMES.filter((name) => !left.includes(name));
    expect(await read(['logs/**/*.log', exclusion])).toEqual(expected);
    expect(await read([exclusion, path('logs/**/*.log')])).toEqual(expected);
    expect(await read([...NAMES.map((name) => `logs/${name}`), exclusion])).toEqual(expected);
  });

  test('a path that exists is still a path', async () => {
    setUp().write('!a.log', 'bang\n');
    expect(await read(['logs/a.log', '!a.log'])).toEqual(['a.log', 'bang']);
  });

  test('alone it is refused', async () => {
    const error = await rejection(read(['!*.gz']));
    expect(error).toBeInstanceOf(TypeError);
    expect(error.message).toMatch(/only leaves files out/);
  });
});

test('it holds for files that come later', async () => {
  const { write } = setUp();
  const run = follow(['logs/a*', '!*.tmp']);
  await run.sees(['a.log']);
  write('logs/a1.tmp', 'left out\n');
  write('logs/a2.log', 'later\n');
  await run.sees(['a.log', 'later']);
});
