import { appendFileSync } from 'node:fs';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, joined, numbered, scratch } from '../support/files';
import { CUTS, openDescriptors, outcome, rejection } from '../support/runs';

const values = (...list) => from(fileOf('x\n')).flatMap(() => list);
const ways = [
  ['a pipeline', (pipeline) => pipeline],
  ['its toReadable()', (pipeline) => pipeline.toReadable()],
];

test.each(ways)('%s gives one record for each value', async (_, wrap) => {
  const lines = numbered(50_000);
  const inner = from(fileOf(joined(lines))).contains('7');
  const expected = lines.filter((line) => line.includes('7'));
  expect(await from(wrap(inner)).count()).toBe(expected.length);
  expect(
    await from([wrap(inner), wrap(inner.text())], { workers: 2 })
      .contains('line')
      .text()
      .toArray(),
  ).toEqual([...expected, ...expected]);
});

test.each(ways)('%s keeps a value whole, whatever it holds', async (_, wrap) => {
  const odd = ['\ufeffa\0b\0', '', 'two\nlines', 'cr\r', '\nb', 'PK\x03\x04', ''];
  for (const cut of CUTS) {
    const read = () => from(wrap(values(...odd)), cut);
    expect(await read().text().toArray()).toEqual(odd);
    expect(await read().count()).toBe(odd.length);
    expect(await read().contains('two').text().located().toArray()).toMatchObject([{ value: 'two\nlines', line: 3 }]);
    expect(
      await from(wrap(values(...odd)), { ...cut, fromLine: 3, toLine: 4 })
        .text()
        .toArray(),
    ).toEqual(odd.slice(2, 4));
  }
});

test('a row is its JSON, and lines can be read again as CSV', async () => {
  const rows = [{ id: 2n ** 64n, note: 'a\nb' }, null, [1], 5];
  expect(
    await from(values(...rows))
      .ndjson()
      .toArray(),
  ).toEqual(rows);
  const uncommented = from(fileOf('a,b\n% no\n1,2\n')).matches(/^%/, { invert: true });
  expect(await from(uncommented).csv().toArray()).toEqual([{ a: '1', b: '2' }]);
});

test.each(ways)(
  'in %s, a parsed string is JSON, and a line that your code has ended is not ended twice',
  async (_, wrap) => {
    const strings = from(fileOf('"123"\n""\n"a\\nb"\n')).ndjson();
    expect(await from(wrap(strings)).ndjson().toArray()).toEqual(['123', '', 'a\nb']);
    expect(
      await from(wrap(values('a\n', Buffer.from('b\r\n'), '\n')))
        .text()
        .toArray(),
    ).toEqual(['a', 'b', '']);
  },
);

test('rows keep their digits and their order', async () => {
  const rows = from(fileOf('{"a":1.10,"2":1}\n')).ndjson().where({ 2: 1 });
  expect(await from(rows).text().toArray()).toEqual(['{"a":1.10,"2":1}']);
});

test('errors come after the records before them', async () => {
  const inner = from(fileOf('1\n2\nx\n')).ndjson();
  expect(await outcome(from(inner).text())).toMatchObject({
    records: ['1', '2'],
    error: { code: 'ERR_INVALID_JSON', line: 3 },
  });
  expect(await outcome(from(values('a', undefined)).text())).toMatchObject({
    records: ['a'],
    error: { code: 'ERR_INVALID_VALUE', line: 2 },
  });
  const long = from(values('a', 'bbb\nbbb', 'c'), { maxRecordBytes: 4, onError: 'skip' });
  expect(await long.text().toArray()).toEqual(['a', 'c']);
});

test('a pipeline that follows gives its values as they come, and is closed with the run', async () => {
  const file = fileOf('a\n');
  await from(file).count();
  const before = openDescriptors();
  const seen = [];
  await from(from(file, { follow: { pollMs: 10 } }))
    .text()
    .take(2)
    .forEach((line) => seen.push(line) === 1 && appendFileSync(file, 'b\n'));
  expect(seen).toEqual(['a', 'b']);
  expect(openDescriptors()).toBeLessThanOrEqual(before + 1);
});

test('a checkpoint in the inner pipeline is refused, since it would pass what the outer one still holds', async () => {
  const inner = from(fileOf('a\n'), { checkpoint: scratch().path('state') });
  expect((await rejection(from(inner).count())).message).toMatch('checkpoint cannot be used with a pipeline');
});
