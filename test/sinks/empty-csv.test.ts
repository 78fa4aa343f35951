import { readFileSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, scratch } from '../support/files';

const TABLE = 'name,2024\na,1\n';

test.each([
  ['where', TABLE, (lines) => lines.csv().where({ name: 'z' }), 'name,2024\n'],
  ['filter', TABLE, (lines) => lines.csv().filter(() => false), 'name,2024\n'],
  ['take(0)', TABLE, (lines) => lines.csv().take(0), 'name,2024\n'],
  ['a file of only a header', 'name,2024\n', (lines) => lines.csv(), 'name,2024\n'],
  ['columns', TABLE, (lines) => lines.csv({ columns: { Name: 'string' } }).skip(5), 'Name\n'],
  ['given names', '', (lines) => lines.csv({ header: ['x', 'y'] }), 'x,y\n'],
  [
    'select and filter',
    '{}\n',
    (lines) =>
      lines
        .ndjson()
        .select(['id'])
        .filter(() => false),
    'id\n',
  ],
  [
    'map, which hides the columns',
    TABLE,
    (lines) =>
      lines
        .csv()
        .map(() => ({ z: 1 }))
        .skip(1),
    '',
  ],
])('CSV of no rows after %s has the header that is known', async (_, content, build, expected) => {
  const directory = scratch();
  const lines = (options) => from(directory.path('in'), { ...options, onWarning() {} });
  directory.write('in', content);
  await build(lines({ workers: 2 })).toFile(directory.path('out.csv'));
  expect(readFileSync(directory.path('out.csv'), 'utf8')).toBe(expected);
  const stream = new PassThrough();
  await build(lines()).to(stream, { format: 'csv' });
  expect(await text(stream)).toBe(expected);
});

test('with a checkpoint, that header is written once', async () => {
  const directory = scratch();
  const rows = from(fileOf(TABLE), { checkpoint: directory.path('state') })
    .csv()
    .where({ name: 'z' });
  for (let run = 0; run < 3; run++) {
    await rows.toFile(directory.path('out.csv'));
    expect(readFileSync(directory.path('out.csv'), 'utf8')).toBe('name,2024\n');
  }
});
