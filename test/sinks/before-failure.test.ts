import { Writable } from 'node:stream';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { fileOf } from '../support/files';
import { CUTS, outcome, rejection } from '../support/runs';

/** Each sink adds the ids that it is given to `ids`. */
const SINKS = {
  forEach: (rows, ids) => rows.forEach(({ id }) => ids.push(id)),
  toBatches: (rows, ids) => rows.toBatches((batch) => ids.push(...batch.map(({ id }) => id)), { size: 100 }),
  'for await': async (rows, ids) => {
    for await (const { id } of rows) ids.push(id);
  },
  'to, as NDJSON': (rows, ids) => rows.to(slowStream(ids), { format: 'ndjson' }),
  'to, as CSV': (rows, ids) => rows.to(slowStream(ids), { format: 'csv' }),
  'to, after distinct': (rows, ids) => rows.distinct().to(slowStream(ids), { format: 'ndjson' }),
};

const ENDINGS = [
  ['the first bad record', {}, 2, [1]],
  ['maxErrors 0', { onError: 'skip', maxErrors: 0 }, 2, [1]],
  ['maxErrors 1', { onError: 'skip', maxErrors: 1 }, 5, [1, 2, 3]],
  ['maxErrors 1 with a hook', { onError: () => {}, maxErrors: 1 }, 5, [1, 2, 3]],
];

function slowStream(ids) {
  return new Writable({
    write(chunk, _, done) {
      ids.push(...(`${chunk}`.match(/\d+/g) ?? []).map(Number));
      nextTurn().then(() => done());
    },
  });
}

describe.each(Object.entries(SINKS))('%s has every earlier record', (_, sink) => {
  const read = (options) => from(fileOf('{"id":1}\nx\n{"id":2}\n{"id":3}\ny\n{"id":4}\n'), options);

  test.each(ENDINGS)('when the run ends at %s', async (_, options, line, expected) => {
    for (const cut of CUTS) {
      const ids = [];
      const error = await rejection(sink(read({ ...cut, ...options }).ndjson(), ids));
      expect({ ids, line: error.line }, JSON.stringify(cut)).toEqual({ ids: expected, line });
    }
  });

  test.each(ENDINGS)('in each branch of a fork that ends at %s', async (_, options, line, expected) => {
    const ids = [[], [], []];
    const [first, ...inner] = ids.map((own) => (rows) => sink(rows, own));
    const trunk = read(options).ndjson();
    const error = await rejection(trunk.fork(first, (rows) => rows.fork(...inner)));
    expect({ ids, line: error.line }).toEqual({ ids: [expected, expected, expected], line });
  });

  test.each(ENDINGS)('in a branch that itself ends at %s', async (_, options, line, expected) => {
    const ids = [];
    const error = await rejection(read(options).fork((lines) => sink(lines.ndjson(), ids)));
    expect({ ids, line: error.line }).toEqual({ ids: expected, line });
  });
});

test('a record that is skipped does not cut a batch short', async () => {
  const read = () => from(fileOf('1\nx\n2\n3\ny\n4\n'), { onError: 'skip', maxErrors: 2 });
  const batch = (lines) => lines.ndjson().batch(3).toArray();
  expect(await batch(read())).toEqual([[1, 2, 3], [4]]);
  expect(await read().fork(batch)).toEqual([[[1, 2, 3], [4]]]);
});

test.each([{}, { onError: 'skip', maxErrors: 0 }])(
  'a short batch does not satisfy take(), with %j',
  async (options) => {
    for (const cut of CUTS) {
      const read = () => from(fileOf('1\n2\n3\nx\n4\n'), { ...cut, ...options }).ndjson();
      const error = { line: 4 };
      const spread = (batches) => batches.flatMap(async (batch) => [...batch], { concurrency: 4 });
      expect(await outcome(read().batch(7).take(1))).toMatchObject({ records: [[1, 2, 3]], error });
      expect(await outcome(spread(read().batch(7)).take(2))).toMatchObject({ records: [1, 2], error });
      expect(await outcome(spread(read().batch(2)).take(2))).toEqual({ records: [1, 2] });
      expect(await outcome(read().batch(3).take(1))).toEqual({ records: [[1, 2, 3]] });
      const batches = read().batch(7);
      expect(await rejection(batches.fork((branch) => branch.take(1).count()))).toMatchObject(error);
    }
  },
);

test('a batch is delivered although an earlier bad record waits behind slow calls', async () => {
  const rows = from(fileOf('1\n2\nx\n3\ny\n'), { onError: 'skip', maxErrors: 1 }).ndjson();
  const slowly = rows.batch(2).map((batch) => sleep(20, batch), { concurrency: 4 });
  expect(await outcome(slowly)).toMatchObject({ records: [[1, 2], [3]], error: { line: 5 } });
});
