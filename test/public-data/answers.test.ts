import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import iconv from 'iconv-lite';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { chain } from '../fixtures/jobs/etl.js';
import { CUTS, ROOT, rejection } from '../support/runs';

const data = (...names) => join(ROOT, '../shared/data', ...names);
const stemsIn = (folder, extension) =>
  readdirSync(data(folder))
    .filter((name) => name.endsWith(extension))
    .map((name) => name.slice(0, -extension.length));
const csvRows = (file, options) =>
  from(file, options)
    .apply(chain, [['csv']])
    .toArray();

test('every folder has its answers here', () => {
  const folders = readdirSync(data(), { withFileTypes: true }).filter((entry) => entry.isDirectory());
  expect(folders.map(({ name }) => name).sort()).toEqual([
    '1brc',
    'access-log',
    'csv-spectrum',
    'encodings',
    'fivethirtyeight',
    'gsm8k',
    'java-traces',
  ]);
  expect([stemsIn('csv-spectrum/csvs', '.csv').length, stemsIn('1brc', '.out').length]).toEqual([11, 12]);
});

describe.each(CUTS)('small files with %o', (cut) => {
  test.each(stemsIn('csv-spectrum/csvs', '.csv'))('csv-spectrum %s', async (stem) => {
    const expected = JSON.parse(readFileSync(data('csv-spectrum/json', `${stem}.json`), 'utf8'));
    expect(await csvRows(data('csv-spectrum/csvs', `${stem}.csv`), cut)).toEqual(expected);
  });

  test.each([
    ['test_utf16_little.csv', ['a', 'b', 'c'], ['4', '5', 'ʤ']],
    ['test_utf16_big.csv', ['a', 'b', 'c'], ['4', '5', 'ʤ']],
    ['test_utf8_bom.csv', ['foo', 'bar', 'baz'], ['4', '5', 'ʤ']],
    ['mac_newlines.csv', ['a', 'b', 'c'], ['Once upon\ra time', '5', '6']],
  ])('encodings %s', async (name, header, last) => {
    const rows = await csvRows(data('encodings', name), cut);
    expect([Object.keys(rows[0]), ...rows.map(Object.values)]).toEqual([header, ['1', '2', '3'], last]);
  });
});

describe.each([
  {},
  { chunkSize: 1000, readSize: 333, workers: 0 },
  { chunkSize: 4096, workers: 2 },
  { chunkSize: 65_536, workers: 1 },
])('large files with %o', (cut) => {
  test('access-log', async () => {
    const errors = [];
    const lines = from(data('access-log/access.log'), { ...cut, onError: (error) => errors.push(error) });
    expect(await lines.count()).toBe(10_000);
    expect(await lines.contains('" 404 ').count()).toBe(213);
    expect(
      await lines
        .text()
        .map((line) => /"([^"]*)"$/.exec(line)[1])
        .count(),
    ).toBe(9999);
    expect(errors).toMatchObject([{ code: 'ERR_STAGE', line: 8899 }]);
  });

  test("access-log by parse('access')", async () => {
    const file = data('access-log/access.log');
    const errors = [];
    const rows = from(file, { ...cut, onError: (error) => errors.push(error) }).parse('access');
    expect((await rows.countBy('status')).get(404)).toBe(213);
    expect(errors).toMatchObject([{ code: 'ERR_NO_MATCH', line: 8899 }]);
    // No field of this log holds a quote, so splitting is enough to read it.
    const orNull = (text) => (text === '-' ? null : text.replaceAll('\\\\', '\\'));
    const lines = readFileSync(file, 'utf8').trimEnd().split('\n');
    const expected = lines.toSpliced(8898, 1).map((line) => {
      const [front, request, answer, referrer, , agent] = line.split('"');
      const [client, , user, stamp, zone] = front.split(' ');
      const [method, path, protocol] = request.split(' ');
      const [status, bytes] = answer.trim().split(' ');
      const time = new Date(`${stamp.slice(1).replace(':', ' ').replaceAll('/', ' ')} ${zone.slice(0, -1)}`);
      const numbers = { status: Number(status), bytes: bytes === '-' ? null : Number(bytes) };
      const texts = { user: orNull(user), path: orNull(path), referrer: orNull(referrer), agent: orNull(agent) };
      return { client, time, method, protocol, ...numbers, ...texts };
    });
    expect(expected).toHaveLength(9999);
    expect(await rows.toArray()).toEqual(expected);
    expect(await rows.select(Object.keys(expected[0])).toArray()).toEqual(expected);
  });

  test('fivethirtyeight castle-solutions', async () => {
    const file = data('fivethirtyeight/castle-solutions.csv');
    const rows = await csvRows(file, cut);
    expect(rows).toHaveLength(1349);
    expect(rows.flatMap(Object.values).filter((cell) => /[\r\n]/.test(cell))).toHaveLength(127);
    expect(await from(file, cut).csv({ strict: true }).toArray()).toEqual(parse(readFileSync(file), { columns: true }));
  });

  test('fivethirtyeight events', async () => {
    const file = data('fivethirtyeight/events.csv');
    expect((await rejection(csvRows(file, cut))).message).toMatch("encoding: 'windows-1252'");
    const rows = await from(file, { ...cut, encoding: 'windows-1252' })
      .csv({ trim: false })
      .toArray();
    expect(rows).toHaveLength(74);
    expect(rows).toEqual(parse(iconv.decode(readFileSync(file), 'windows-1252'), { columns: true }));
  });

  test.each(stemsIn('1brc', '.out'))('1brc %s', async (stem) => {
    const stations = await from(data('1brc', `${stem}.txt`), cut)
      .csv({ header: ['station', 'degrees'] })
      .stats('degrees', { by: 'station' });
    // The challenge rounds the sum to tenths, and then the mean half up.
    const tenths = (value) => (Math.round(value) / 10).toFixed(1);
    const entries = [...stations.keys()].sort().map((name) => {
      const { min, sum, count, max } = stations.get(name);
      return `${name}=${[min * 10, Math.round(sum * 10) / count, max * 10].map(tenths).join('/')}`;
    });
    expect(`{${entries.join(', ')}}`).toBe(readFileSync(data('1brc', `${stem}.out`), 'utf8').trim());
  });

  test('gsm8k', async () => {
    const file = data('gsm8k', 'train.jsonl');
    const rows = readFileSync(file, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(rows).toHaveLength(7473);
    const found = from(file, cut)
      .ndjson()
      .where({ question: { contains: '’s' } });
    expect(await found.toArray()).toEqual(rows.filter(({ question }) => question.includes('’s')));
  });

  test.each([
    ['paper-version-downgrade.log', 68],
    ['craftbukkit-plugin-event.log', 82],
  ])('java-traces %s', async (name, count) => {
    const file = data('java-traces', name);
    const records = await from(file, { ...cut, recordStart: /^\[\d\d:\d\d:\d\d/ })
      .apply(chain, [['text']])
      .toArray();
    expect(records).toHaveLength(count);
    expect(records.join('\n')).toBe(readFileSync(file, 'utf8').replaceAll('\r\n', '\n').replace(/\n$/, ''));
  });
});
