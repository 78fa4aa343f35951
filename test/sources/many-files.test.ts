import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { basename, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { numbered, scratch } from '../support/files';
import { CUTS, outcome, ROOT, rejection } from '../support/runs';

/** Each file holds its own name, with no line end. */
function directoryOf(...names) {
  const directory = scratch();
  for (const name of names) directory.write(name, name);
  return directory;
}
const read = (input) => from(input).text().toArray();

test('a glob is read in name order, and a list in the order given', async () => {
  const { path } = directoryOf('b.log', 'a10.log', 'a2.log', 'B2.log', '.hidden.log', 'd.log/c.log', 'e.txt');
  expect(await read(path('*.log'))).toEqual(['B2.log', 'a10.log', 'a2.log', 'b.log']);
  expect(await read(path('**/{c,b}.log'))).toEqual(['b.log', 'd.log/c.log']);
  expect(await read([pathToFileURL(path('e.txt')), path('a*'), path('e.txt')])).toEqual([
    'e.txt',
    'a10.log',
    'a2.log',
    'e.txt',
  ]);
});

test('a relative glob gives relative names', async () => {
  const { path } = directoryOf('in/a.log');
  const [{ file }] = await from(relative('.', path('*/*.log')))
    .located()
    .toArray();
  expect(file).toBe(relative('.', path('in/a.log')));
});

test('a file or directory that exists is never taken for a glob, nor are plain parentheses', async () => {
  const { path } = directoryOf('a[1].log', 'a1.log', 'y[12]/a.log', 'y1/b.log', 'Files (x86)/report (1) May.csv');
  expect(await read(path('a[1].log'))).toEqual(['a[1].log']);
  expect(await read(path('y[12]/*.log'))).toEqual(['y[12]/a.log']);
  expect(await read(path('y[0-9]/*.@(log|txt)'))).toEqual(['y1/b.log']);
  expect(await read(path('Files (x86)/*.csv'))).toEqual(['Files (x86)/report (1) May.csv']);
  expect(await read(path('*/report (1)*.csv'))).toEqual(['Files (x86)/report (1) May.csv']);
});

test('a glob may be longer than any file name', async () => {
  const { path } = directoryOf('day7.log');
  expect(await read(path(`{${numbered(100, (day) => `day${day}`)}}.log`))).toEqual(['day7.log']);
});

test('an input that is missing or a directory fails before any record is delivered', async () => {
  const { path } = directoryOf('a.log');
  for (const [name, code] of [
    ['*.csv', 'ENOENT'],
    ['b.log', 'ENOENT'],
    ['', 'EISDIR'],
  ]) {
    expect(await outcome(from([path('a.log'), path(name)]))).toMatchObject({
      records: [],
      error: { code, path: path(name) },
    });
  }
});

test('each file has its own encoding, compression, separator, header and line numbers', async () => {
  const directory = scratch();
  directory.write('1.csv', 'id,name\n1,é');
  directory.write('2.csv', gzipSync(iconv.encode('NAME\tID\r\nü\t2\r\n', 'utf-16')));
  directory.write('3.csv', '');
  directory.write('4.csv', '\ufeffextra;name;id\n\nx;ø;4\n');
  for (const cut of CUTS) {
    const rows = await from(directory.path('*.csv'), cut)
      .csv({ columns: { id: 'number', name: 'string' } })
      .located()
      .toArray();
    expect(rows.map(({ file, line, value }) => [basename(file), line, value])).toEqual([
      ['1.csv', 2, { id: 1, name: 'é' }],
      ['2.csv', 2, { id: 2, name: 'ü' }],
      ['4.csv', 3, { id: 4, name: 'ø' }],
    ]);
  }
  const file = directory.write('5.csv', 'id\n5\n');
  expect(await rejection(from(directory.path('*.csv')).csv().countBy('name'))).toMatchObject({
    code: 'ERR_UNKNOWN_FIELD',
    file,
  });
});

test('10,000 files are read in order, and 500 written, with 128 descriptors', async () => {
  const directory = scratch();
  for (let id = 0; id < 10_000; id++) {
    const line = `{"id":${id}}\n`;
    writeFileSync(directory.path(`${10_000 + id}.ndjson`), id % 20 ? line : gzipSync(line));
  }
  const script = `
    import { from } from 'seamline';
    let next = 0;
    await from(process.argv[1] + '/*.ndjson').ndjson().filter(({ id }) => id === next && ++next)
      .toPartitions(process.argv[1] + '/out', { by: ({ id }) => id % 500 });
    console.log(next);`;
  const node = [process.execPath, '--input-type=module', '-e', script, directory.path()];
  const { stdout } = await promisify(execFile)('sh', ['-c', 'ulimit -n 128 && exec "$@"', 'sh', ...node], {
    cwd: ROOT,
    env: { ...process.env, FORCE_COLOR: '0' },
  });
  expect(stdout).toBe('10000\n');
  expect(directory.list('out')).toHaveLength(500);
});
