import { PassThrough } from 'node:stream';
import { from, parallel } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf } from '../support/files';
import { rejection } from '../support/runs';

const rows = () => from(fileOf('{"id":1}\n')).ndjson();
const ARGUMENTS = {
  text: () => [],
  where: () => [{ id: 1 }],
  select: () => [['id']],
  located: () => [],
  through: () => [() => new PassThrough({ objectMode: true })],
  fold: () => [0, (sum) => sum],
  apply: () => [(given) => given, {}],
  take: () => [1],
  skip: () => [0],
  distinct: () => ['id'],
  batch: () => [2],
  explain: () => [],
  count: () => [],
  toArray: () => [],
  reduce: () => [(sum) => sum, 0],
  countBy: () => ['id'],
  forEach: () => [() => {}],
};

async function call(method, surplus) {
  const start = method === 'text' ? from(fileOf('a\n')) : rows();
  const result = start[method](...ARGUMENTS[method](), surplus);
  return result.count ? result.count() : result;
}

test.each(Object.keys(ARGUMENTS))('%s refuses an option or an argument that it does not take', async (method) => {
  const error = await rejection(call(method, { keep: 'last' }));
  expect(error).toBeInstanceOf(TypeError);
  expect(error.message).toMatch(new RegExp(`^${method}\\(\\w*\\) has no option "keep"`));
  await expect(call(method, 'name')).rejects.toThrow('takes no further argument, but was given "name"');
  for (const nothing of [undefined, {}]) await call(method, nothing);
});

test('so does a stage in a job, or in a branch', async () => {
  const job = parallel(import.meta.url, (given) => given.select(['id'], { as: 'x' }));
  await expect(rows().apply(job).count()).rejects.toThrow('select() has no option "as"');
  await expect(rows().fork((branch) => branch.take(1, { last: true }).count())).rejects.toThrow('no option "last"');
});

test('options of writing are refused where the values themselves are passed on', async () => {
  const stream = new PassThrough({ objectMode: true }).resume();
  await expect(rows().to(stream, { columns: ['id'] })).rejects.toThrow('columns has no effect');
  await expect(rows().toReadable({ bom: true }).toArray()).rejects.toThrow('bom has no effect');
  await expect(rows().toReadable({ fromat: 'csv' }).toArray()).rejects.toThrow('Did you mean "format"?');
  await expect(from('a.log', { follow: { from: { lastLines: 1, bytes: 2 } } }).count()).rejects.toThrow('"bytes"');
});
