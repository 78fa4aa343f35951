import { readdirSync } from 'node:fs';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { fileOf, joined, scratch } from '../support/files';
import { CUTS } from '../support/runs';

const [HIGH, LOW] = ['12345678901234567.89', '12345678901234567.88'];
const rowsOf = (keys) => joined(keys.map((key) => `{"a":${key},"n":1}`));
const ROWS = rowsOf([HIGH, `${HIGH}0`, LOW, '1e999', 'null']);

test.each([
  ['summarize --by a', `a\tcount\n${HIGH}\t2\n${LOW}\t1\n1e999\t1\nnull\t1\n`],
  ['summarize --by a --top 2 --json', `[{"a":${HIGH}0,"count":2},{"a":${LOW},"count":1}]\n`],
  ['count --by a', `${HIGH}\t2\n${LOW}\t1\n1e999\t1\nnull\t1\n`],
  ['count --by a --json', `{"${HIGH}":2,"${LOW}":1,"1e999":1,"null":1}\n`],
  ['count --by a --by n --limit 2', `${HIGH}\t1\t2\n${LOW}\t1\t1\n`],
  ['stats n --by a --limit 2', `a\tcount\tsum\tmin\tmax\tmean\n${LOW}\t1\t1\t1\t1\t1\n${HIGH}\t2\t2\t1\t1\t1\n`],
])('seamline %s prints every digit of a key', async (command, stdout) => {
  const file = scratch().write('in.ndjson', ROWS);
  expect(await startCli([...command.split(' '), file]).exited).toMatchObject({ code: 0, stdout, stderr: '' });
});

test.each(CUTS)('each number has its own partition, with %j', async (cuts) => {
  for (const format of ['ndjson', 'csv']) {
    const out = scratch().path('out');
    await from(fileOf(ROWS), cuts).ndjson().toPartitions(out, { by: 'a', format });
    expect(readdirSync(out).sort()).toEqual(['%null', LOW, HIGH, '1e999'].map((stem) => `${stem}.${format}`));
  }
});

test.each(CUTS)('the keys of a Map are doubles, with one warning if that rounds any, with %j', async (cuts) => {
  for (const group of [(rows) => rows.countBy('a'), (rows) => rows.stats('n', { by: 'a' })]) {
    const warnings = [];
    const keysOf = async (text) => [
      ...(await group(from(fileOf(text), { ...cuts, onWarning: (message) => warnings.push(message) }).ndjson())).keys(),
    ];
    expect(await keysOf(rowsOf(['1.10', '0.1', '1e20']))).toEqual([1.1, 0.1, 1e20]);
    expect(warnings).toEqual([]);
    expect(await keysOf(ROWS)).toEqual([Number(HIGH), Number.POSITIVE_INFINITY, null]);
    expect(warnings).toEqual([expect.stringContaining('the keys of the Map are rounded')]);
  }
});
