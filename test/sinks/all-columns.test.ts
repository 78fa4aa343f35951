import { readdirSync, readFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { from } from 'seamline';
import { expect, test, vi } from 'vitest';
import { startCli } from '../support/cli';
import { bytesOfLines, fileOf, joined, scratch } from '../support/files';
import { CUTS, openDescriptors, propertyOptions, rejection } from '../support/runs';

const ALL = { format: 'csv', allColumns: true };
const csvOf = (rows, options) => text(rows.toReadable({ format: 'csv', ...options }));
const quietly = { onWarning() {} };
const ndjsonOf = (rows) => fileOf(joined(rows.map((row) => JSON.stringify(row))));
/** Several pages of the spool, and a key that only the last row has. */
const large = () =>
  fileOf(bytesOfLines('{"n":0}', 40_000, (n) => `{"n":${n},"${n < 40_000 ? 'text' : 'last'}":"${'x'.repeat(60)}"}`));

const cell = fc.constantFrom('', 'x', '\\.', 'a,b', '"', '"a"\r\nb', ' é', '=1', 'NULL', 1.5, null, true, [1, 2]);
const someRows = fc.array(fc.dictionary(fc.constantFrom('a', 'A', 'b', 'c,d', 'e.f'), cell), { maxLength: 12 });
const style = fc.record(
  {
    header: fc.boolean(),
    nullAs: fc.constantFrom('', 'NULL', '\\.'),
    separator: fc.constantFrom(';', '\t'),
    lineEnd: fc.constant('\r\n'),
  },
  { requiredKeys: [] },
);

test.each(CUTS)('allColumns and header give what plain array code does: %j', async (cut) => {
  const property = fc.asyncProperty(someRows, style, fc.boolean(), async (rest, options, isMapped) => {
    const rows = [...rest, { z: 1 }];
    const columns = [...new Set(rows.flatMap(Object.keys))];
    const table = rows.map((row) => columns.map((name) => row[name] ?? null));
    const lines = options.header === false ? table : [columns, ...table];
    const expected = await csvOf(from(ndjsonOf(lines), quietly).ndjson(), options);
    const parsed = from(ndjsonOf(rows), { ...cut, ...quietly }).ndjson();
    expect(await csvOf(isMapped ? parsed.map((row) => row) : parsed, { ...options, ...ALL })).toBe(expected);
  });
  await fc.assert(property, propertyOptions(cut.workers ? 8 : 20));
});

test.each(CUTS)('digits, the order of numeric keys, and arrays stay as they are: %j', async (cut) => {
  const rows = from(fileOf('{"b":1.10}\n[7,8,9,0]\n{"b":2,"2024":12345678901234567890}\n{"a":1e3}\n'), cut).ndjson();
  expect(await csvOf(rows, ALL)).toBe('b,2024,a\n1.10,,\n7,8,9,0\n2,12345678901234567890,\n,,1e3\n');
  expect(await csvOf(rows.take(1), ALL)).toBe('b\n1.10\n');
});

test.each(CUTS)('CSV files that differ are joined, and every partition has all columns: %j', async (cut) => {
  const directory = scratch();
  const files = [fileOf('k,a\nx,1\ny,2\n'), fileOf('b,k\n3,x\n')];
  const rows = from(files, cut).csv();
  await rows.toPartitions(directory.path(), { ...ALL, by: 'k' });
  const contents = directory.list().map((name) => readFileSync(directory.path(name), 'utf8'));
  expect(contents).toEqual(['k,a,b\nx,1,\nx,,3\n', 'k,a,b\ny,2,\n']);
  expect(await csvOf(from(files[0], cut).csv().take(0), ALL)).toBe('k,a\n');
});

test.each([0, 2])('rows that waited on disk come back in order, with %i workers', async (workers) => {
  const directory = scratch();
  await from(large(), { workers, chunkSize: 300_000 }).ndjson().toFile(directory.path('out.csv'), ALL);
  const filler = 'x'.repeat(60);
  const rest = bytesOfLines('n,text,last\n0,,', 40_000, (n) => (n < 40_000 ? `${n},${filler},` : `${n},,${filler}`));
  expect(readFileSync(directory.path('out.csv')).equals(rest)).toBe(true);
  expect(directory.list()).toEqual(['out.csv']);
});

test.each(['failure', 'abort'])('nothing is left or written after a %s', async (ending) => {
  const [file, directory, controller] = [large(), scratch(), new AbortController()];
  const descriptors = openDescriptors();
  const rows = from(file, { signal: controller.signal, workers: 0 })
    .ndjson()
    .map((row) => {
      if (row.n === 39_000 && ending === 'abort') controller.abort();
      else if (row.n === 39_000) throw new Error('broken');
      return row;
    });
  await expect(rows.toFile(directory.path('out.csv'), ALL)).rejects.toThrow(/broken|abort/);
  expect(readdirSync(directory.path())).toEqual([]);
  expect(openDescriptors()).toBe(descriptors);
});

test('a temporary directory that cannot be used is named', async () => {
  const rows = from(large()).ndjson();
  const missing = scratch().path('missing');
  for (const name of ['TMPDIR', 'TEMP']) vi.stubEnv(name, missing);
  const error = await rejection(rows.to(new Writable({ write: (_chunk, _, done) => done() }), ALL));
  vi.unstubAllEnvs();
  expect(error.message).toMatch(/ENOENT.*rows wait in .*TMPDIR/);
});

test('what cannot work is refused, and a new key names allColumns', async () => {
  const file = fileOf('{"a":1}\n{"b":2}\n');
  const write = (options, reading, name = 'csv') => from(file, reading).ndjson().toFile(`${file}.${name}`, options);
  await expect(write({})).rejects.toThrow(/"b".*set allColumns/);
  await expect(write(ALL, { checkpoint: `${file}.c` })).rejects.toThrow(/allColumns cannot .* checkpoint/);
  await expect(csvOf(from(file, { follow: true }).ndjson(), ALL)).rejects.toThrow(/allColumns cannot .* follow/);
  await expect(write({ ...ALL, columns: ['a'] })).rejects.toThrow(/allColumns cannot be used with columns/);
  await expect(write({ allColumns: true }, {}, 'ndjson')).rejects.toThrow(/allColumns is for CSV/);
  await expect(write({ header: false }, {}, 'ndjson')).rejects.toThrow(/header line is for CSV/);
  await expect(write({ header: ['a'] })).rejects.toThrow(/header must be/);
});

test('a file without a header is resumed under the columns of its first run', async () => {
  const directory = scratch();
  for (const content of ['{"a":1,"b":2}\n', '{"a":1,"b":2}\n{"b":4,"a":3}\n']) {
    const rows = from(directory.write('in', content), { checkpoint: directory.path('c') }).ndjson();
    await rows.toFile(directory.path('out.csv'), { header: false, bom: true });
  }
  expect(readFileSync(directory.path('out.csv'), 'utf8')).toBe('\ufeff1,2\n3,4\n');
});

test('the command has a flag for each', async () => {
  const cat = (...args) => startCli(['cat', ...args]).exited;
  const file = fileOf('{"a":1}\n{"b":2}\n', 'in.ndjson');
  expect((await cat(file, '--to', 'csv', '--all-columns')).stdout).toBe('a,b\n1,\n,2\n');
  expect((await cat(file, '--to', 'csv')).stderr).toMatch(/set --all-columns\. Or name .* --select/);
  expect((await cat(fileOf('a,b\n1,2\n', 'in.csv'), '--no-output-header')).stdout).toBe('1,2\n');
});
