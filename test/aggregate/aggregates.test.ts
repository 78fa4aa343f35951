import fc from 'fast-check';
import { from } from 'seamline';
import { beforeAll, describe, expect, test } from 'vitest';
import { bytesOfLines, fileOf, joined, numbered, scratch } from '../support/files';
import { CUTS, propertyOptions, rejection } from '../support/runs';

test('countBy keeps types apart, in the order in which keys first appear', async () => {
  const keys = ['"b"', '1', '"1"', 'null', '"__proto__"', '"B"', '[1]', '12345678901234567890', '[1]', '"b"'];
  const file = fileOf(joined([...keys.map((key) => `{"a":{"k":${key}}}`), '{}']));
  for (const cut of CUTS) {
    expect([...(await from(file, cut).ndjson().countBy('a.k'))]).toEqual([
      ['b', 2],
      [1, 1],
      ['1', 1],
      [null, 2],
      ['__proto__', 1],
      ['B', 1],
      ['[1]', 2],
      [12345678901234567890n, 1],
    ]);
  }
});

test('a key function may read lines; what it throws, or a key with no form, is a bad record', async () => {
  const lines = from(fileOf('aa\nb\ncc\n')).text();
  expect([...(await lines.countBy((line) => line.length))]).toEqual([
    [2, 2],
    [1, 1],
  ]);
  expect(await rejection(lines.countBy((line) => line[1].length))).toMatchObject({ code: 'ERR_STAGE', line: 2 });
  expect(await rejection(lines.countBy((line) => new Set(line)))).toMatchObject({ code: 'ERR_INVALID_VALUE', line: 1 });
});

test('CSV keys stay apart however many, long or alike they are', async () => {
  const nearlyEqual = numbered(40, (length) => [
    'k'.repeat(length),
    `${'k'.repeat(length)}\0`,
    `${'k'.repeat(length)}é`,
  ]).flat();
  const keys = ['', 'a"b', ...nearlyEqual, ...collidingKeys(30), ...numbered(40_000, String)];
  const rows = [...keys.map((key) => `"${key.replace('"', '""')}",1`), ...keys.map((key) => `${key},1`)];
  const file = fileOf(joined(['k,v', ...rows]));
  for (const options of [
    { workers: 0, chunkSize: 2 ** 24 },
    { workers: 2, chunkSize: 100_000 },
  ]) {
    const counts = await from(file, options).csv().countBy('k');
    expect([...counts].join('\n')).toBe(keys.map((key) => `${key},2`).join('\n'));
  }
});

describe('groups too many for a thread to keep', () => {
  const count = 450_000;
  let content: Buffer;
  beforeAll(() => {
    content = bytesOfLines('k,v', count * 2, (row) => `key${(row - 1) % count},${row - 1}`);
  });

  test.each([{ workers: 0 }, { workers: 1 }, {}])('are all there: %j', async (options) => {
    const groups = await from(fileOf(content), { ...options, chunkSize: 2 ** 20 })
      .csv()
      .stats('v', { by: 'k' });
    const isRight = (key, { sum, min, max }, row) =>
      key === `key${row}` && min === row && max === row + count && sum === min + max;
    expect([groups.size, firstWrongEntry(groups, isRight)]).toEqual([count, -1]);
  });
});

function firstWrongEntry(map, isRight) {
  let index = 0;
  for (const [key, value] of map) if (!isRight(key, value, index++)) return index - 1;
  return -1;
}

/** Keys of two 32-bit words with one weighted sum, under the weights of the key cache's hash. */
function collidingKeys(count) {
  const keys = [];
  const bytes = Buffer.alloc(8);
  for (let step = 0; keys.length < count; step++) {
    bytes.writeInt32LE(Math.imul(step, 0x85ebca6b), 0);
    bytes.writeInt32LE(Math.imul(-step, 0x9e3779b1), 4);
    if (bytes.every((byte) => byte > 0x2c && byte < 0x7f)) keys.push(bytes.toString());
  }
  return keys;
}

test('stats parses numerals, and leaves out what is empty or absent', async () => {
  const file = fileOf(
    joined(['{"g":"a","n":1.5}', '{"g":"b","n":" -2 "}', '{"g":"a","n":""}', '{"n":8}', '{"g":"c","n":null}', '{}']),
  );
  const one = (n) => ({ count: 1, sum: n, min: n, max: n, mean: n });
  for (const cut of CUTS) {
    const rows = from(file, cut).ndjson();
    expect(await rows.stats('n')).toEqual({ count: 3, sum: 7.5, min: -2, max: 8, mean: 2.5 });
    expect([...(await rows.stats('n', { by: 'g' }))]).toEqual([
      ['a', one(1.5)],
      ['b', one(-2)],
      [null, one(8)],
    ]);
    expect(await rows.stats('other')).toEqual({ ...one(Number.NaN), count: 0, sum: 0 });
  }
});

test.each(['"1,200"', '"n/a"', 'true', '[1]', '1e999'])('stats refuses %s', async (value) => {
  const error = await rejection(
    from(fileOf(`{"n":1}\n{"n":${value}}\n`))
      .ndjson()
      .stats('n'),
  );
  expect(error).toMatchObject({ code: 'ERR_INVALID_VALUE', line: 2 });
});

test('stats follows the decimal mark of the CSV', async () => {
  const file = fileOf('k;n\na;1,5\nb;"2,25"\nc;1,0e1\n');
  expect((await from(file).csv({ decimal: ',' }).stats('n')).sum).toBe(13.75);
  expect((await rejection(from(file).csv().stats('n'))).message).toMatch("decimal: ','");
});

/** Sums in integers, and has the engine's decimal parser do the one rounding. */
function exactSum(numbers) {
  let total = 0n;
  for (let number of numbers) {
    let shift = 1074n;
    for (; !Number.isInteger(number); shift--) number *= 2;
    total += BigInt(number) << shift;
  }
  return Number(`${total * 5n ** 1074n}e-1074`);
}

test('the sum is the exact sum rounded once, at any cut', async () => {
  const directory = scratch();
  const numbers = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.integer({ min: -1e9, max: 1e9 }).map((cents) => cents / 100),
    fc.constantFrom(2 ** 53, 1, 2 ** -53, 2 ** -200, Number.MAX_VALUE, Number.MIN_VALUE),
  );
  const property = fc.asyncProperty(
    fc.array(numbers, { minLength: 1, maxLength: 20 }),
    fc.array(numbers, { maxLength: 5 }),
    fc.record({ chunkSize: fc.integer({ min: 8, max: 400 }), workers: fc.constantFrom(0, 2), ordered: fc.boolean() }),
    async (kept, cancelled, cut) => {
      const values = [...cancelled, ...kept, ...cancelled.map((value) => -value)];
      const { sum, min, max } = await from(directory.write('n.csv', joined(['n', ...values])), cut)
        .csv()
        .stats('n');
      expect([sum, min, max]).toEqual([exactSum(kept), Math.min(...values) + 0, Math.max(...values) + 0]);
    },
  );
  await fc.assert(property, propertyOptions(40));
});

describe('more keys than a thread keeps', () => {
  const keyOf = (row) => `key-${(row * 7919) % 250_007}${row % 5 ? '' : '-of-more-than-sixteen-bytes'}`;
  let content: Buffer;
  let expected: [string, number][];
  beforeAll(() => {
    const counts = new Map();
    content = bytesOfLines('k', 600_000, (row) => {
      const key = keyOf(row);
      counts.set(key, (counts.get(key) ?? 0) + 1);
      return key;
    });
    expected = [...counts];
  });

  test.each([0, 2, 'auto'])('are in order, and whole, with workers: %s', async (workers) => {
    const counts = await from(fileOf(content), { workers, chunkSize: 500_000 }).csv().countBy('k');
    const isRight = (key, count, index) => key === expected[index]?.[0] && count === expected[index][1];
    expect([counts.size, firstWrongEntry(counts, isRight)]).toEqual([expected.length, -1]);
  });
});
