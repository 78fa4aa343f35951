import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, joined, scratch } from '../support/files';
import { CUTS, propertyOptions } from '../support/runs';

const STATUS = 'attributes.http.status_code';
const SPANS = [
  '{"id":1,"attributes":{"http.status_code":500}}',
  '{"id":2,"attributes":{"http":{"status_code":200},"http.status_code":500}}',
  '{"id":3,"attributes.http":{"status_code":500}}',
  '{"id":4,"attributes":{"http":{"method":"GET"},"http.status_code":404}}',
  '{"id":5,"attributes":{"http":{"status_code":null},"http.status_code":500}}',
];

test.each(CUTS)('every stage and sink reaches a key that holds dots, with %o', async (cut) => {
  const parsed = from(fileOf(joined(SPANS)), cut).ndjson();
  for (const rows of [parsed, parsed.map((row) => row)]) {
    const ids = async (pipeline) => (await pipeline.toArray()).map(({ id }) => id);
    expect(await ids(rows.where({ [STATUS]: 500 }))).toEqual([1, 3]);
    expect(await ids(rows.distinct(STATUS))).toEqual([1, 2, 4, 5]);
    expect(await ids(rows.top(3, STATUS))).toEqual([1, 3, 4]);
    expect(Object.fromEntries(await rows.countBy(STATUS))).toEqual({ 500: 2, 200: 1, 404: 1, null: 1 });
    expect(await rows.summarize({ sum: ['sum', STATUS] }).toArray()).toEqual([{ sum: 1604 }]);
    const groups = rows.summarize({ rows: 'count' }, { by: 'attributes.http' });
    expect(await groups.where({ [STATUS]: 500 }).count()).toBe(1);
    const target = scratch().path('out.csv');
    await rows.toFile(target, { columns: ['id', STATUS] });
    expect(readFileSync(target, 'utf8')).toBe(`id,${STATUS}\n1,500\n2,200\n3,500\n4,404\n5,\n`);
  }
});

test('a name means its own key, then its plain path, then the longest keys first', async () => {
  const pathsOf = ([part, ...rest]) =>
    rest.length === 0
      ? [[part]]
      : pathsOf(rest)
          .flatMap(([key, ...keys]) => [
            [`${part}.${key}`, ...keys],
            [part, key, ...keys],
          ])
          .sort((a, b) => b[0].length - a[0].length);
  const names = fc.array(fc.constantFrom('a', 'b', '0'), { minLength: 2, maxLength: 5 });
  const choices = fc.array(fc.array(fc.nat(), { maxLength: 3 }), { minLength: 1, maxLength: 12 });
  const property = fc.asyncProperty(names, choices, fc.constantFrom(40, 1e6), async (parts, taken, chunkSize) => {
    const [own, ...others] = pathsOf(parts);
    const paths = [own, others.pop(), ...others];
    const ranks = taken.map((numbers) => numbers.map((number) => number % paths.length));
    const lines = ranks.map((ranksOfRow) => {
      const row = {};
      for (const rank of ranksOfRow) {
        let parent = row;
        for (const key of paths[rank].slice(0, -1)) {
          parent[key] ??= {};
          parent = parent[key];
        }
        parent[paths[rank].at(-1)] = rank;
      }
      return JSON.stringify(row, (_, value) => (Object.keys(value).join() === '0' ? [value[0]] : value));
    });
    const name = parts.join('.');
    const expected = ranks.map((ranksOfRow) => ({ [name]: ranksOfRow.length > 0 ? Math.min(...ranksOfRow) : null }));
    const rows = from(fileOf(joined([...lines, ...lines])), { chunkSize, workers: 0, onWarning() {} }).ndjson();
    for (const source of [rows, rows.map((row) => row)])
      expect(await source.select([name]).toArray()).toEqual([...expected, ...expected]);
  });
  await fc.assert(property, propertyOptions(150));
});
