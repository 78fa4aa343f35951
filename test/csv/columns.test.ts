import { from } from 'seamline';
import { expect, test } from 'vitest';
import { chain } from '../fixtures/jobs/etl.js';
import { fileOf } from '../support/files';
import { CUTS, outcome, rejection } from '../support/runs';

const convert = (cell, type, decimal = '.') =>
  from(fileOf(`k;v\nx;${cell}\n`))
    .csv({ columns: { v: type }, decimal, separator: ';' })
    .toArray();

test.each([
  ['number', '-12.50', -12.5],
  ['number', '+.5e1', 5],
  ['number', '" 7 "', 7],
  ['number', '0.1234567890123456789', Number('0.1234567890123456789')],
  ['number', '9007199254740992', 2 ** 53],
  ['bigint', '-12345678901234567890', -12345678901234567890n],
  ['boolean', 'TRUE', true],
  ['boolean', '0', false],
  ['date', '2024-02-29', new Date(Date.UTC(2024, 1, 29))],
  ['date', '2024-03-04 10:30', new Date(Date.UTC(2024, 2, 4, 10, 30))],
  ['date', '2024-03-04T10:30:00.5+0130', new Date(Date.UTC(2024, 2, 4, 9, 0, 0, 500))],
  ['string', '007', '007'],
  ...['string', 'number', 'bigint', 'boolean', 'date'].map((type) => [type, '', null]),
])('a %s cell %j', async (type, cell, value) => {
  expect(await convert(cell, type)).toEqual([{ v: value }]);
});

test.each([
  ['number', '10,5', "decimal comma. Set decimal: ','"],
  ['number', '1,200', 'a thousands separator or a decimal comma'],
  ['number', '1,200.50', 'has a thousands separator.'],
  ['number', '1 200', 'has a thousands separator.'],
  ['number', '9007199254740993', "'bigint'"],
  ...['0x10', 'NaN', 'Infinity', '1e999', '-', '.', '1.2.3', '$5'].map((cell) => [
    'number',
    cell,
    'not a plain number',
  ]),
  ['bigint', '1.0', 'not a whole number'],
  ['boolean', 'maybe', 'true, false, 1 or 0'],
  ['date', '03/04/2024', /day-first or month-first.*function in columns/],
  ['date', '2023-02-29', 'ISO 8601'],
  ['date', '2024-03-04T25:00', 'ISO 8601'],
])('a %s cell %j is refused', async (type, cell, message) => {
  const error = await rejection(convert(cell, type));
  expect(error).toMatchObject({ code: 'ERR_INVALID_VALUE', line: 2, offset: 4 });
  expect(error.message).toMatch(`"${cell}" in "v"`);
  expect(error.message).toMatch(message);
});

test('a very long run of digits that is no number is refused, in a short message', async () => {
  const error = await rejection(convert(`${'1'.repeat(1_000_000)}x`, 'number'));
  expect(error.message).toMatch(/ "1{60}…" in "v" is not a plain number/);
});

test('with a decimal comma, a point is refused', async () => {
  expect(await convert('-10,25', 'number', ',')).toEqual([{ v: -10.25 }]);
  expect((await rejection(convert('1.200', 'number', ','))).message).toMatch('thousands separator or a decimal point');
});

test('a function converts a cell, and what it throws is the cause of ERR_STAGE', async () => {
  expect(await convert('a b', (cell) => cell.split(' '))).toEqual([{ v: ['a', 'b'] }]);
  expect(await rejection(convert('{', JSON.parse))).toMatchObject({
    code: 'ERR_STAGE',
    line: 2,
    cause: expect.any(SyntaxError),
  });
});

test('names match the header in any letter case, and come out as the caller spelled them', async () => {
  const file = fileOf('ID,Größe,Note\n1,5,x\n2,7,y\n3,5,y\n');
  for (const cut of CUTS) {
    const rows = from(file, cut).csv();
    expect(
      await from(file, cut)
        .csv({ columns: { größe: 'number', id: 'bigint' } })
        .where({ ID: 2 })
        .toArray(),
    ).toEqual([{ größe: 7, id: 2n }]);
    expect(await rows.where({ note: 'x' }).select(['id']).toArray()).toEqual([{ id: '1' }]);
    expect(await rows.filter(() => true).countBy('NOTE')).toEqual(
      new Map([
        ['x', 1],
        ['y', 2],
      ]),
    );
    expect((await rows.stats('größe')).sum).toBe(17);
  }
});

test('a column named __proto__ is a plain field, also from a worker', async () => {
  const file = fileOf('__proto__,constructor\nx,y\n');
  for (const cut of CUTS) {
    for (const steps of [[['csv']], [['csv'], ['select', ['__proto__', 'constructor']]]]) {
      const [row] = await from(file, cut).apply(chain, steps).toArray();
      expect(Object.entries(row)).toEqual([
        ['__proto__', 'x'],
        ['constructor', 'y'],
      ]);
      expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
    }
  }
});

test('control characters in a cell are escaped in the message', async () => {
  const { message } = await rejection(convert('"\x1b[2J\n\u202e"', 'number'));
  expect(message).toMatch('"\\u001b[2J\\n\\u202e"');
});

test('a row of more than a million fields is refused, as the first or further down', async () => {
  const commas = ','.repeat(2_000_000);
  for (const [text, line] of [
    [commas, 1],
    [`a,b\n1,2\n${commas}\n`, 3],
  ]) {
    const { error } = await outcome(from(fileOf(text)).csv());
    expect(error).toMatchObject({
      code: 'ERR_INVALID_CSV',
      line,
      message: expect.stringMatching('more than 1000000 fields'),
    });
    expect(error.record.length).toBe(1024);
  }
});
