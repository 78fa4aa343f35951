import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { addColumns } from '../fixtures/jobs/reshape.js';
import { fileOf, joined, numbered } from '../support/files';
import { CUTS, outcome, propertyOptions, rejection } from '../support/runs';

const quiet = { onWarning() {} };
const written = (rows, format) => text(rows.toReadable({ format, escapeFormulas: false }));
const json = (lines, cut) => from(fileOf(joined(lines)), { ...quiet, ...cut }).ndjson();
const csv = (lines, options, cut) =>
  from(fileOf(joined(lines)), { ...quiet, ...cut }).csv({ header: true, ...options });
const without = (row, name) => Object.fromEntries(Object.entries(row).filter(([key]) => key !== name));
const isNested = (value) => value?.constructor === Object && Object.keys(value).length > 0;
const flatEntries = (row, prefix = '') =>
  Object.entries(row).flatMap(([key, value]) =>
    isNested(value) ? flatEntries(value, `${prefix}${key}.`) : [[prefix + key, value]],
  );

/** Each is a stage, and the same in plain array code. None depends on what another has done. */
const STEPS = {
  derive: [
    (rows) => rows.derive({ len: (row) => `${row.s}`.length, none: () => undefined }),
    (rows) => rows.map((row) => ({ ...row, len: `${row.s}`.length, none: null })),
  ],
  'derive with fields': [
    (rows) =>
      rows.derive({ both: (row) => `${row.s},"${row.n}`, odd: (row) => row.n % 2 === 1 }, { fields: ['s', 'n'] }),
    (rows) => rows.map((row) => ({ ...row, both: `${row.s ?? null},"${row.n}`, odd: row.n % 2 === 1 })),
  ],
  replace: [
    (rows) => rows.derive({ s: (row) => [row.n], was: (row) => row.s }, { fields: ['n', 's'] }),
    (rows) => rows.map((row) => ({ ...row, s: [row.n], was: row.s ?? null })),
  ],
  rename: [
    (rows) => rows.rename({ a: 'b', b: 'a' }),
    (rows) =>
      rows.map((row) => Object.fromEntries(Object.entries(row).map(([key, v]) => [{ a: 'b', b: 'a' }[key] ?? key, v]))),
  ],
  omit: [(rows) => rows.omit(['x']), (rows) => rows.map((row) => without(row, 'x'))],
  cast: [(rows) => rows.cast({ n: 'integer' }), (rows) => rows.map((row) => ({ ...row, n: Number(row.n) }))],
  where: [(rows) => rows.where({ n: { gt: 2 } }), (rows) => rows.filter((row) => row.n > 2)],
  skip: [(rows) => rows.skip(1), (rows) => rows.slice(1)],
  distinct: [
    (rows) => rows.distinct('n'),
    (rows) => rows.filter((row, index) => rows.findIndex(({ n }) => n === row.n) === index),
  ],
  flatten: [(rows) => rows.flatten(), (rows) => rows.map((row) => Object.fromEntries(flatEntries(row)))],
};
const JSON_STEPS = {
  explode: [
    (rows) => rows.explode('list'),
    (rows) => rows.flatMap((row) => (row.list?.length ? row.list : [null]).map((item) => ({ ...row, list: item }))),
  ],
};

const word = fc.oneof(
  fc.constantFrom('', 'é', 'a,b', 'say "x"', 'two\nlines', '\\'),
  fc.stringMatching(/^[a-z]{1,20}$/),
);
const digit = fc.nat(9).map(String);
const nested = fc.oneof(word, fc.nat(), fc.constant({}), fc.record({ p: fc.nat(), q: fc.record({ r: word }) }));
const jsonRow = fc.record(
  { a: nested, n: fc.oneof(digit, fc.nat(9)), s: word, b: nested, x: nested, list: fc.array(nested, { maxLength: 3 }) },
  { requiredKeys: ['n'] },
);
const csvRow = fc.record({ a: word, n: digit, s: word, b: word, x: word });
const cut = fc.record({
  chunkSize: fc.integer({ min: 4, max: 600 }),
  readSize: fc.integer({ min: 9, max: 900 }),
  workers: fc.nat(2),
});
const plain = (value) => JSON.parse(JSON.stringify(value));
const asCsv = (rows) => [
  'a,n,s,b,x',
  ...rows.map((row) =>
    Object.values(row)
      .map((cell) => `"${cell.replaceAll('"', '""')}"`)
      .join(),
  ),
];

test.each([
  [
    'JSON',
    jsonRow,
    { ...STEPS, ...JSON_STEPS },
    (rows, options) =>
      json(
        rows.map((row) => JSON.stringify(row)),
        options,
      ),
  ],
  ['CSV', csvRow, STEPS, (rows, options) => csv(asCsv(rows), { separator: ',' }, options)],
])('reshaping %s gives what array code gives, at every cut', async (format, row, steps, read) => {
  const check = async (given, names, options) => {
    const rows = plain(given);
    const pipeline = names.reduce((earlier, name) => steps[name][0](earlier), read(rows, options));
    const expected = names.reduce((earlier, name) => steps[name][1](earlier), rows);
    const lines = joined(expected.map((each) => JSON.stringify(each)));
    expect(joined((await pipeline.toArray()).map((each) => JSON.stringify(each)))).toBe(lines);
    expect(await written(pipeline, 'ndjson')).toBe(lines);
    expect(await pipeline.count()).toBe(expected.length);
    if (format === 'CSV' && expected.length > 0)
      expect(await written(pipeline, 'csv')).toBe(await written(json(lines.split('\n')), 'csv'));
  };
  const names = fc.shuffledSubarray(Object.keys(steps), { minLength: 1, maxLength: 4 });
  await fc.assert(fc.asyncProperty(fc.array(row, { maxLength: 25 }), names, cut, check), propertyOptions(60));
});

describe.each(CUTS)('at %j', (cut) => {
  test('other cells keep their digits and their order', async () => {
    const line = '{"b": 1.10, "2024":1e2,"o":{"x":12345678901234567.89,"y":0.50},"l":[1.0,2.0]}';
    const after = (stage) => written(stage(json([line, line], cut)).skip(1), 'ndjson');
    const rest = '"o":{"x":12345678901234567.89,"y":0.50},"l":[1.0,2.0]';
    for (const options of [{}, { fields: ['b'] }]) {
      expect(await after((rows) => rows.derive({ 7: (row) => row.b }, options))).toBe(
        `{"b":1.10,"2024":1e2,${rest},"7":1.1}\n`,
      );
      expect(await after((rows) => rows.derive({ b: (row) => row.b * 2 }, options))).toBe(
        `{"b":2.2,"2024":1e2,${rest}}\n`,
      );
    }
    expect(await after((rows) => rows.rename({ b: 'c' }))).toBe(`{"c":1.10,"2024":1e2,${rest}}\n`);
    expect(await after((rows) => rows.cast({ b: 'string' }))).toBe(`{"b":"1.10","2024":1e2,${rest}}\n`);
    expect(await after((rows) => rows.omit(['o.x', 'l']))).toBe('{"b":1.10,"2024":1e2,"o":{"y":0.50}}\n');
    expect(await after((rows) => rows.omit('o').explode('l').skip(2))).toBe('{"b":1.10,"2024":1e2,"l":2.0}\n');
    expect(await after((rows) => rows.omit('l').flatten())).toBe(
      '{"b":1.10,"2024":1e2,"o.x":12345678901234567.89,"o.y":0.50}\n',
    );
  });

  test('each function sees the row as it came, whatever another has done to it', async () => {
    const spoil = (row) => {
      const seen = JSON.stringify(row);
      row.o?.list.push(0);
      row.day?.setTime(0);
      row.n = 'spoilt';
      return seen;
    };
    const inputs = [
      [() => json(['{"n":1,"o":{"list":[1]}}'], cut), ['n', 'o'], '"n":1,"o":{"list":[1]}'],
      [
        () => csv(['n,day', '1,2024-01-02'], { columns: { n: 'number', day: 'date' } }, cut),
        ['n', 'day'],
        '"n":1,"day":"2024-01-02T00:00:00.000Z"',
      ],
    ];
    for (const [open, fields, members] of inputs) {
      const seen = JSON.stringify(`{${members}}`);
      for (const options of [{}, { fields }]) {
        const rows = open().derive({ a: spoil, b: spoil }, options);
        expect(await written(rows, 'ndjson')).toBe(`{${members},"a":${seen},"b":${seen}}\n`);
        expect(JSON.stringify(await rows.toArray())).toBe(`[{${members},"a":${seen},"b":${seen}}]`);
      }
    }
  });

  test('a bad record is reported in its turn, with its line', async () => {
    const lines = ['{"n":"1","l":[1]}', '{"n":"x","l":5,"m":0,"o":{"p":1},"o.p":2}', '{"n":"3","l":[]}'];
    const check = (n) => (n === 'x' ? JSON.parse(n) : 0);
    for (const [stage, code, message] of [
      [(rows) => rows.derive({ d: (row) => check(row.n) }, { fields: ['n'] }), 'ERR_STAGE', '"d" in derive() threw'],
      [(rows) => rows.cast({ n: 'number' }), 'ERR_INVALID_VALUE', '"x" in "n"'],
      [(rows) => rows.rename({ n: 'm' }), 'ERR_INVALID_VALUE', '"m", which is taken'],
      [(rows) => rows.explode('l'), 'ERR_INVALID_VALUE', 'needs an array, but "l" is 5'],
      [(rows) => rows.flatten(), 'ERR_INVALID_VALUE', '"o.p"'],
    ]) {
      const { records, error } = await outcome(stage(json(lines, cut)));
      expect([records.length, error.code, error.line]).toEqual([1, code, 2]);
      expect(error.message).toContain(message);
      const errors = [];
      const output = await written(stage(json(lines, { ...cut, onError: ({ line }) => errors.push(line) })), 'ndjson');
      expect([output.split('\n').length, errors]).toEqual([3, [2]]);
    }
  });

  test('a job derives on any thread, and later stages read what it has made', async () => {
    const rows = csv(['id;sum', ...numbered(30, (id) => `${id};1.00${id % 10}`)], { thousands: '.' }, cut).apply(
      addColumns,
    );
    expect(await written(rows.take(2), 'csv')).toBe(
      'id,sum,half,tag\n1,1.001,0.500,"{""odd"":true}"\n2,1.002,1.000,"{""odd"":false}"\n',
    );
    // What derive() makes is in plain notation, and the file's own column is not.
    expect((await rows.stats('half')).sum).toBe(232.5);
    expect((await rows.rename({ sum: 'total' }).stats('total')).min).toBe(1000);
    expect(await rows.where({ 'tag.odd': true }).count()).toBe(15);
    expect(await rows.cast({ SUM: 'number', half: 'number' }).omit(['tag']).top(1, 'half').toArray()).toEqual([
      { id: '30', sum: 1000, half: 15 },
    ]);
  });
});

test('rows of an access log take columns too', async () => {
  const line = '10.0.0.1 - - [02/Jan/2024:03:04:05 +0000] "GET /a HTTP/1.1" 200 5 "-" "x"';
  const rows = from(fileOf(`${line}\n`))
    .parse('access')
    .derive({ hour: ({ time }) => time.getUTCHours() }, { fields: ['time'] });
  expect(await written(rows.select(['hour', 'time']), 'csv')).toBe('hour,time\n3,2024-01-02T03:04:05.000Z\n');
});

test('cast reads values of any type, and leaves alone what is absent', async () => {
  const types = {
    at: 'epoch',
    took: 'duration',
    day: { date: 'dd.MM.yyyy' },
    'u.age': 'integer',
    no: 'number',
    e: 'number',
  };
  const line = '{"at":1700000000123456789,"took":"1.5s","day":"02.01.2024","u":{"age":"7"},"e":""}';
  expect(await json([line]).cast(types).toArray()).toEqual([
    { at: new Date(1700000000123), took: 1500, day: new Date('2024-01-02'), u: { age: 7 }, e: null },
  ]);
  expect(await csv(['1,2,3'], { header: false }).cast({ 0: 'number' }).omit([1]).toArray()).toEqual([[1, '3']]);
});

test('an inline function is called for no row after the last that is taken', async () => {
  let calls = 0;
  await written(
    csv(['id', ...numbered(500, String)])
      .derive({ n: () => ++calls }, { fields: [] })
      .take(3),
    'csv',
  );
  expect(calls).toBe(3);
});

test('a key named __proto__ stays a key', async () => {
  const rows = json(['{"__proto__":{"a":1},"b":2}'])
    .derive({ c: (row) => Object.keys(row).length })
    .rename({ b: 'd' });
  expect(await written(rows, 'ndjson')).toBe('{"__proto__":{"a":1},"d":2,"c":2}\n');
});

test('a header is written for a file without rows', async () => {
  expect(
    await written(
      csv(['a,b,c'])
        .rename({ A: 'z' })
        .omit('b')
        .derive({ d: () => 1 }),
      'csv',
    ),
  ).toBe('z,c,d\n');
});

test.each([
  [(rows) => rows.derive({ c: async () => 1 }), 'Use map()'],
  [(rows) => rows.derive({ c: () => Promise.reject(new Error('unseen')) }), 'Use map()'],
  [(rows) => rows.derive({ c: 1 }), 'must be a function'],
  [(rows) => rows.derive({ c: () => 1 }, { field: ['a'] }), 'Did you mean "fields"?'],
  [(rows) => rows.derive({ c: () => 1 }, { fields: ['z'] }), 'There is no column "z"'],
  [(rows) => rows.derive({ A: () => 1 }).stats('a'), '"a" could mean "A"'],
  [(rows) => rows.rename({ a: 'b' }), '"b", which is taken'],
  [(rows) => rows.rename({ a: 'c', b: 'c' }), '"c", which is taken'],
  [(rows) => rows.rename({ a: 'c' }).where({ a: 1 }), 'as rename() gives them'],
  [(rows) => rows.omit(['z']), 'There is no column "z"'],
  [(rows) => rows.cast({ a: 'float' }), 'The type of column "a"'],
  [(rows) => rows.map(() => ({ u: { v: 1 } })).rename({ 'u.v': 'w' }), 'Put flatten() before it'],
])('%s is refused, also where bad records are skipped', async (stage, message) => {
  const staged = stage(csv(['a,b', '1,2'], {}, { onError: 'skip' }));
  expect((await rejection(staged.count?.() ?? staged)).message).toContain(message);
});

const germanRows = (onWarning) =>
  from(Buffer.from('s;x\n1,125;a\n2,375;b\n'), { onWarning }).csv({
    decimal: ',',
    thousands: '.',
    columns: { s: 'number' },
  });

test("a number that is cast to text is not read in the file's notation", async () => {
  const texts = germanRows().cast({ s: 'string' });
  expect((await texts.stats('s')).sum).toBe(3.5);
  expect((await texts.cast({ s: 'number' }).stats('s')).sum).toBe(3.5);
});

test.each([
  ['a path', (rows) => rows.stats('o.v')],
  ['a selected path', (rows) => rows.select(['o.v']).stats('o.v')],
  ['a flattened key', (rows) => rows.flatten().rename({ 'o.v': 'n' }).stats('n')],
  ['a renamed object', (rows) => rows.rename({ o: 'p' }).stats('p.v')],
])('text in a derived object that reads two ways gets a warning, through %s', async (_, finish) => {
  const warnings = [];
  await finish(germanRows((warning) => warnings.push(warning)).derive({ o: ({ s }) => ({ v: s.toFixed(3) }) }));
  expect(warnings).toEqual([expect.stringContaining('If your code means 1.125')]);
});

test.each([0, 1])(
  "with %i workers, a derived name leaves the notation of a file's column with a dot",
  async (workers) => {
    const rows = from(Buffer.from('o.v;x\n1.125;a\n2,5;b\n'), { workers }).csv({ decimal: ',', thousands: '.' });
    expect((await rows.derive({ o: () => 1 }).stats('o.v')).sum).toBe(1127.5);
  },
);
