import { from } from 'seamline';
import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { fileOf } from '../support/files';

const csv = (cell, type, options = {}) =>
  from(Buffer.from(`a;b\n${cell};x\n`)).csv({ separator: ';', header: true, columns: { a: type }, ...options });
const group = (cell, type) => from(Buffer.from(`${cell}\n`)).parse(/(?<a>.+)/, { columns: { a: type } });
const APRIL = new Date('2024-04-03T10:00:00.123Z');

test.each([
  ['integer', '-007', -7],
  ['integer', '-0', 0],
  ['integer', '12.0', 12],
  ['integer', '9007199254740991', Number.MAX_SAFE_INTEGER],
  [{ date: 'dd.MM.yyyy' }, '03.04.2024', new Date('2024-04-03')],
  ['epoch', '1712138400.123', APRIL],
  ['epoch', '1.712138400123e+09', APRIL],
  ['epoch', '1712138400123', APRIL],
  ['epoch', '1712138400123999', APRIL],
  ['epoch', '1712138400123999999', APRIL],
  ['epoch', '315532800', new Date('1980-01-01')],
  ['duration', '1.005s', 1005],
  ['duration', '18ms', 18],
  ['duration', '250µs', 0.25],
  ['duration', '0.1ms200us', 0.3],
  ['duration', '-1h30m', -5_400_000],
  ['duration', '1.1h', 3_960_000],
  ['duration', '0', 0],
])('%j reads %s', async (type, cell, a) => {
  expect(await csv(cell, type).toArray()).toEqual([{ a }]);
  expect(await group(cell, type).toArray()).toEqual([{ a }]);
});

test.each([
  ['integer', '1.5', "give it the type 'number'"],
  ['integer', '1.000', "set thousands: '.'"],
  ['integer', '9007199254740992', "Give it the type 'bigint'"],
  [{ date: 'dd.MM.yyyy' }, '04/23/2024', "give it the type { date: 'MM/dd/yyyy' }"],
  ['date', '1712138400', "Give it the type 'epoch'"],
  ['epoch', '86400', 'not between 1980 and 2100'],
  ['epoch', '2024-04-03', "give it the type 'date'"],
  ['duration', '15', 'has no unit'],
  ['duration', '1h30', 'is not a duration'],
  ['duration', '1,5s', "Set decimal: ','"],
])('%j refuses %s', async (type, cell, advice) => {
  const refusal = { code: 'ERR_INVALID_VALUE', message: expect.stringContaining(advice) };
  await expect(csv(cell, type).toArray()).rejects.toMatchObject(refusal);
});

test('the notation of the file applies, and the format of a column outranks it', async () => {
  expect(await csv('1.200', 'integer', { thousands: '.' }).toArray()).toEqual([{ a: 1200 }]);
  expect(await csv('1,5s', 'duration', { decimal: ',' }).toArray()).toEqual([{ a: 1500 }]);
  const dated = csv('03/04/2024', { date: 'dd/MM/yyyy' }, { dateFormat: 'MM/dd/yyyy' });
  expect(await dated.toArray()).toEqual([{ a: new Date('2024-04-03') }]);
});

test('a format is checked, and its column is named', async () => {
  await expect(csv('', { date: 'DD.MM.YYYY' }).count()).rejects.toThrow('format of column "a" has the token "DD"');
  await expect(group('', { format: 'dd.MM.yyyy' }).count()).rejects.toThrow("such as { date: 'dd.MM.yyyy' }");
});

test('parse(), which has no dateFormat, advises a format for the column', async () => {
  await expect(group('03/04/2024', 'date').count()).rejects.toThrow("{ date: 'dd/MM/yyyy' } or { date: 'MM/dd/yyyy' }");
});

test('durations that are compared as text get one warning', async () => {
  const warnings = [];
  await from(Buffer.from('{"took":"9ms"}\n{"took":"8ms"}\n'), { onWarning: (message) => warnings.push(message) })
    .ndjson()
    .where({ took: { gt: '100ms' } })
    .count();
  expect(warnings).toEqual([expect.stringContaining("the type 'duration' with cast()")]);
});

test('the command takes the types, and names a duration once', async () => {
  const file = fileOf('at;took\nApr 3, 24 10:00;1.5s\nApr 4, 24 10:00;9ms\n', 'in.csv');
  const count = (...flags) => startCli(['count', file, '--where', 'took>100ms', ...flags]).exited;
  const typed = await count('--columns', 'at:date:MMM d\\, yy HH:mm,took:duration');
  expect(typed).toMatchObject({ stdout: '1\n', stderr: '' });
  expect((await count()).stderr.match(/'duration'/g)).toHaveLength(1);
});
