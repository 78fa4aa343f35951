import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { fileOf, joined, numbered, scratch } from '../support/files';
import { CUTS } from '../support/runs';

async function warningsOf(content, options, run) {
  const warnings = [];
  await run(from(fileOf(content), { ...options, onWarning: (message) => warnings.push(message) }));
  return warnings;
}

test('the formula guard leaves signs and grouped numbers alone, and counts what it changes', async () => {
  const plain = ['-', '+', '"-1,234.56"', '"-1.234.567,8"', '+1 234', "-1'234"];
  const target = scratch().path('out.csv');
  for (const cut of CUTS) {
    const write = (lines) => lines.csv({ separator: ',' }).toFile(target);
    expect(await warningsOf(joined(['v', ...plain]), cut, write)).toEqual([]);
    expect(readFileSync(target, 'utf8')).toBe(joined(['v', ...plain]));
    const warnings = await warningsOf(joined(['=h', ...numbered(30, (n) => (n % 3 ? 'a' : `=${n}`))]), cut, write);
    expect(warnings).toEqual([expect.stringMatching(/ 11 CSV cells .*escapeFormulas: false/)]);
  }
});

test.each([
  ['where', (rows, field) => rows.where({ k: 'none', [field]: 1 }).count()],
  ['select', (rows, field) => rows.select(['k', field]).toArray()],
  ['countBy', (rows, field) => rows.countBy(field)],
  ['stats', (rows, field) => rows.stats('k', { by: field })],
  ['stats of it', (rows, field) => rows.stats(field)],
  ['toPartitions', (rows, field) => rows.toPartitions(scratch().path(), { by: field })],
])('%s warns once of a field that no record had, and not of one that a single record had', async (_, run) => {
  const content = joined(numbered(40, (k) => JSON.stringify(k === 25 ? { k, rare: null } : { k })));
  for (const cut of [{}, { chunkSize: 40, workers: 2 }]) {
    expect(await warningsOf(content, cut, (lines) => run(lines.ndjson(), 'rare'))).toEqual([]);
    expect(await warningsOf(content, cut, (lines) => run(lines.ndjson(), 'typo'))).toEqual([
      expect.stringContaining('"typo"'),
    ]);
    expect(await warningsOf('', cut, (lines) => run(lines.ndjson(), 'typo'))).toEqual([]);
  }
});

test.each([
  ['count --by a,b e.ndjson', 0, 'null\t1\n', /^warning: .*"a,b"/],
  ['count -v -i --where typo=1 e.ndjson', 0, '1\n', /^warning: .*"typo"/],
  ['count --where a==paid e.ndjson', 0, '0\n', /^warning: .*"=paid".*one = only/],
  ['cat --select b --select a e.ndjson', 0, '{"a":"paid"}\n', /^warning: --select is given more than once/],
  ['cat -o x -o y e.ndjson', 2, '', /-o is given twice/],
  ['cat --to csv --select b e.ndjson', 0, "b\n'=1\n", /^warning: .* 1 CSV cell .*--no-escape-formulas/],
  ['cat --stop-at-end --follow-from 2 a.gz', 0, '', /^warning: a.gz: Passed over/],
  ['run job.mjs --format ndjson e.ndjson', 0, '["paid"]\n', /^$/],
  ['run job.mjs --separator ; t.txt', 0, '["1"]\n', /^$/],
  ['run job.mjs e.ndjson', 0, '[null]\n', /^$/],
])('seamline %s', async (command, code, stdout, stderr) => {
  const directory = scratch();
  directory.write('e.ndjson', '{"a":"paid","b":"=1"}\n');
  directory.write('a.gz', gzipSync('a\nb\nc\n'));
  directory.write('t.txt', 'a;b\n1;2\n');
  directory.write('job.mjs', 'export default (rows) => rows.map((row) => [row.a]);');
  const result = await startCli(command.split(' '), { cwd: directory.path() }).exited;
  expect(result).toMatchObject({ code, stdout, stderr: expect.stringMatching(stderr) });
});
