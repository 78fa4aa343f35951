import { readFileSync } from 'node:fs';
import { PassThrough, Readable, Transform, Writable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { from, fromValues } from 'seamline';
import { expect, test } from 'vitest';
import { instances, throwAt } from '../fixtures/jobs/jobs.js';
import { fileOf, joined, numbered, scratch } from '../support/files.js';
import { outcome, rejection, until } from '../support/runs.js';

const ROWS = numbered(3000, (id) => ({ id, kind: `k${id % 3}`, user: { name: `u${id % 7}` } }));
const never = () => new Promise(() => {});

function counting(isAsync) {
  const state = { pulled: 0, isClosed: false };
  function* numbers() {
    try {
      for (;;) yield ++state.pulled;
    } finally {
      state.isClosed = true;
    }
  }
  async function* slowNumbers() {
    yield* numbers();
  }
  return { state, values: isAsync ? slowNumbers() : numbers() };
}

test('values come as they are, from any iterable', async () => {
  const values = [null, undefined, '', 'a\nb', Buffer.from('x\n'), 0, 7n, new Date(0), new Map(), [1], () => {}];
  async function* slowly() {
    yield* values;
  }
  for (const source of [values, new Set(values), values.values(), slowly(), ReadableStream.from(values)]) {
    const given = await fromValues(source).toArray();
    expect(given.map((value, index) => value === values[index])).toEqual(values.map(() => true));
  }
  expect(await fromValues(Readable.from(ROWS)).toArray()).toEqual(ROWS);
  expect(await fromValues([]).toArray()).toEqual([]);
});

test.each([
  (rows) => rows.count(),
  (rows) =>
    rows
      .where({ kind: 'k1', id: { gt: 100 } })
      .select(['id', 'user.name'])
      .toArray(),
  (rows) => rows.summarize({ rows: 'count', sum: ['sum', 'id'] }, { by: 'kind' }).toArray(),
  (rows) => rows.distinct('user.name').top(3, 'id').toArray(),
  (rows) => rows.countBy('kind'),
  (rows) => rows.stats('id', { by: 'kind' }),
  (rows) => rows.skip(5).take(7).batch(3).toArray(),
  (rows) => rows.fold(0, (sum, { id }) => sum + id).reduce((a, b) => a + b, 0),
  (rows) =>
    rows
      .located()
      .map(({ line, value }) => [line, value.id], { concurrency: 3 })
      .toArray(),
  (rows) => rows.through(() => new PassThrough({ objectMode: true })).toArray(),
  (rows) =>
    rows.fork(
      (all) => all.count(),
      (all) => all.where({ kind: 'k2' }).take(2).toArray(),
    ),
  (rows) => from(rows).ndjson().toArray(),
  (rows) => rows.toReadable().toArray(),
  ...['out.csv', 'out.ndjson'].map((name) => async (rows) => {
    const path = scratch().path(name);
    await rows.toFile(path);
    return readFileSync(path, 'utf8');
  }),
  async (rows) => {
    const directory = scratch();
    await rows.toPartitions(directory.path(), { by: 'kind', format: 'ndjson' });
    return directory.list().map((name) => readFileSync(directory.path(name), 'utf8'));
  },
])('%s gives what it does for the same rows in a file', async (finish) => {
  const file = fileOf(joined(ROWS.map((row) => JSON.stringify(row))));
  expect(await finish(fromValues(ROWS, { workers: 2 }))).toEqual(await finish(from(file).ndjson()));
});

test('a string is a value for a JSON writer, and a line for the stages and the writer of text', async () => {
  const written = async (values, format) => (await fromValues(values).toReadable({ format }).toArray()).join('');
  expect(await written(['a', '1', null], 'ndjson')).toBe('"a"\n"1"\nnull\n');
  expect(JSON.parse(await written(['a', '1', null], 'json'))).toEqual(['a', '1', null]);
  expect(await written(['a', Buffer.from('b')], 'text')).toBe('a\nb\n');
  const lines = fromValues(['{"a":1}', Buffer.from('{"a":2}'), '{"b":3}']);
  expect(await lines.contains('"a"').ndjson().toArray()).toEqual([{ a: 1 }, { a: 2 }]);
  expect(
    await from(fromValues(['a,b', '1,2']))
      .csv()
      .toArray(),
  ).toEqual([{ a: '1', b: '2' }]);
});

test('an error has the number of its value, also in a job, and the value as its record', async () => {
  const { records, error } = await outcome(fromValues(numbered(5)).apply(throwAt, 'line 3'));
  expect(records).toHaveLength(2);
  expect(error).toMatchObject({ code: 'ERR_STAGE', line: 3, file: undefined, record: Buffer.from('line 3') });
  const bad = [];
  const onError = ({ line, record }) => bad.push([line, `${record}`]);
  const result = await fromValues([{ a: 'x' }, { a: 1 }, null, { a: 'y' }], { onError })
    .map(({ a }) => a.trim())
    .forEach(() => {});
  expect(bad).toEqual([
    [2, '{"a":1}'],
    [3, 'null'],
  ]);
  expect(result).toMatchObject({ totalLines: 4, skipped: 2, stoppedEarly: false });
  const limited = fromValues(['1', 'x', 'y'], { onError: 'skip', maxErrors: 1 }).ndjson();
  expect(await outcome(limited)).toMatchObject({ records: [1], error: { line: 3 } });
});

test('the results of a job are cloned, as they are for a file', async () => {
  const lines = numbered(3);
  expect(await fromValues(lines).apply(instances).toArray()).toStrictEqual(
    await from(fileOf(joined(lines)))
      .text()
      .apply(instances)
      .toArray(),
  );
});

test('fromLine and toLine count values', async () => {
  const { state, values } = counting(false);
  const located = await fromValues(values, { fromLine: 3, toLine: 4 }).located().toArray();
  expect(located.map(({ line, value }) => [line, value])).toEqual([
    [3, 3],
    [4, 4],
  ]);
  expect(state).toEqual({ pulled: 4, isClosed: true });
});

test('what the source throws ends the run after the values before it', async () => {
  const thrown = new Error('boom');
  async function* failing() {
    yield* [1, 2];
    throw thrown;
  }
  const { records, error } = await outcome(fromValues(failing(), { onError: 'skip' }).batch(5));
  expect(records).toEqual([[1, 2]]);
  expect(error).toBe(thrown);
});

test.each([false, true])('a value is pulled only when the sink has taken the last (async: %s)', async (isAsync) => {
  const { state, values } = counting(isAsync);
  const result = await fromValues(values)
    .take(50)
    .forEach(async (value) => {
      await turn();
      expect(state.pulled).toBe(value);
    });
  expect(state).toEqual({ pulled: 50, isClosed: true });
  expect(result).toMatchObject({ totalLines: 50, stoppedEarly: true });
});

test.each([false, true])('a break, a failure and an abort close the iterator (async: %s)', async (isAsync) => {
  const [left, failed, aborted, stuck] = numbered(4, () => counting(isAsync));
  for await (const _ of fromValues(left.values)) break;
  await rejection(fromValues(failed.values).forEach((value) => value.trim()));
  const abortSoon = () => ({ signal: AbortSignal.timeout(30) });
  await rejection(fromValues(aborted.values, abortSoon()).count());
  await rejection(fromValues(stuck.values, abortSoon()).forEach(never));
  for (const { state } of [left, failed, aborted, stuck]) expect(state.isClosed).toBe(state.pulled > 0);
  expect(left.state.pulled * failed.state.pulled).toBeGreaterThan(0);
});

test('a source that has gone quiet has its values delivered, and is closed by an abort', async () => {
  const node = new PassThrough({ objectMode: true });
  node.write('a');
  let isCancelled = false;
  const web = new ReadableStream({ start: (stream) => stream.enqueue('a'), cancel: () => (isCancelled = true) });
  async function* stuck() {
    yield 'a';
    await never();
  }
  for (const source of [node, web, stuck()]) {
    const controller = new AbortController();
    const written = [];
    const output = new Writable({ write: (chunk, _, done) => done(null, written.push(chunk)) });
    const bytes = new Transform({ transform: (chunk, _, done) => done(null, chunk) });
    const failure = rejection(fromValues(source, { signal: controller.signal }).through(bytes).to(output));
    await until(() => written.join('') === 'a\n');
    controller.abort();
    expect(await failure).toMatchObject({ name: 'AbortError' });
  }
  expect([node.destroyed, isCancelled]).toEqual([true, true]);
});

test('an array can be read again, but not a generator', async () => {
  const [again, once] = [fromValues([1]), fromValues([1].values())];
  expect([await again.count(), await again.count(), await once.count()]).toEqual([1, 1, 1]);
  await expect(once.count()).rejects.toThrow('has been read already');
});

test.each([
  ...Object.entries({ checkpoint: 'state', follow: true, encoding: 'utf-8', delimiter: ',', start: 1 }).map(
    ([name, value]) => [() => fromValues([], { [name]: value }), `${name} cannot be used with fromValues()`],
  ),
  [() => fromValues([], { onErorr: 'skip' }), 'Did you mean'],
  ...['a.log', Buffer.from('a'), null, {}, function* () {}].map((value) => [
    () => fromValues(value),
    'The first argument of fromValues() must be',
  ]),
  [() => fromValues(['a,b']).csv(), 'csv() finds records in bytes'],
  [() => fromValues(from(fileOf('a\n'), { checkpoint: scratch().path('state') })), 'a pipeline in fromValues()'],
])('refusal %#', async (create, message) => {
  const error = await rejection(create().count());
  expect(error).toBeInstanceOf(TypeError);
  expect(error.message).toContain(message);
});
