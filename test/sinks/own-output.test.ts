import { readFileSync } from 'node:fs';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { scratch } from '../support/files';
import { rejection } from '../support/runs';

test('a glob that matches the output is refused, and a path may be rewritten in place', async () => {
  const { path, write } = scratch();
  write('a.log', 'one\ntwo\n');
  await from(path('*.log')).toFile(path('all.log'));
  expect((await rejection(from(path('*.log')).toFile(path('all.log')))).message).toContain(
    'is also written by this run',
  );
  await from(path('all.log')).contains('two').toFile(path('all.log'));
  expect(readFileSync(path('all.log'), 'utf8')).toBe('two\n');
});

test('a run that appends passes over its own files, and no others in their directory', async () => {
  const { path, write } = scratch();
  write('a.log', '{"k":"x"}\n');
  write('raw/b.ndjson', '{"k":"x"}\n');
  const load = () =>
    from(path('**'), { checkpoint: path('state') })
      .ndjson()
      .toPartitions(path(), { by: 'k' });
  await load();
  await load();
  expect(readFileSync(path('x.ndjson'), 'utf8')).toBe('{"k":"x"}\n{"k":"x"}\n');
});

test('written CSV has the columns of select(), in their order, even with no rows', async () => {
  const { path, write } = scratch();
  const rows = from(write('in.csv', '2024,name\n1,a\n')).csv().select(['name', '2024']);
  await rows.toFile(path('all.csv'));
  await rows.where({ name: 'none' }).toFile(path('none.csv'));
  expect(['all.csv', 'none.csv'].map((name) => readFileSync(path(name), 'utf8'))).toEqual([
    'name,2024\na,1\n',
    'name,2024\n',
  ]);
});
