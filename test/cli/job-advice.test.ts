import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { fileOf } from '../support/files';

const run = (...args) => startCli(args).exited;

test.each([
  [
    '--parse and --columns',
    '1 "a/b" $5\n2 "c" ($3.50)\n',
    ['--parse', String.raw`^(?<id>\d+) "(?<path>[^"]*/?)" (?<v>\S+)`, '--columns', 'id:number,v:number'],
    [
      { id: 1, path: 'a/b', v: 5 },
      { id: 2, path: 'c', v: -3.5 },
    ],
  ],
  [
    'the CSV flags',
    "# note\n1,5|$5|'a|b'\nNA|($3,50)|c\n",
    [
      '--separator',
      '|',
      '--quote',
      "'",
      '--header',
      'id,v,path',
      '--comment',
      '#',
      '--nulls',
      'NA',
      '--decimal',
      ',',
      '--columns',
      'id:number,v:number',
    ],
    [
      { id: 1.5, path: 'a|b', v: 5 },
      { id: null, path: 'c', v: -3.5 },
    ],
  ],
])('the job that is advised in place of %s reads the file', async (replaced, content, flags, rows) => {
  const file = fileOf(content);
  const { stderr } = await run('cat', file, ...flags);
  expect(stderr).toContain(`in place of ${replaced},`);
  const job = fileOf(/export default .* \}\)(?=, which)/.exec(stderr)[0].replace('NAME', 'v'), 'job.mjs');
  const { stdout } = await run('run', job, file, '--to', 'json');
  expect(JSON.parse(stdout)).toEqual(rows);
});

test('a job that types a column itself is advised a function, and no second job', async () => {
  const jobWith = (type) =>
    fileOf(`export default (input) => input.parse(/(?<v>.+)/, { columns: { v: ${type} } })`, 'job.mjs');
  const file = fileOf('$5\n');
  const { stderr } = await run('run', jobWith("'number'"), file);
  const [, convert] = /a function in columns, such as (.* return value; \})/.exec(stderr);
  expect((await run('run', jobWith(convert), file)).stdout).toBe('{"v":5}\n');
});
