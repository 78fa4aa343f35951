import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, joined, numbered } from '../support/files';

const linesOf = (tag, keys) => numbered(3000, (number) => `${(number * number) % keys},${tag}${number}`);
const parts = [linesOf('a', 701), linesOf('b', 1009)];
const firstOfEach = (lines) =>
  lines.filter((line, index) => lines.findIndex((other) => parseInt(other, 10) === parseInt(line, 10)) === index);

test.each([0, 1, 3])(
  'with %i workers, the keys that a thread keeps hide no row of any run or branch',
  async (workers) => {
    const files = parts.map((lines) => fileOf(joined(['key,tag', ...lines])));
    const rows = from(files, { workers, chunkSize: 2048 }).csv();
    const textsOf = (found) => found.map(({ key, tag }) => `${key},${tag}`);
    const expected = firstOfEach(parts.flat());
    for (let run = 0; run < 2; run++) expect(textsOf(await rows.distinct('key').toArray())).toEqual(expected);
    const branches = await rows.fork(
      (all) => all.distinct('key').toArray(),
      (all) =>
        all
          .where({ tag: { contains: 'b' } })
          .distinct('key')
          .toArray(),
    );
    expect(branches.map(textsOf)).toEqual([expected, firstOfEach(parts[1])]);
    const unordered = from(files, { workers, chunkSize: 2048, ordered: false }).csv();
    expect(await unordered.distinct('key').count()).toBe(expected.length);
  },
);

test('long keys that differ only after their start stay apart', async () => {
  const keys = numbered(40_000, (number) => `${'k'.repeat(16 + (number % 3) * 9)}${(number * 7) % 12_001}`);
  const rows = from(fileOf(joined(['key,tag', ...keys.map((key) => `${key},x`)])), { readSize: 16_384 }).csv();
  expect((await rows.distinct('key').toArray()).map(({ key }) => key)).toEqual([...new Set(keys)]);
  const wanted = new Set(keys.slice(0, 5000));
  expect(await rows.where({ key: [...wanted] }).count()).toBe(keys.filter((key) => wanted.has(key)).length);
});

test.each([0, 1])('with %i workers, repeats after a long run of new keys are still dropped', async (workers) => {
  const keys = numbered(150_000, (number) => `k${number}`);
  const file = fileOf(joined(['key,tag', ...[...keys, ...keys.slice(0, 50_000)].map((key) => `${key},x`)]));
  const rows = await from(file, { workers, chunkSize: 256 * 1024 })
    .csv()
    .distinct('key')
    .toArray();
  expect(rows.map(({ key }) => key).join()).toBe(keys.join());
});
