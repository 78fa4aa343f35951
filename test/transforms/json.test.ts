import { readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, numbered, scratch } from '../support/files';
import { CUTS, outcome, propertyOptions, rejection } from '../support/runs';

test.each([
  ['[\n{"id":1},\n{"id":2}\n]\n', {}, [{ id: 1 }, { id: 2 }]],
  ['[{"s":"],[\\"{"},[1,[2]],null,"\\\\",3]', {}, [{ s: '],["{' }, [1, [2]], null, '\\', 3]],
  [' [ ]\n', {}, []],
  ['', {}, []],
  ['{"a":1}{"a":2}\n{\n  "a": 3\n}\n[4]"x"5', {}, [{ a: 1 }, { a: 2 }, { a: 3 }, [4], 'x', 5]],
  ['[[1]]\n[[2]]{"a":1}[[3]]', {}, [[1], [2], { a: 1 }, [3]]],
  ['{"note":"f","d":{"n":[0],"\\u0066":[1,2]},"end":[3]}{"d.f":[4]}', { at: 'd.f' }, [1, 2, 4]],
  ['[{"r":[1]},{"r":[2]}]', { at: '1.r' }, [2]],
  ['[NaN,{"s":"\\"NaN","i":-Infinity}]', { allowNaN: true }, [Number.NaN, { s: '"NaN', i: Number.NEGATIVE_INFINITY }]],
  ['[12345678901234567890]', { bigIntegers: 'string' }, ['12345678901234567890']],
])('%j with %j is read at every cut', async (content, options, values) => {
  for (const cut of CUTS) expect(await from(fileOf(content), cut).json(options).toArray()).toEqual(values);
});

test.each([
  ['[\n1,\n2,\n{"id"', {}, [1, 2], 4, 'cut off'],
  ['[1,\n2,\n3', {}, [1, 2], 3, 'cut off'],
  ['[{},\n{}\n{}]', {}, [{}, {}], 3, 'a comma'],
  ['[{},,\n{}]', {}, [{}], 1, 'a value'],
  ['[1,\n]', {}, [1], 2, 'a value'],
  ['[1,\n{"a":}]', {}, [1], 2, 'not JSON'],
  ['[1,\nNaN]', {}, [1], 2, 'allowNaN'],
  ['{"rows":[1],\n"data":null}', { at: 'data' }, [], 2, '"rows"'],
])('%j with %j fails at one place at every cut', async (content, options, records, line, mention) => {
  for (const cut of CUTS) {
    expect(await outcome(from(fileOf(content), cut).json(options))).toMatchObject({
      records,
      error: { line, message: expect.stringContaining(mention) },
    });
  }
});

test('any elements come with their lines and offsets, however they are spaced, encoded and cut', async () => {
  const directory = scratch();
  const text = fc.string({ unit: fc.constantFrom(...'\\\\"[]{},\né表x'), maxLength: 90, size: 'max' });
  const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.record({ s: text, t: fc.array(text, { maxLength: 2 }) }));
  const property = fc.asyncProperty(
    fc.array(value),
    fc.constantFrom(0, 2),
    fc.constantFrom('utf-8', 'utf-16le'),
    fc.record({ chunkSize: fc.integer({ min: 4, max: 3000 }), readSize: fc.integer({ min: 1, max: 3000 }) }),
    async (values, indent, encoding, cut) => {
      let content = '{"before":["]"],\n"rows":[';
      const expected = values.map((item, index) => {
        if (index > 0) content += indent ? ',\r\n ' : ',';
        const place = { line: content.split('\n').length, offset: iconv.encode(content, encoding).length };
        content += JSON.stringify(item, null, indent);
        return { ...place, value: JSON.parse(JSON.stringify(item)) };
      });
      const file = directory.write('in.json', iconv.encode(`${content}],"after":[1]}`, encoding));
      const elements = from(file, { ...cut, encoding, workers: 0 }).json({ at: 'rows', bigIntegers: 'number' });
      expect(await elements.located().toArray()).toMatchObject(expected);
    },
  );
  await fc.assert(property, propertyOptions(20));
});

test('a long array of short values comes whole', async () => {
  const numbers = numbered(10_000, (number) => number);
  expect(
    await from(fileOf(JSON.stringify(numbers)))
      .json()
      .toArray(),
  ).toEqual(numbers);
});

test('the limit is on one element, and not on what lies around the array', async () => {
  const long = JSON.stringify(numbered(50), null, 1);
  const file = fileOf(`{"a":${long},"rows":[1,${long},2],"b":${long}}`);
  for (const cut of CUTS) {
    const errors: unknown[] = [];
    const options = { ...cut, maxRecordBytes: 20, onError: (error) => void errors.push(error) };
    const located = await from(file, options).json({ at: 'rows' }).located().toArray();
    expect(located).toMatchObject([
      { value: 1, line: 52 },
      { value: 2, line: 103 },
    ]);
    expect(errors).toMatchObject([{ code: 'ERR_RECORD_TOO_LONG', line: 52 }]);
  }
});

test('built-in stages write indented elements as lines, with their digits', async () => {
  const directory = scratch();
  const file = directory.write('in.json.gz', gzipSync('[\n {\n  "k": "a",\r\n  "n": [\n1.10]\n },\n {"k": "b"}\n]'));
  for (const cut of CUTS) {
    await from(file, cut).json().where({ k: 'a' }).toFile(directory.path('out.ndjson'));
    expect(readFileSync(directory.path('out.ndjson'), 'utf8')).toBe('{"k":"a","n":[1.10]}\n');
  }
});

test('a checkpoint goes on inside an array, also one that has grown', async () => {
  for (const cut of CUTS) {
    const directory = scratch();
    const rows = numbered(40, (id) => ({ id }));
    const file = directory.write('in.json', JSON.stringify({ rows: rows.slice(0, 30) }, null, 1));
    const read = () => from(file, { ...cut, checkpoint: directory.path('state') }).json({ at: 'rows' });
    const seen: unknown[] = [];
    await rejection(
      read().toBatches((batch) => (seen.length === 12 ? Promise.reject(new Error('down')) : seen.push(...batch)), {
        size: 4,
      }),
    );
    await read().forEach((row) => seen.push(row));
    writeFileSync(file, JSON.stringify({ rows }, null, 1));
    await read().forEach((row) => seen.push(row));
    await read().forEach((row) => seen.push(row));
    expect(seen).toEqual(rows);
  }
});

test.each([
  ['[\n{"id":1}\n]\n', 'json()', (lines) => lines.json(), [{ id: 1 }]],
  ['{"a":1}{"a":2}\n', 'json()', (lines) => lines.json(), [{ a: 1 }, { a: 2 }]],
  [
    '{"s":"NaN","loss":NaN}\n',
    'allowNaN',
    (lines) => lines.ndjson({ allowNaN: true }),
    [{ s: 'NaN', loss: Number.NaN }],
  ],
])('ndjson() of %j advises %s, which reads it', async (content, advice, read, values) => {
  const lines = from(fileOf(content));
  expect((await rejection(lines.ndjson().count())).message).toContain(advice);
  expect(await read(lines).toArray()).toEqual(values);
});

test('a checkpoint loses nothing of an array that grows before further keys', async () => {
  for (const cut of CUTS) {
    const { write, path } = scratch();
    const seen: unknown[] = [];
    for (const length of [2, 9]) {
      const file = write(
        'in.json',
        JSON.stringify({ note: 'x'.repeat(1100), rows: numbered(length, Number), total: 1 }),
      );
      await from(file, { ...cut, checkpoint: path('state') })
        .json({ at: 'rows' })
        .forEach((row) => seen.push(row));
    }
    expect(seen).toEqual(numbered(9, Number));
  }
});

/** Longer than the start of a file that a checkpoint knows it by. */
const LONG = JSON.stringify('x'.repeat(1100));
const SERIAL_CUTS = [{}, { chunkSize: 4, readSize: 101 }, { chunkSize: 1 }].map((cut) => ({ ...cut, workers: 0 }));

/** Reads each version of a file in turn under one checkpoint. Gives the values after `LONG`, and how each run ended. */
async function readVersions(versions: (string | Buffer)[], cut, options = {}) {
  const { write, path } = scratch();
  const seen: unknown[] = [];
  const errors: unknown[] = [];
  for (const version of versions) {
    await from(write('in.json', version), { ...cut, checkpoint: path('state') })
      .json(options)
      .forEach((value) => seen.push(value))
      .then(
        () => errors.push(undefined),
        ({ code, line }) => errors.push(`${code} ${line}`),
      );
  }
  return { seen: seen.slice(1), errors };
}

test.each([
  [`[${LONG},\n4]`, `[${LONG},\n45,6]`, 4],
  [`[${LONG},\n4]`, `[${LONG},\n4.5]`, 4],
  [`[${LONG},\nnull]`, `[${LONG},\nnullé,6]`, null],
  [`${LONG}\n4`, `${LONG}\n4e2\n6\n`, 4],
  [`${LONG}\ntrue`, `${LONG}\ntruefalse`, true],
])('a checkpoint refuses a last value that has grown (%#)', async (before, after, value) => {
  const forms = [String, (text) => iconv.encode(text, 'utf-16be', { addBOM: true }), (text) => gzipSync(text)];
  for (const [index, cut] of SERIAL_CUTS.entries()) {
    expect(await readVersions([before, after, after].map(forms[index]), cut)).toEqual({
      seen: [value],
      errors: [undefined, 'ERR_INPUT_CHANGED 2', 'ERR_INPUT_CHANGED 2'],
    });
  }
});

test('a checkpoint goes on after a last number that has only gained a neighbour', async () => {
  const versions = ['4', '4\n5', '4\n5"six"', '4\n5"six"7'].map((text) => `${LONG} ${text}`);
  for (const cut of SERIAL_CUTS) expect((await readVersions(versions, cut)).seen).toEqual([4, 5, 'six', 7]);
});

test.each(['],"note":"cut off', '],"total":12', '],"total" 2}', ',      '])(
  'a checkpoint stays at the last element before the fault in %j',
  async (rest) => {
    const versions = [`{"rows":[${LONG},1${rest}`, `{"rows":[${LONG},1,2,3,4,5,6,7,8,9]}`];
    for (const cut of SERIAL_CUTS) {
      expect(await readVersions(versions, cut, { at: 'rows' })).toEqual({
        seen: [1, 2, 3, 4, 5, 6, 7, 8, 9],
        errors: ['ERR_INVALID_JSON 1', undefined],
      });
    }
  },
);

test('a run that stopped after a number notices that it has been rewritten', async () => {
  for (const cut of SERIAL_CUTS) {
    const { write, path } = scratch();
    const read = (number) =>
      from(write('in.json', `[${LONG},${number},${' '.repeat(20)}7]`), { ...cut, checkpoint: path('state') }).json();
    await rejection(read(4).toBatches(([value]) => value === 7 && Promise.reject(new Error('down')), { size: 1 }));
    expect(await rejection(read(45).forEach(() => {}))).toMatchObject({ code: 'ERR_INPUT_CHANGED' });
  }
});

test('the totals reach to the last element at every cut', async () => {
  const file = fileOf('[\n{"id":1},\n{"id":2},\n{"id":3}\n]\n');
  for (const cut of CUTS)
    expect(
      await from(file, cut)
        .json()
        .forEach(() => {}),
    ).toMatchObject({ totalLines: 3, totalBytes: 30 });
});
