import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { from, splitLines } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, scratch } from '../support/files';
import { CUTS, propertyOptions, rejection } from '../support/runs';

/** The first line and the text of each record, by a plain loop. */
function joinPlainly(lines, recordEnd, judged = Number.POSITIVE_INFINITY) {
  const records = [];
  let hasEnded = true;
  for (const [index, line] of lines.entries()) {
    if (hasEnded) records.push([index + 1, line]);
    else records.at(-1)[1] += `\n${line}`;
    hasEnded = line.slice(0, judged).search(recordEnd) >= 0;
  }
  return records;
}

const cuts = fc.record({
  chunkSize: fc.integer({ min: 4, max: 40 }),
  readSize: fc.integer({ min: 1, max: 40 }),
  workers: fc.constantFrom(0, 0, 2),
});

test('records and their lines are those of a plain loop, in any encoding and at any cut', async () => {
  const directory = scratch();
  const property = fc.asyncProperty(
    fc.array(fc.constantFrom('F1', 'Fé long enough to span ranges', 'P F', '', 'x'), { minLength: 1, maxLength: 15 }),
    fc.constantFrom(/^F/, /^F/g, /F/y, /^$/, /1$/),
    fc.record({
      lineEnd: fc.constantFrom('\n', '\r\n', '\r', '||'),
      encoding: fc.constantFrom('utf-8', 'utf-16le', 'latin1'),
      isGzip: fc.boolean(),
      isTorn: fc.boolean(),
      times: fc.constantFrom(1, 1, 200),
    }),
    cuts,
    async (unit, recordEnd, { lineEnd, encoding, isGzip, isTorn, times }, { chunkSize, readSize, workers }) => {
      const lines = Array(times).fill(unit).flat();
      const bytes = iconv.encode(lines.join(lineEnd) + (isTorn && lines.at(-1) ? '' : lineEnd), encoding);
      const file = directory.write('app.log', isGzip ? gzipSync(bytes) : bytes);
      const delimiter = lineEnd === '||' ? lineEnd : 'auto';
      const cut = { chunkSize: chunkSize * times, readSize: readSize * times, workers };
      const records = await from(file, { ...cut, encoding, delimiter, recordEnd })
        .text()
        .located()
        .toArray();
      expect(records.map(({ line, value }) => [line, value])).toEqual(joinPlainly(lines, recordEnd));
    },
  );
  await fc.assert(property, propertyOptions(24));
});

test('a record past the limit is one bad record, however long its lines are', async () => {
  const directory = scratch();
  const limit = 12;
  const long = 'x'.repeat(40);
  const lines = fc.array(fc.constantFrom('F', 'P', 'P12345', `F${long}`, `P${long}F`), { minLength: 1, maxLength: 12 });
  const property = fc.asyncProperty(lines, cuts, async (given, cut) => {
    const errors = [];
    const options = { ...cut, recordEnd: /F/, maxRecordBytes: limit, onError: (error) => errors.push(error) };
    const records = await from(directory.write('app.log', `${given.join('\n')}\n`), options)
      .text()
      .located()
      .toArray();
    const expected = joinPlainly(given, /F/, limit);
    expect(records.map(({ line, value }) => [line, value])).toEqual(
      expected.filter(([, text]) => text.length <= limit),
    );
    expect(errors).toMatchObject(
      expected
        .filter(([, text]) => text.length > limit)
        .map(([line]) => ({ code: 'ERR_RECORD_TOO_LONG', line, message: expect.stringContaining('recordEnd') })),
    );
  });
  await fc.assert(property, propertyOptions(24));
});

test('the partial lines of a container log are one record to every reader', async () => {
  const text = 't1 stdout P ab\nt2 stdout F cd\nt3 stdout F e\n';
  const expected = ['t1 stdout P ab\nt2 stdout F cd', 't3 stdout F e'];
  const recordEnd = /^\S+ \S+ F /;
  for (const cut of CUTS) {
    const records = from(fileOf(text), { ...cut, recordEnd });
    expect(await records.text().toArray()).toEqual(expected);
    expect(await records.contains('ab').text().toArray()).toEqual([expected[0]]);
    expect(await records.count()).toBe(2);
  }
  const bytes = Readable.from([...Buffer.from(text)].map((byte) => Buffer.of(byte)));
  expect((await bytes.pipe(splitLines({ recordEnd })).toArray()).map(String)).toEqual(expected);
});

test.each([
  [{ recordEnd: 'F' }, (lines) => lines, /recordEnd must be a RegExp/],
  [{ recordEnd: /F/, recordStart: /P/ }, (lines) => lines, /cannot be used together/],
  [{ recordEnd: /F/ }, (lines) => lines.csv(), /recordEnd cannot be used with csv/],
])('%o is refused', async (options, shape, message) => {
  const error = await rejection(shape(from(fileOf('a\n'), options)).count());
  expect(error).toBeInstanceOf(TypeError);
  expect(error.message).toMatch(message);
});
