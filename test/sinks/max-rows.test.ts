import { readdirSync, readFileSync } from 'node:fs';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, scratch } from '../support/files';
import { CUTS } from '../support/runs';

test.each(CUTS)('parts are in order, each with its header: %j', async (options) => {
  const directory = scratch();
  const warnings = [];
  const rows = from(fileOf('n\n1.0\n2\n3\n4\n5\n'), {
    ...options,
    onWarning: (message) => void warnings.push(message),
  }).csv();
  await rows.toPartitions(directory.path(), { maxRows: 2, format: 'csv' });
  expect(readdirSync(directory.path()).map((name) => [name, readFileSync(directory.path(name), 'utf8')])).toEqual([
    ['part-00000.csv', 'n\n1.0\n2\n'],
    ['part-00001.csv', 'n\n3\n4\n'],
    ['part-00002.csv', 'n\n5\n'],
  ]);
  await rows.toPartitions(directory.path(), { maxRows: 3, format: 'csv' });
  expect(warnings).toEqual([expect.stringMatching(/part-00002\.csv.* earlier run/)]);
});

test('maxRows goes with neither by nor a checkpoint', async () => {
  const file = fileOf('n\n1\n');
  await expect(from(file).csv().toPartitions(`${file}.d`, { maxRows: 1, by: 'n' })).rejects.toThrow(/not both/);
  await expect(from(file, { checkpoint: `${file}.c` }).toPartitions(`${file}.d`, { maxRows: 1 })).rejects.toThrow(
    /checkpoint/,
  );
});
