import { text } from 'node:stream/consumers';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { resolveOptions } from '../../src/pipeline/config/options';
import { createPlan } from '../../src/pipeline/planning/plan';
import { describeSerialization } from '../../src/sinks/formats/format';
import { fileOf, joined, numbered } from '../support/files';

const CUTS = [{ workers: 0 }, { chunkSize: 200, workers: 0, concurrency: 4 }, { chunkSize: 200, workers: 2 }];
const COUNT = 40;
const scoreOf = (id) => (id * 7) % COUNT;

const INPUTS = {
  JSON: {
    lines: numbered(COUNT, (id) => `{"id":${id},"2024":1.50,"k":${id % 9},"s":${scoreOf(id)}.0,"t":"\\u00e9\\n${id}"}`),
    read: (lines) => lines.ndjson(),
  },
  'selected JSON': {
    lines: numbered(COUNT, (id) => `{"id": ${id}, "k": ${id % 9}, "s": ${scoreOf(id)}e0, "o": {"a": [1.10]}}`),
    read: (lines) => lines.ndjson().select(['s', 'o', 'k', 'o.a']),
  },
  'typed CSV': {
    header: 'id;2024;k;s;day;ok;note',
    lines: numbered(COUNT, (id) => `${id};1,50;${id % 9};${scoreOf(id)},5;2024-01-${10 + (id % 9)};t;"a;""${id}"""`),
    read: (lines) =>
      lines.csv({ decimal: ',', columns: { s: 'number', day: 'date', ok: 'boolean' }, otherColumns: 'keep' }),
  },
  'arrays of several widths': {
    lines: numbered(COUNT, (id) => `${id % 9},${scoreOf(id)}${',x'.repeat(id % 7 === 0 ? 2 : 1)}`),
    read: (lines) => lines.csv({ header: false, separator: ',' }),
    fields: [0, 1],
  },
};

describe.each(Object.entries(INPUTS))('rows of %s', (_, { header, lines, read, fields: [key, score] = ['k', 's'] }) => {
  const ids = numbered(COUNT, (id) => id);
  const STAGES = {
    take: [(rows) => rows.take(31), ids.slice(0, 31)],
    skip: [(rows) => rows.skip(5).take(30), ids.slice(5, 35)],
    distinct: [(rows) => rows.distinct(key), ids.slice(0, 9)],
    'whole distinct': [(rows) => rows.distinct(), ids],
    top: [(rows) => rows.top(12, score), ids.toSorted((a, b) => scoreOf(b) - scoreOf(a)).slice(0, 12)],
  };
  const contentOf = (chosen) => joined([...(header ? [header] : []), ...chosen.map((id) => lines[id - 1])]);
  const open = (chosen, cut) => read(from(fileOf(contentOf(chosen)), { ...cut, onWarning() {} }));

  test.each(Object.entries(STAGES))('are written after %s as if nothing stood between', async (_, [stage, kept]) => {
    for (const format of ['csv', 'ndjson']) {
      const expected = await text(open(kept).toReadable({ format }));
      for (const cut of CUTS) expect(await text(stage(open(ids, cut)).toReadable({ format }))).toBe(expected);
    }
    const values = await open(kept).toArray();
    for (const cut of CUTS) expect(await stage(open(ids, cut)).toArray()).toEqual(values);
  });

  test.each(Object.entries(STAGES))('are parsed on any thread before %s and a writer', (_, [stage]) => {
    const sink = { name: 'a writer', reducer: describeSerialization({ format: 'csv' }) };
    const { head, load } = createPlan(stage(open([])).steps, sink, resolveOptions({}, 'from()'));
    expect([head[0].kind, load]).toEqual([open([]).steps[0].kind, 'heavy']);
  });
});

test('typed cells are written by the kernel as the plain writer writes them', async () => {
  const cells = ['-0', '1e21', '-1,5', '0,0000001', '007', ''];
  const row = (id) =>
    `${cells[id % 6]};${id % 2 ? '0001-01-01 12:00' : '2024-02-29'};${id % 3 ? 'no' : 't'};-${id}${'9'.repeat(20)}`;
  const columns = { n: 'number', day: 'date', ok: 'boolean', big: 'bigint' };
  const rows = from(fileOf(joined(['n;day;ok;big', ...numbered(20_000, row)]))).csv({ decimal: ',', columns });
  for (const options of [{ format: 'csv' }, { format: 'csv', nullAs: 'false' }, { format: 'ndjson' }])
    expect(await text(rows.toReadable(options))).toBe(await text(rows.filter(Boolean).toReadable(options)));
});
