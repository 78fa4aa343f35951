import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { isRoundedOff, normalizeNumeral } from '../../src/json/exact-number';
import { stringifyJson } from '../../src/json/stringify';
import { fileOf, joined, scratch } from '../support/files';
import { CUTS, propertyOptions, runScript } from '../support/runs';

const DIFFERENT = [
  '12345678901234567.89',
  '12345678901234567.88',
  '1e999',
  '2e999',
  '-1e999',
  'null',
  '1e-999',
  '0',
  '1',
  '0.1',
  '0.10000000000000001',
];
const REPEATS = ['1.0', '1e0', '10e998', '1234567890123456789e-2', '-0', '0.0', '0.100'];

async function written(rows) {
  const target = scratch().path('out.ndjson');
  await rows.toFile(target);
  return readFileSync(target, 'utf8');
}

describe.each([CUTS[0], CUTS[1], CUTS[2]])('with %o', (cut) => {
  test.each(['#', '[#]', '{"b":[{"c":#}]}'])('numbers in %s are compared by their exact value', async (shape) => {
    const lines = (numbers) => numbers.map((number) => `{"a":${shape.replace('#', number)}}`);
    const rows = from(fileOf(joined(lines([...DIFFERENT, ...REPEATS]))), cut).ndjson();
    const expected = lines(DIFFERENT).map((line) => JSON.parse(line));
    for (const kept of [rows.distinct(), rows.distinct('a'), rows.select(['a']).skip(0).distinct()]) {
      expect(await kept.toArray()).toStrictEqual(expected);
      expect(await written(kept)).toBe(joined(lines(DIFFERENT)));
    }
    const [count, values] = await rows.fork(
      (all) => all.distinct().count(),
      (all) => all.toArray(),
    );
    expect([count, values.slice(0, count)]).toStrictEqual([DIFFERENT.length, expected]);
    const groups = rows.summarize({}, { by: 'a' });
    expect(await groups.toArray()).toStrictEqual(expected);
    expect(await groups.distinct().count()).toBe(DIFFERENT.length);
    const [{ kinds }] = await rows.summarize({ kinds: ['distinct', 'a'] }).toArray();
    expect(kinds).toBe(DIFFERENT.length - Number(shape === '#'));
    if (shape !== '#') expect((await rows.countBy('a')).size).toBe(DIFFERENT.length);
  });

  test('summarize gives a key back as it was', async () => {
    const keys = ['[1e20]', '[200000000000000000000]', '{"b":1e999}', '[12345678901234567.89]', '1e999', '[1.5]'];
    const text = joined(keys.map((key) => `{"k":${key}}`));
    const groups = (options) => from(fileOf(text), cut).ndjson(options).summarize({}, { by: 'k' });
    expect(await written(groups())).toBe(text);
    const plain = keys.map((key) => ({ k: JSON.parse(key) }));
    expect(await groups().toArray()).toStrictEqual(plain.with(1, { k: [200000000000000000000n] }));
    expect(await groups({ bigIntegers: 'number' }).toArray()).toStrictEqual(plain);
  });

  test('NaN and Infinity are not null', async () => {
    const lines = ['NaN', 'Infinity', '-Infinity', 'null', 'NaN'].map((number) => `{"k":[${number}]}`);
    const parsed = from(fileOf(joined(lines)), cut).ndjson({ allowNaN: true });
    const expected = [Number.NaN, Infinity, -Infinity, null].map((number) => ({ k: [number] }));
    for (const rows of [parsed, parsed.map((row) => row)]) {
      expect(await rows.distinct().toArray()).toStrictEqual(expected);
      expect(await rows.summarize({}, { by: 'k' }).toArray()).toStrictEqual(expected);
      expect([...(await rows.countBy('k')).keys()]).toEqual(['[NaN]', '[Infinity]', '[-Infinity]', '[null]']);
      const directory = scratch().path('parts');
      await rows.toPartitions(directory, { by: 'k', format: 'ndjson' });
      expect(readdirSync(directory).length).toBe(4);
    }
  });
});

test('keys are exact without the kernel', async () => {
  const script = `import { from } from 'seamline';
    const rows = from(process.argv[1]).ndjson();
    console.log(await rows.distinct('a').count(), await rows.summarize({}, { by: 'a' }).count());`;
  const file = fileOf(joined([...DIFFERENT, ...REPEATS].map((number) => `{"a":${number}}`)));
  const { stdout } = await runScript(`delete globalThis.WebAssembly; ${script}`, [], file);
  expect(stdout).toBe(`${DIFFERENT.length} ${DIFFERENT.length}\n`);
});

test('every spelling of a double is normalized as String() writes it', () => {
  const property = fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (number) => {
    const padded = number.toExponential().replace(/(\.\d+)?e/, (_, fraction = '.') => `${fraction}00E`);
    expect([normalizeNumeral(padded), isRoundedOff(padded)]).toEqual([String(number), false]);
  });
  fc.assert(property, propertyOptions(1000));
});

describe.each([0, 2])('with %i workers', (workers) => {
  test.each([500, 2000, 100_000])('a row that is nested %i deep is kept', async (depth) => {
    const deep = `${'[{"b":'.repeat(depth / 2)}1${'}]'.repeat(depth / 2)}`;
    const lines = [3, 2, 1].map((n) => `{"n":${n},"a":${n === 2 ? deep : n}}`);
    const rows = from(fileOf(joined(lines)), { workers, chunkSize: 16 }).ndjson();
    const pipelines = [
      rows.distinct(),
      rows.distinct('a'),
      rows.top(3, 'n'),
      rows.select(['n', 'a']),
      rows.where({ n: { gt: 0 } }),
      rows.summarize({}, { by: ['n', 'a'] }),
    ];
    for (const pipeline of pipelines) expect((await pipeline.toArray()).map(stringifyJson)).toEqual(lines);
    expect(await written(rows.distinct())).toBe(joined(lines));
    expect((await rows.countBy('a')).get(deep)).toBe(1);
  });
});
