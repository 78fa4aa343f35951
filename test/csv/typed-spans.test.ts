// Typed cells and `contains` are read from bytes for built-in stages, and by plain code for a function. Both must agree.

import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf } from '../support/files';

const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { numRuns, seed: 24 });
const digits = (minLength, maxLength) => fc.string({ unit: fc.constantFrom(...'0123456789'), minLength, maxLength });
const join = (...parts) => fc.tuple(...parts).map((texts) => texts.join(''));
const oneOf = fc.constantFrom;
const upTo = (max, width = 2) => fc.nat(max).map((number) => String(number).padStart(width, '0'));

const doubles = fc.tuple(fc.bigInt(2n ** 52n, 2n ** 53n), fc.integer({ min: -76, max: 4 }));
const toDouble = ([mantissa, power]) => Number(mantissa) * 2 ** power;
const decimals = fc.oneof(
  doubles.map((double) => String(toDouble(double))),
  fc.tuple(doubles, fc.integer({ min: 15, max: 19 })).map(([double, length]) => toDouble(double).toPrecision(length)),
  join(oneOf('', '-'), digits(1, 9), oneOf('.'), digits(6, 12)),
  join(oneOf('0.', '-0.00000', '0.000000'), digits(1, 18)),
  // Halfway between two doubles.
  join(fc.bigInt(2n ** 52n, 2n ** 53n), oneOf('.5', '.50', '.49')),
  join(fc.bigInt(2n ** 53n, 2n ** 56n), oneOf('.0', '.1')),
);
const numerals = fc.oneof(decimals, fc.string({ unit: oneOf(...'00019.,- e'), maxLength: 6 }), digits(14, 17));
const years = fc.oneof(oneOf('0000', '0001', '1900', '1969', '2000', '2024', '9999'), upTo(9999, 4));
const clocks = join(upTo(25), oneOf(':'), upTo(61), oneOf('', ':00', ':59', ':60', ':07.5', ':07.1239', ':07.', ':7'));
const zones = oneOf('', '', 'Z', '+02:00', '-0530', '+24:00', '+02', '+02:0');
const days = join(years, oneOf('-'), upTo(13), oneOf('-'), upTo(32));
const dotted = join(upTo(32, 1), oneOf('.', '.0'), upTo(13, 1), oneOf('.'), years);

async function observe(file, options, isPlain) {
  const errors = [];
  const rows = from(file, { onError: ({ message }) => void errors.push(message), onWarning() {} }).csv(options);
  const given = isPlain ? rows.map((row) => row) : rows;
  const outputs = [];
  for (const path of [fileOf('', 'out.ndjson'), fileOf('', 'out.csv')]) {
    await given.toFile(path);
    outputs.push(readFileSync(path, 'utf8'));
  }
  return { outputs, values: await given.select(['a']).toArray(), count: await given.count(), errors };
}

test.each([
  ['number', {}, numerals],
  ['number', { decimal: ',' }, numerals],
  ['integer', {}, numerals],
  ['string', {}, oneOf('', '""', 'x', '"a""b"')],
  [
    'boolean',
    {},
    join(oneOf('true', 'FALSE', 'fals', 'T', 'f', 'Yes', 'no', '1', '0', '\x11', ''), oneOf('', '', 'e')),
  ],
  ['epoch', {}, join(oneOf('0', '1', '1', '4'), fc.oneof(digits(8, 19), digits(9, 9)))],
  ['date', {}, fc.oneof(days, join(days, oneOf('T', ' ', '_'), clocks, zones))],
  ['date', { dateFormat: 'yyyyMMdd' }, join(years, upTo(13), upTo(32, 1))],
  [{ date: 'dd.MM.yyyy' }, {}, dotted],
  [{ date: "d.M.yyyy'T'HH:mm:ss.SSSXXX" }, {}, join(dotted, oneOf('T'), clocks, zones)],
])('%j with %j gives what it gives to a function', async (type, notation, cells) => {
  const options = { separator: ';', header: true, columns: { a: type, b: 'integer' }, ...notation };
  const csvOf = (list) => fileOf(`a;b\n${list.map((cell, index) => `${cell};${index}\n`).join('')}`);
  const all = sample(cells, 1500);
  const expected = await observe(csvOf(all), options, true);
  // Rows near a bad one are left to the plain code, so each cell also stands at the start of a run.
  const good = expected.outputs[0].split('\n', expected.count).map((line) => all[JSON.parse(line).b]);
  const spaced = all.slice(0, 400).flatMap((cell) => [...Array(20).fill(good[0]), cell]);
  expect(good.length).toBeGreaterThan(30);
  for (const file of [all, good, spaced].map(csvOf))
    expect(await observe(file, options, false)).toEqual(await observe(file, options, true));
});

test('long decimals are rounded as Number() rounds them, and written as String() writes them', async () => {
  const cells = sample(decimals, 30_000).filter((cell) => cell.includes('.'));
  const file = fileOf(`id,a\n${cells.map((cell, id) => `${id},${cell}\n`).join('')}`);
  const groups = await from(file).csv().stats('a', { by: 'id' });
  expect(cells.filter((cell, id) => groups.get(String(id)).max !== Number(cell))).toEqual([]);
  const path = fileOf('', 'out.ndjson');
  await from(file)
    .csv({ columns: { a: 'number' } })
    .toFile(path);
  expect(readFileSync(path, 'utf8')).toBe(cells.map((cell) => `{"a":${Number(cell)}}\n`).join(''));
});

test('dates and booleans keep their values on the way from other threads', async () => {
  const lines = Array.from({ length: 3000 }, (_, id) => `${id % 900},${1900 + (id % 200)}-02-03T04:05:06Z,${id % 2}\n`);
  const rows = from(fileOf(`id,at,ok\n${lines.join('')}`), { workers: 2, chunkSize: 4096 }).csv({
    columns: { id: 'integer', at: 'date', ok: 'boolean' },
  });
  const expected = (await rows.toArray()).map((row) => `${JSON.stringify(row)}\n`);
  for (const [fields, count] of [
    ['id', 900],
    [undefined, 1800],
  ]) {
    const path = fileOf('', 'out.ndjson');
    await rows.distinct(fields).toFile(path);
    expect(readFileSync(path, 'utf8')).toBe(expected.slice(0, count).join(''));
  }
});

test('contains and bounds of text keep what they keep of strings, through the escapes of CSV and JSON', async () => {
  const text = (maxLength) => fc.string({ unit: oneOf(...'aanu"\\\né😀,'), minLength: 1, maxLength, size: 'max' });
  const texts = sample(text(50), 300);
  const escaped = (value) => JSON.stringify(value).replaceAll('é', '\\u00e9');
  const others = ['{"a":"a\\ud83d"}', '{"a":null}', '{}', '{"a":["nu"]}'];
  const inputs = [
    from(fileOf([...texts.map((a) => `{"a":${escaped(a)}}`), ...others].join('\n'))).ndjson(),
    from(fileOf(`b,a\n${texts.map((a) => `1,"${a.replaceAll('"', '""')}"\n`).join('')}`)).csv({ strict: true }),
  ];
  for (const [gte, lt] of sample(fc.tuple(text(2), text(3)), 30)) {
    const kept = await inputs[1].where({ a: { gte, lt } }).toArray();
    expect(kept.map(({ a }) => a)).toEqual(texts.filter((a) => a >= gte && a < lt));
  }
  for (const rows of inputs) {
    for (const contains of ['\ud83d', '', ...sample(fc.array(text(3), { maxLength: 2 }), 20)]) {
      const condition = { a: contains.length === 2 ? { contains, not: texts } : { contains } };
      for (const wanted of [condition, { a: { contains } }])
        expect(await rows.where(wanted).toArray()).toEqual(
          await rows
            .map((row) => row)
            .where(wanted)
            .toArray(),
        );
    }
  }
});

test.each([[{}], [{ columns: { a: 'string', b: 'number' } }], [{ header: ['b', '2'] }]])(
  'distinct() of whole rows with %j goes by their values, whichever way a block is read',
  async (options) => {
    const cell = oneOf('x', '"x"', ' x ', '" x"', '"a""b"', '', '""', 'é', '\x01');
    const lines = sample(join(cell, oneOf(','), oneOf('1', '1.0', '"1"', '1e0', '2'), oneOf('\n', '\r\n')), 400);
    // A block with invalid text is read as objects.
    const halves = [`a,b\n${lines.slice(0, 200).join('')}`, [0xff, 0x2c, 0x31, 0x0a], lines.slice(200).join('')];
    const file = fileOf(Buffer.concat(halves.map((part) => Buffer.from(part))));
    for (const cut of [{}, { workers: 2, chunkSize: 256 }]) {
      const rows = from(file, { ...cut, encoding: 'utf8', onError() {}, onWarning() {} }).csv(options);
      const expected = [...new Set((await rows.toArray()).map((row) => JSON.stringify(row)))];
      expect((await rows.distinct().toArray()).map((row) => JSON.stringify(row))).toEqual(expected);
    }
  },
);
