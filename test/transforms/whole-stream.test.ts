import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { bytesOfLines, fileOf, joined, numbered, scratch } from '../support/files';
import { propertyOptions, rejection, seededRandom } from '../support/runs';

const quiet = { onWarning() {} };
const cuts = fc.record({ chunkSize: fc.constantFrom(32, 200, 1e6), workers: fc.constantFrom(0, 0, 0, 2) });
const rowLists = fc.array(
  fc.record({
    k: fc.constantFrom('a', 'b', 'é"', 'k'.repeat(20), ''),
    j: fc.constantFrom('x', 'y', ''),
    n: fc.oneof(
      fc.integer({ min: -8, max: 8 }).map((quarters) => quarters / 4),
      fc.constant(null),
    ),
    t: fc.constantFrom('2024-04-03T10:15:00Z', '2024-04-03T12:59:59+02:00', '1969-12-31T23:30:00Z', ''),
  }),
  { minLength: 1, maxLength: 40, size: 'max' },
);

/** The same rows as spans of JSON, as spans of CSV, and as objects. */
function sourcesOf(directory, rows, options) {
  const cells = (row) => Object.values(row).map((cell) => `"${String(cell ?? '').replace('"', '""')}"`);
  const json = from(directory.write('rows.ndjson', joined(rows.map((row) => JSON.stringify(row)))), {
    ...quiet,
    ...options,
  });
  const csv = from(directory.write('rows.csv', joined(['k,j,n,t,id', ...rows.map(cells)])), { ...quiet, ...options });
  return [json.ndjson(), csv.csv(), json.text().ndjson(), json.ndjson().map((row) => row)];
}

function holdsAgainstArrays(arbitrary, check) {
  const directory = scratch();
  const property = fc.asyncProperty(rowLists, cuts, arbitrary, async (list, options, given) => {
    const rows = list.map((row, id) => ({ ...row, id }));
    for (const source of sourcesOf(directory, rows, options)) await check(source, rows, given);
  });
  return fc.assert(property, propertyOptions(10));
}

const idsOf = (rows) => rows.map(({ id }) => Number(id));
const TEN = new Date('2024-04-03T10:15:00Z');

test('comparisons keep what array code keeps', () => {
  const conditions = fc.constantFrom(
    [{ n: { gt: 0 } }, ({ n }) => n > 0],
    [{ n: { gte: -0.5, lt: 1 } }, ({ n }) => n !== null && n >= -0.5 && n < 1],
    [{ n: { lte: 0n, not: -1 } }, ({ n }) => n !== null && n <= 0 && n !== -1],
    [{ n: { gt: -Infinity, lt: -1 }, j: 'x' }, ({ n, j }) => n < -1 && j === 'x'],
    [{ k: { lt: 'b' } }, ({ k }) => k === 'a'],
    [{ k: { not: ['a', 'b'] } }, ({ k }) => k !== 'a' && k !== 'b'],
    [{ k: { contains: ['"', 'kk'] } }, ({ k }) => k.length > 1],
    [{ k: { matches: /^.?$/g } }, ({ k }) => k.length === 1],
    [{ t: { gt: TEN } }, ({ t }) => new Date(t) > TEN],
  );
  return holdsAgainstArrays(conditions, async (source, rows, [where, keeps]) => {
    expect(idsOf(await source.where(where).toArray())).toEqual(idsOf(rows.filter(keeps)));
  });
});

test('top gives what a stable sort gives', () =>
  holdsAgainstArrays(
    fc.tuple(fc.constantFrom(0, 1, 3, Infinity), fc.boolean(), fc.constantFrom('n', 't')),
    async (source, rows, [count, ascending, field]) => {
      const score = (row) => (field === 'n' ? row.n : Date.parse(row.t)) * (ascending ? 1 : -1);
      const sorted = rows.filter((row) => row[field] !== null && row[field] !== '').sort((a, b) => score(a) - score(b));
      expect(idsOf(await source.top(count, field, { ascending }).toArray())).toEqual(idsOf(sorted.slice(0, count)));
    },
  ));

test('distinct keeps the first of each combination', () =>
  holdsAgainstArrays(fc.constantFrom(['k'], ['j', 'n'], ['k', 'j', 't']), async (source, rows, fields) => {
    const firsts = rows.filter(
      (row) => rows.find((other) => fields.every((field) => other[field] === row[field])) === row,
    );
    expect(idsOf(await source.distinct(fields).toArray())).toEqual(idsOf(firsts));
    expect(await source.select(fields).distinct().count()).toBe(firsts.length);
  }));

test('summarize gives what grouping arrays gives', () => {
  const hour = { field: 't', every: 'hour' };
  const keyOf = (row, by) =>
    by === hour ? ['t', row.t ? new Date(new Date(row.t).setUTCMinutes(0, 0)) : null] : [by, row[by]];
  const measures = {
    rows: 'count',
    sum: ['sum', 'n'],
    min: ['min', 'n'],
    mean: ['mean', 'n'],
    kinds: ['distinct', 'j'],
    median: ['p50', 'n'],
  };
  return holdsAgainstArrays(fc.constantFrom([], ['k'], [hour], ['j', hour, 'k']), async (source, rows, by) => {
    const groups = new Map();
    const keysOf = (row) => Object.fromEntries(by.map((key) => keyOf(row, key)));
    for (const row of rows)
      groups.set(JSON.stringify(keysOf(row)), [...(groups.get(JSON.stringify(keysOf(row))) ?? []), row]);
    const expected = Array.from(groups.values(), (group) => {
      const numbers = group.flatMap(({ n }) => n ?? []).sort((a, b) => a - b);
      const sum = numbers.reduce((total, n) => total + n, 0);
      return {
        ...keysOf(group[0]),
        rows: group.length,
        sum,
        min: numbers[0] ?? null,
        mean: numbers.length > 0 ? sum / numbers.length : null,
        kinds: new Set(group.flatMap(({ j }) => j || [])).size,
        median: numbers[Math.ceil(numbers.length / 2) - 1] ?? null,
      };
    });
    expect((await source.summarize(measures, { by }).toArray()).map(Object.entries)).toEqual(
      expected.map(Object.entries),
    );
  });
});

test('percentiles are within 1% of the nearest rank, and the same at every cut', async () => {
  const random = seededRandom(3);
  const numbers = numbered(20_000, () => (random() - 0.2) * 10 ** (random() * 6 - 3));
  const file = fileOf(joined(numbers.map((n) => `{"n":${n}}`)));
  const measures = Object.fromEntries(numbered(99, (rank) => [`p${rank}`, [`p${rank}`, 'n']]));
  const [[whole], [cut]] = await Promise.all(
    [{}, { chunkSize: 5000, workers: 2 }].map((options) => from(file, options).ndjson().summarize(measures).toArray()),
  );
  numbers.sort((a, b) => a - b);
  expect(cut).toEqual(whole);
  expect(Math.max(...numbered(99, (rank) => Math.abs(whole[`p${rank}`] / numbers[rank * 200 - 1] - 1)))).toBeLessThan(
    0.01,
  );
});

test('groups too many for a thread to keep are summarized whole', async () => {
  const file = fileOf(bytesOfLines('a,b,n', 500_000, (row) => `${row % 500},${row % 499},${row % 7}`));
  const groups = from(file, { workers: 1, chunkSize: 2 ** 20 })
    .csv()
    .summarize({ rows: 'count', top: ['p99', 'n'], kinds: ['distinct', 'n'] }, { by: ['a', 'b'] });
  const again = groups.summarize({
    groups: 'count',
    rows: ['sum', 'rows'],
    kinds: ['max', 'kinds'],
    top: ['max', 'top'],
  });
  expect(await again.toArray()).toEqual([{ groups: 500 * 499, rows: 500_000, kinds: 3, top: 6 }]);
});

test('keys keep their types, and an input without rows has one total', async () => {
  const keys = ['1', '"1"', '{"a":12345678901234567890}', 'true', 'null'];
  const rows = from(fileOf(joined([...keys, '1.0'].map((key) => `{"k":${key}}`)))).ndjson();
  expect((await rows.summarize({}, { by: 'k' }).toArray()).map(({ k }) => k)).toEqual([
    1,
    '1',
    { a: 12345678901234567890n },
    true,
    null,
  ]);
  expect(
    await rows
      .where({ k: 2 })
      .summarize({ n: 'count', max: ['max', 'k'] })
      .toArray(),
  ).toEqual([{ n: 0, max: null }]);
});

test.each([{ workers: 0 }, { workers: 2, chunkSize: 8 }])(
  'lines are told apart by their bytes: %j',
  async (options) => {
    const lines = from(fileOf(Buffer.from('a\nb\r\n\xff\na\n\n\xfe\nb\n\n\xff', 'latin1')), options).distinct();
    expect((await lines.toArray()).map((line) => line.toString('latin1'))).toEqual(['a', 'b', '\xff', '', '\xfe']);
  },
);

test.each([{ workers: 0 }, { workers: 2, chunkSize: 16 }])('what is written keeps its digits: %j', async (options) => {
  const file = fileOf('{"n":1.10,"2":0}\n{"n":1.1,"2":0}\n{"n":2.50,"2":0}\n');
  const written = async (rows, name) => {
    await rows.toFile(`${file}.${name}`);
    return readFileSync(`${file}.${name}`, 'utf8');
  };
  const rows = from(file, options).ndjson();
  expect(await written(rows.distinct().top(2, 'n'), 'ndjson')).toBe('{"n":2.50,"2":0}\n{"n":1.10,"2":0}\n');
  expect(await written(rows.summarize({ rows: 'count' }, { by: ['n', '2'] }).top(1, 'rows'), 'csv')).toBe(
    'n,2,rows\n1.1,0,2\n',
  );
});

test('a value that cannot be compared or measured is a bad record, and counts nowhere', async () => {
  const file = fileOf('k,n,t\na,1,2024-04-03\nb,N/A,soon\na,3,2024-04-03\n');
  for (const stage of [
    (rows) => rows.where({ n: { gt: 0 } }),
    (rows) => rows.where({ t: { lt: new Date() } }),
    (rows) => rows.top(5, 'n'),
    (rows) => rows.summarize({ sum: ['sum', 'n'] }, { by: ['k', 't', 'n'] }),
    (rows) => rows.summarize({}, { by: ['n', { field: 't', every: 'day' }] }),
  ]) {
    expect(await rejection(stage(from(file).csv()).count())).toMatchObject({ code: 'ERR_INVALID_VALUE', line: 3 });
    expect(await stage(from(file, { onError: 'skip' }).csv()).count()).toBe(2);
  }
});

test.each([
  [(rows) => rows.where({ n: { over: 1 } }), /no option "over"/],
  [(rows) => rows.where({ n: { gt: null } }), /gt of "n"/],
  [(rows) => rows.where({ n: { gt: undefined } }), /a comparison such as/],
  [(rows) => rows.top('n', 3), /first argument of top/],
  [(rows) => rows.distinct([]), /list of fields/],
  [(rows) => rows.summarize({ x: ['p100', 'n'] }), /p1 to p99/],
  [(rows) => rows.summarize({ n: 'count' }, { by: 'n' }), /two fields named "n"/],
  [(rows) => rows.summarize({}, { by: { field: 'n', every: 'week' } }), /every must be/],
  [(rows) => rows.summarize({ rows: 'count' }).top(1, 'row'), /Did you mean "rows"/],
])('%s is refused', async (stage, message) => {
  await expect(stage(from(fileOf('n\n1\n')).csv()).count()).rejects.toThrow(message);
});

test.each([(rows) => rows.top(1, 'n'), (rows) => rows.distinct(), (rows) => rows.summarize({ rows: 'count' })])(
  '%s is refused with a checkpoint',
  async (stage) => {
    const file = fileOf('n\n1\n');
    const rows = stage(from(file, { checkpoint: `${file}.checkpoint` }).csv());
    await expect(rows.forEach(() => {})).rejects.toThrow(/checkpoint cannot be used with/);
  },
);

test.each([{ workers: 0 }, { workers: 0, chunkSize: 8 }, { workers: 0, chunkSize: 40 }, { workers: 1, chunkSize: 8 }])(
  'top ends the run at the first time among numbers, or number among times: %j',
  async (options) => {
    for (const [usual, odd] of [
      ['5', '2024-04-03'],
      ['2024-04-03', '5'],
    ]) {
      const values = ['', usual, usual, usual, usual, odd, odd, usual];
      const given = { ...quiet, ...options, onError: 'skip' };
      const csv = from(fileOf(joined(['k,n', ...values.slice(1).map((n) => `a,${n}`)])), given).csv();
      const json = from(fileOf(joined(values.map((n) => JSON.stringify({ n })))), given).ndjson();
      for (const rows of [csv, json, json.map((row) => row)]) {
        expect(await rejection(rows.top(1, 'n').toArray())).toMatchObject({
          code: 'ERR_INVALID_VALUE',
          line: 6,
          message: expect.stringContaining('cannot rank numbers with times'),
        });
      }
    }
  },
);

test.each([
  ['csv', (rows) => rows.summarize({ rows: 'count' }, { by: 'k' }), '"k", "rows", as summarize() gives them.'],
  ['ndjson', (rows) => rows.summarize({ rows: 'count' }), '"rows", as summarize() gives them.'],
  ['csv', (rows) => rows.select(['k']), '"k", as select() gives them.'],
])('a field that %s has lost by %s is blamed on that stage', async (format, stage, columns) => {
  const file = fileOf(format === 'csv' ? 'k,n\na,1\n' : '{"k":"a","n":1}\n');
  const { code, message } = await rejection(stage(from(file)[format]()).top(1, 'n').count());
  expect([code, message.split('The columns are ')[1]]).toEqual(['ERR_UNKNOWN_FIELD', columns]);
});

test.each([
  ['the dateFormat', { dateFormat: 'dd.MM.yyyy' }, ['31.01.2024', '03.04.2024', '15.12.2023']],
  ['a month by name', {}, ['31 Jan 2024', 'Apr 3, 2024', '15 Dec 2023']],
  ['slashes', {}, ['2024/01/31', '2024/04/03', '2023/12/15']],
])('top() ranks untyped dates in %s as times', async (_, options, days) => {
  const file = fileOf(`id;day\n${days.map((day, id) => `${id};${day}\n`).join('')}`);
  for (const cut of [{}, { chunkSize: 16, workers: 2 }]) {
    const rows = await from(file, cut)
      .csv({ separator: ';', ...options })
      .top(3, 'day')
      .toArray();
    expect(rows.map(({ id }) => id)).toEqual(['1', '0', '2']);
  }
});
