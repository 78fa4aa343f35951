import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, joined, numbered, scratch } from '../support/files';
import { CUTS, rejection } from '../support/runs';

function contents(directory, decode = (bytes) => bytes) {
  return Object.fromEntries(
    directory.list('out').map((name) => [name, `${decode(readFileSync(directory.path(`out/${name}`)))}`]),
  );
}

async function partition(keys, options = {}) {
  const directory = scratch();
  await from(fileOf(joined(keys.map((k) => JSON.stringify({ k })))), options)
    .ndjson()
    .toPartitions(directory.path('out'), { by: 'k' });
  expect(directory.list()).toEqual(['out']);
  return Object.fromEntries(Object.entries(contents(directory)).map(([name, text]) => [name, JSON.parse(text).k]));
}

test('each key has a CSV file with a header and its rows in order, plain or compressed', async () => {
  const file = fileOf('K,n\na,1\nb,2\na,3\nb,4\na,5\n');
  for (const cut of CUTS) {
    const [plain, packed] = [scratch(), scratch()];
    await from(file, cut).csv().toPartitions(plain.path('out'), { by: 'k', format: 'csv' });
    expect(contents(plain)).toEqual({ 'a.csv': 'K,n\na,1\na,3\na,5\n', 'b.csv': 'K,n\nb,2\nb,4\n' });
    await from(file, cut)
      .csv()
      .toPartitions(packed.path('out'), { by: 'k', format: 'csv', columns: ['n'], gzip: true });
    expect(contents(packed, gunzipSync)).toEqual({ 'a.csv.gz': 'n\n1\n3\n5\n', 'b.csv.gz': 'n\n2\n4\n' });
  }
});

test('lines are bucketed by a function', async () => {
  const directory = scratch();
  await from(fileOf('a 1\nb 2\na 3\n')).toPartitions(directory.path('out'), {
    by: (line) => line.subarray(0, 1),
    format: 'text',
  });
  expect(contents(directory)).toEqual({ 'a.txt': 'a 1\na 3\n', 'b.txt': 'b 2\n' });
});

test('no key leaves the directory, names a device or shares a file, at any cut', async () => {
  const expected = {
    '%2E.%2Fup.ndjson': '../up',
    '%2E%2E.ndjson': '..',
    '%2Froot.ndjson': '/root',
    'C%3A%5Cx.ndjson': 'C:\\x',
    '%43ON.ndjson': 'CON',
    '%6Eul.txt.ndjson': 'nul.txt',
    '%2Drf.ndjson': '-rf',
    'a%00%0A.ndjson': 'a\0\n',
    '__proto__.ndjson': '__proto__',
    '%empty.ndjson': '',
    '%null.ndjson': null,
    '%25null.ndjson': '%null',
    'key.ndjson': 'key',
    'KEY~2.ndjson': 'KEY',
    'Key~3.ndjson': 'Key',
    'key%7E2.ndjson': 'key~2',
    '\u00e9.ndjson': '\u00e9',
    'e\u0301~2.ndjson': 'e\u0301',
    '1.ndjson': 1,
    '1~2.ndjson': '1',
  };
  for (const cut of CUTS) expect(await partition(Object.values(expected), cut)).toEqual(expected);
});

test('long keys with one beginning get short names of their own', async () => {
  const keys = numbered(200, (number) => `${'語'.repeat(100)}${number}`);
  const found = await partition(keys);
  expect(found).toEqual(
    Object.fromEntries(keys.map((key, index) => [`${'語'.repeat(60)}${index ? `~${index + 1}` : ''}.ndjson`, key])),
  );
});

test('a failed run changes nothing, and a good one replaces only the files of its keys', async () => {
  const directory = scratch();
  directory.write('out/a.ndjson', 'old');
  directory.write('out/b.ndjson', 'old');
  const run = (text) => from(fileOf(text)).ndjson().toPartitions(directory.path('out'), { by: 'k' });
  expect((await rejection(run('{"k":"a"}\n{\n'))).line).toBe(2);
  expect(contents(directory)).toEqual({ 'a.ndjson': 'old', 'b.ndjson': 'old' });
  await run('{"k":"a"}\n');
  expect(contents(directory)).toEqual({ 'a.ndjson': '{"k":"a"}\n', 'b.ndjson': 'old' });
});
