import { from } from 'seamline';
import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { fileOf, joined, scratch } from '../support/files';
import { CUTS } from '../support/runs';

const csvOf = (cells) => joined(['id;v', ...cells.map((cell, id) => `${id};${cell}`)]);

/** The result and the warnings, which must be the same at every cut. */
async function observe(content, run) {
  const outcomes = [];
  for (const cut of CUTS) {
    const warnings = [];
    const result = await run(from(fileOf(content), { ...cut, onWarning: (message) => warnings.push(message) }));
    outcomes.push({ result, warnings });
  }
  for (const outcome of outcomes) expect(outcome).toEqual(outcomes[0]);
  return outcomes[0];
}

const GERMAN = { dateFormat: 'dd.MM.yyyy' };

test.each([
  [{ not: 0 }, ['1', '0.00', '0', '0.0'], {}, 3, /"0.00" in it looks like a number.* type 'number' in columns/],
  [[7, 8], ['7', '007'], {}, 1, /"007"/],
  [1.5, ['2', '1,5'], { decimal: ',' }, 0, /"1,5" .* 'number'/],
  [1000, ['2', '1,000'], { thousands: ',' }, 0, /"1,000"/],
  [true, ['true', 'TRUE', 'no'], {}, 1, /"TRUE" .* 'boolean'/],
  [{ gt: '100' }, ['200', '99'], {}, 2, /"99" .* 'number'/],
  [
    { gte: '12/01/2023' },
    ['12/31/2022', '01/02/2024'],
    {},
    1,
    /"12\/31\/2022" .* 'date' in columns and set dateFormat/,
  ],
  [{ gte: '2023-12-01' }, ['31.01.2020', '01.01.2024'], GERMAN, 1, /'date' in columns, and compare it with a Date/],
  [{ lt: '02.01.2024' }, ['31.01.2020', '01.01.2025'], GERMAN, 1, /'date'/],
  ['2024-01-01', ['01.01.2024'], GERMAN, 0, /'date'/],
  [new Date('2024-01-01'), ['2024-01-01'], {}, 0, /'date'/],
  ['5', ['5'], { columns: { v: 'number' } }, 0, /no number in it equals. Give it a number/],
  ['2024-01-01', ['2024-01-01'], { columns: { v: 'date' } }, 0, /Give it a Date/],
])('where %j on %j keeps its result, and warns once', async (wanted, cells, options, count, warning) => {
  const rows = (lines) => lines.csv({ separator: ';', header: true, ...options });
  const asBytes = await observe(csvOf(cells), (lines) => rows(lines).where({ v: wanted }).count());
  expect(asBytes).toEqual({ result: count, warnings: [expect.stringMatching(warning)] });
  const asObjects = (lines) => rows(lines).filter(Boolean).where({ v: wanted }).count();
  expect(await observe(csvOf(cells), asObjects)).toEqual(asBytes);
});

test.each([
  [{ not: 0 }, ['1', '0', '0.50', '-1', '', 'n/a'], {}],
  [1.5, ['1.5', '2.50'], {}],
  ['7', ['7', '007', '7.0'], {}],
  [true, ['true', 'false', 'maybe'], {}],
  [{ gte: '2023-12-01' }, ['2023-12-01T10:00:00Z', '2022-01-01', 'unknown'], {}],
  [{ gte: '2023/12/01' }, ['2024/01/01'], { dateFormat: 'yyyy/MM/dd' }],
  ['01.01.2024', ['01.01.2024', '02.01.2024'], GERMAN],
  [{ gte: '0100' }, ['0099', '0200'], {}],
  [{ gte: 'b' }, ['a', '10'], {}],
  [0, ['0.00'], { columns: { v: 'number' } }],
  [12345678901234567890n, ['12345678901234567891'], {}],
])('where %o on %j gives no warning', async (wanted, cells, options) => {
  const run = (lines) =>
    lines
      .csv({ separator: ';', header: true, ...options })
      .where({ v: wanted })
      .count();
  expect((await observe(csvOf(cells), run)).warnings).toEqual([]);
});

test('a number that meets a string of JSON gets a warning too', async () => {
  const run = (lines) => lines.ndjson().where({ status: 500 }).count();
  expect(await observe('{"status":500}\n{"status":"500"}\n', run)).toEqual({
    result: 1,
    warnings: [expect.stringContaining('"500" in it looks like a number')],
  });
});

test.each([
  ['day>=12/01/2023', [], '1\n', /^warning: .* the type date in --columns and set --date-format\.\n$/],
  ['day>=12.01.2023', [], '1\n', /^warning: .*--date-format\.\n$/],
  ['day>=12/01/2023', ['--date-format', 'MM/dd/yyyy'], '1\n', /^$/],
  ['sum!=0', [], '2\n', /^warning: .* the type number in --columns\.\n$/],
  ['sum!=0', ['--columns', 'sum:number'], '1\n', /^$/],
])('seamline count --where %s %j', async (condition, flags, stdout, stderr) => {
  const file = scratch().write('a.csv', 'day,sum\n12/31/2022,0.00\n01/02/2024,5\n');
  const result = await startCli(['count', '--where', condition, ...flags, file]).exited;
  expect(result).toMatchObject({ code: 0, stdout, stderr: expect.stringMatching(stderr) });
});

test("text that a function has made keeps the file's notation, with a warning where it reads two ways", async () => {
  const content = 'sum;gross\n1,5;1.500\n2,25;2.000\n';
  const options = { decimal: ',', thousands: '.', columns: { sum: 'number' }, otherColumns: 'keep' };
  const sumOf = (field, reshape) => (lines) =>
    lines
      .csv(options)
      .map(reshape)
      .stats(field)
      .then(({ sum }) => sum);
  expect(
    await observe(
      content,
      sumOf('net', (row) => ({ net: row.sum.toFixed(3) })),
    ),
  ).toEqual({
    result: 3750,
    warnings: [expect.stringContaining('read "1.500" in "net" as 1500')],
  });
  const overwritten = await observe(
    content,
    sumOf('sum', (row) => ({ sum: row.sum.toFixed(3) })),
  );
  expect(overwritten.warnings).toHaveLength(1);
  expect(
    await observe(
      content,
      sumOf('GROSS', (row) => ({ ...row })),
    ),
  ).toEqual({ result: 3500, warnings: [] });
  expect(
    await observe(
      content,
      sumOf('net', (row) => ({ net: row.sum })),
    ),
  ).toEqual({ result: 3.75, warnings: [] });
  expect(
    await observe(
      content,
      sumOf('net', () => ({ net: '1,5' })),
    ),
  ).toEqual({ result: 3, warnings: [] });
});

test('so does a date that a function has written, where the file has the day before the month', async () => {
  const run = (lines) =>
    lines
      .csv({ dateFormat: 'yyyy-dd-MM', columns: { day: 'date' } })
      .map(({ day }) => ({ iso: day.toISOString().slice(0, 10) }))
      .where({ iso: { gte: new Date('2024-02-15') } })
      .count();
  expect(await observe('day\n2024-03-02\n', run)).toEqual({
    result: 1,
    warnings: [expect.stringContaining('day before the month')],
  });
});
