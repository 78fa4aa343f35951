import { chmodSync, lstatSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, joined, scratch } from '../support/files';
import { CUTS, rejection } from '../support/runs';

const EVENTS = '{"id":1,"note":"a,b"}\n{"note":"é\\n","id":2}\n{"id":3}\n';
const events = (options = {}) => from(fileOf(EVENTS), options).ndjson();
const values = (...list) =>
  from(fileOf('0'))
    .ndjson()
    .flatMap(() => list);

async function written(pipeline, name, options = {}) {
  const path = scratch().path(name);
  await pipeline.toFile(path, options);
  return `${/\.gz$/i.test(name) ? gunzipSync(readFileSync(path)) : readFileSync(path)}`;
}

test.each([
  ['out.ndjson', {}, EVENTS],
  ['OUT.JSONL.GZ', {}, EVENTS],
  ['out.csv', {}, 'id,note\n1,"a,b"\n2,"é\n"\n3,\n'],
  ['out.TSV.gz', {}, 'id\tnote\n1\t"a,b"\n2\t"é\n"\n3\t\n'],
  ['out.dat', { format: 'csv', separator: ';', columns: ['other', 'id'] }, 'other;id\n;1\n;2\n;3\n'],
])('%s with %o', async (name, options, expected) => {
  for (const cut of CUTS) expect(await written(events(cut), name, options)).toBe(expected);
});

test.each(['out.log', 'out.csv', 'out.ndjson.gz'])('unparsed lines go to %s as they are', async (name) => {
  const lines = from(fileOf('=a,"b\r\n\né'));
  for (const pipeline of [lines, lines.text()]) expect(await written(pipeline, name)).toBe('=a,"b\n\né\n');
});

test('with no rows there is still a file, with a header if the columns are given', async () => {
  expect(await written(events().where({ id: 0 }), 'out.csv.gz')).toBe('');
  expect(await written(events().where({ id: 0 }), 'out.csv', { columns: ['id'] })).toBe('id\n');
});

test('CSV keeps the order of a header with numbers in it, and lines up files whose headers differ', async () => {
  const files = [fileOf('land,2024,2023\nDE,2,1\n'), fileOf('2023;LAND;2024\n3;FR;4\n')];
  for (const cut of CUTS)
    expect(await written(from(files, cut).csv(), 'out.csv')).toBe('land,2024,2023\nDE,2,1\nFR,4,3\n');
});

test('every kind of value has a form as a CSV cell', async () => {
  const row = [null, true, -1.5, -12345678901234567890n, new Date(0), Buffer.from('é'), { a: [1n] }, ' x'];
  expect(await written(values(row), 'out.csv')).toBe(
    ',true,-1.5,-12345678901234567890,1970-01-01T00:00:00.000Z,é,"{""a"":[1]}"," x"\n',
  );
});

test('formulas are escaped in cells and in the header, and plain numbers are not', async () => {
  const cells = ['=1+1', '+A1', '-2+3', '@SUM(A1)', ' =1', '＝1', '-5', '+1.5e3', 'a=b'];
  const rows = values(...cells.map((cell) => ({ '=h': cell })));
  expect(await written(rows, 'out.csv')).toBe(
    joined(["'=h", "'=1+1", "'+A1", "'-2+3", "'@SUM(A1)", "' =1", "'＝1", '-5', '+1.5e3', 'a=b']),
  );
  expect(await written(rows.take(1), 'out.csv', { escapeFormulas: false })).toBe('=h\n=1+1\n');
  const digits = `-${'1'.repeat(1_000_000)}x`;
  expect((await written(values([digits]), 'out.csv')).slice(0, 3)).toBe("'-1");
});

test('a key that the first row lacked is an error at its line, at any cut', async () => {
  const file = fileOf('{"a":1}\n{"a":2}\n{"a":3,"b":4}\n');
  for (const cut of CUTS) {
    const error = await rejection(written(from(file, { ...cut, onError: 'skip' }).ndjson(), 'out.csv'));
    expect(error).toMatchObject({ code: 'ERR_UNKNOWN_FIELD', line: 3, message: expect.stringMatching(/"b".*columns/) });
  }
});

test.each([
  ['out.txt', { a: 1 }, "format: 'ndjson'"],
  ['out.csv', 5, 'plain object or an array'],
  ['out.csv', { a: new Set([1]) }, 'Map or Set'],
  ['out.ndjson', new Map([[1, 2]]), 'Map or Set'],
  ['out.ndjson', undefined, 'no JSON form'],
])('%s refuses %o', async (name, value, message) => {
  expect(await rejection(written(values(value), name))).toMatchObject({
    code: 'ERR_INVALID_VALUE',
    line: 1,
    message: expect.stringMatching(message),
  });
});

test.each(['out.ndjson', 'out.ndjson.gz'])('a failed run leaves %s whole, and nothing beside it', async (name) => {
  const directory = scratch();
  const target = directory.write(name, 'old');
  expect((await rejection(from(fileOf('1\n{\n')).ndjson().toFile(target))).code).toBe('ERR_INVALID_JSON');
  expect([directory.list(), readFileSync(target, 'utf8')]).toEqual([[name], 'old']);
});

test('a file can replace itself through a link, and keeps its mode', async () => {
  const directory = scratch();
  const file = directory.write('app.log', 'a\nb\n');
  const link = directory.path('link.log');
  chmodSync(file, 0o600);
  symlinkSync(file, link);
  await from(link).contains('b').toFile(link);
  expect([readFileSync(file, 'utf8'), statSync(file).mode & 0o777, lstatSync(link).isSymbolicLink()]).toEqual([
    'b\n',
    0o600,
    true,
  ]);
});

test('a target that cannot be written is named', async () => {
  const path = scratch().path('missing/out.ndjson');
  expect(await rejection(events().toFile(path))).toMatchObject({ code: 'ENOENT', path });
  expect((await rejection(written(events(), 'out.xlsx'))).message).toMatch('cannot write "out.xlsx"');
});
