import { readFileSync } from 'node:fs';
import iconv from 'iconv-lite';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { chain } from '../fixtures/jobs/etl.js';
import { fileOf, scratch } from '../support/files';
import { CUTS, rejection } from '../support/runs';

const BIG =
  '{"id":12345678901234567890,"n":[-9007199254740993,9007199254740991],"s":"x\\":12345678901234567890","f":0.12345678901234566}\n' +
  '{"__proto__":{"a":18446744073709551615}}\n9007199254740993\n';

test('only integers beyond 2^53 change their type', async () => {
  const first = async (bigIntegers, content = BIG) =>
    (await from(fileOf(content)).ndjson({ bigIntegers }).toArray())[0];
  const rest = { s: 'x":12345678901234567890', f: 0.12345678901234566 };
  const exact = { id: 12345678901234567890n, n: [-9007199254740993n, 2 ** 53 - 1], ...rest };
  expect(await first(undefined)).toEqual(exact);
  expect(await first(undefined, iconv.encode(BIG, 'utf-16'))).toEqual(exact);
  expect(await first('string')).toEqual({ id: '12345678901234567890', n: ['-9007199254740993', 2 ** 53 - 1], ...rest });
  expect(await first('number')).toEqual(JSON.parse(BIG.split('\n')[0]));
});

test('a big integer is found wherever in its line it stands', async () => {
  const lines = Array.from({ length: 40 }, (_, pad) => `${' '.repeat(pad)}9007199254740993${' '.repeat(pad % 3)}`);
  expect(
    await from(fileOf(lines.join('\n')))
      .ndjson()
      .toArray(),
  ).toEqual(lines.map(() => 9007199254740993n));
});

test('big integers and a __proto__ key are written back as they came', async () => {
  const directory = scratch();
  const file = directory.write('in.ndjson', BIG);
  for (const cut of CUTS) {
    const values = from(file, cut).apply(chain, [['ndjson']]);
    for (const pipeline of [values, values.map((value) => value)]) {
      await pipeline.toFile(directory.path('out.ndjson'));
      expect(readFileSync(directory.path('out.ndjson'), 'utf8')).toBe(BIG);
    }
  }
});

test.each([
  ['an array on one line', '[{"a":1},{"a":2}]\n', 'JSON array.*json\\(\\)'],
  ['an indented array', '[\n  {"a":1},\n  {"a":2}\n]\n', 'JSON array'],
  ['an array with an object a line', '[{"a":1},\n{"a":2}]\n', 'JSON array'],
  ['an indented object', '{\n  "a": 1\n}\n', 'many lines'],
  ['a code fence', '```json\n{"a":1}\n```\n', 'code fence'],
  ['control characters', '\x1b[2J\n', '^[^\x1b]*$'],
])('%s is named for what it is', async (_, content, message) => {
  expect(await rejection(from(fileOf(content)).ndjson().toArray())).toMatchObject({
    code: 'ERR_INVALID_JSON',
    line: 1,
    message: expect.stringMatching(message),
  });
});

test('an array on one line is named even where it is too long to parse', async () => {
  const file = fileOf(JSON.stringify(Array(100).fill({ a: 1 })));
  const error = await rejection(from(file, { maxRecordBytes: 100 }).ndjson().count());
  expect(error).toMatchObject({ code: 'ERR_RECORD_TOO_LONG', message: expect.stringMatching('JSON array') });
});

test('an array on each line is NDJSON', async () => {
  expect(await from(fileOf('[{"a":1}]\n[{"a":2}]\n')).ndjson().toArray()).toEqual([[{ a: 1 }], [{ a: 2 }]]);
});
