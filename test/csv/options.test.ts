import { readFileSync } from 'node:fs';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, scratch } from '../support/files';
import { rejection } from '../support/runs';

const rowsOf = (content, csv) => from(fileOf(content)).csv(csv);
const convert = async (text, type, notation) =>
  (await rowsOf(`k;v\nx;${text}\n`, { separator: ';', columns: { v: type }, ...notation }).toArray())[0].v;

test.each([
  ['2024/3/4', undefined, '2024-03-04'],
  ['2024.03.04 9:05', undefined, '2024-03-04T09:05Z'],
  ['2024-03-04 10:30:00.123456+00', undefined, '2024-03-04T10:30:00.123Z'],
  ['0099-01-01', undefined, '0099-01-01'],
  ['04-MAR-2024', undefined, '2024-03-04'],
  ['March 4th, 2024 12:05 AM', undefined, '2024-03-04T00:05Z'],
  ['Mon, 04 Mar 2024 10:30:00 GMT', undefined, '2024-03-04T10:30Z'],
  ['04/Mar/2024:10:30:00 -0130', undefined, '2024-03-04T12:00Z'],
  ['3/4/2024', 'MM/dd/yyyy', '2024-03-04'],
  ['4.3.68 12:00 pm', 'd.M.yy hh:mm a', '2068-03-04T12:00Z'],
  ['20240304T103000Z', "yyyyMMdd'T'HHmmssX", '2024-03-04T10:30Z'],
  ['Monday 4 March 2024', 'EEEE d MMMM yyyy', '2024-03-04'],
  ['2024-04-03', 'yyyy-dd-MM', '2024-03-04'],
  ['03/2024', 'MM/yyyy', '2024-03-01'],
  ['2024-03-04T10:30Z', 'dd.MM.yyyy', '2024-03-04T10:30Z'],
])('the date %j, with the format %j', async (text, dateFormat, iso) => {
  expect(await convert(text, 'date', { dateFormat })).toEqual(new Date(iso));
});

test.each([
  ['date', '31 Apr 2024', {}],
  ['date', '4 Mai 2024', {}],
  ['date', '2024-03-04 10:30 CET', {}],
  ['date', '2024-03-04 13:30 PM', {}],
  ['date', '2024-03-04T10:30+25', {}],
  ['date', '13/04/2024', { dateFormat: 'MM/dd/yyyy' }],
  ['date', '03/04/24', { dateFormat: 'MM/dd/yyyy' }],
  ['date', '2024-03-04 10:30', { dateFormat: 'yyyy-dd-MM' }],
  ...['1,20', '1,2000', '1234,567', ',200', '0,200', '1,,200', '1,200,', '1.200,5', '1.5,000'].map((text) => [
    'number',
    text,
    { thousands: ',' },
  ]),
])('the %s %j is refused with %j', async (type, text, notation) => {
  expect(await rejection(convert(text, type, notation))).toMatchObject({ code: 'ERR_INVALID_VALUE', line: 2 });
});

test('thousands and nulls apply to aggregates', async () => {
  const rows = rowsOf('k;v\na;1.200,5\nb;NA\nc;1.000\nd;−2\n', { thousands: '.', nulls: ['NA'] });
  expect(await rows.stats('v')).toMatchObject({ count: 3, sum: 2198.5 });
  expect(await rows.where({ v: null }).select(['k']).toArray()).toEqual([{ k: 'b' }]);
});

test.each([
  ['a Ctrl-Z after the last cell', 'a,b\n1,"2"\x1a\x1a', {}, [{ a: '1', b: '2' }]],
  ['a Ctrl-Z under one column', 'a\nx\n\x1a', {}, [{ a: 'x' }]],
  ['a Ctrl-Z after the header', 'a,b\x1a', { columns: { b: 'string' } }, []],
  ['a row of nulls', 'a,b\n,\n\n', { nulls: [''] }, [{ a: null, b: null }]],
  ['an empty string of a typed column', 'a,b\n"",\n', { nulls: [''], columns: { a: 'string' } }, [{ a: '' }]],
  ['a kept empty cell', 'a,b\n,1\n', { columns: { B: 'number' }, otherColumns: 'keep' }, [{ a: '', B: 1 }]],
  ['a typed extra cell', 'a,b\nx,y\nx,y,3\n', { ragged: true, columns: { _3: 'number' } }, [{ _3: null }, { _3: 3 }]],
  ['an extra cell whose name is taken', 'a,_3\nx,y,z\n', { ragged: true }, [{ a: 'x', _3: 'y', __3: 'z' }]],
  ['a comment with bad bytes', Buffer.from('a,b\n#\xe9,\nx,y\n', 'latin1'), { comment: '#' }, [{ a: 'x', b: 'y' }]],
  ['a blank row of long separators', 'a::b\n::\nx::y\n', { separator: '::' }, [{ a: 'x', b: 'y' }]],
  ['escapes', 'a\tb\n\\0\\r\\t\t\\\\N\n', { quote: false, escape: '\\', nulls: ['\\N'] }, [{ a: '\0\r\t', b: '\\N' }]],
])('%s', async (_, content, csv, rows) => {
  expect(await rowsOf(content, csv).toArray()).toEqual(rows);
  expect(await rowsOf(content, csv).count()).toBe(rows.length);
});

test.each([
  ['b,2024,a\nx,1.50,z\n', { columns: { 2024: 'number' }, otherColumns: 'keep' }, 'b,2024,a\nx,1.5,z\n'],
  ['a,b\nx\nx,y,z\n', { ragged: true }, 'a,b,_3\nx,,\nx,y,z\n'],
])('%j is written in the order of the file', async (content, csv, written) => {
  const target = scratch().path('out.csv');
  await rowsOf(content, csv).toFile(target);
  expect(readFileSync(target, 'utf8')).toBe(written);
});

test.each([
  [{ separator: '' }, 'separator must be one or more ASCII'],
  [{ separator: '","' }, 'different from quote'],
  [{ comment: '\n' }, 'comment must be'],
  [{ nulls: 'NA' }, 'a list of strings'],
  [{ thousands: ',', decimal: ',' }, 'different from decimal'],
  [{ dateFormat: 'DD.MM.YYYY' }, 'Write "dd"'],
  [{ dateFormat: 'dd.mm.yyyy' }, 'mm is minutes'],
  [{ dateFormat: 'dd.MM.yyyy hh:mm' }, 'with H'],
  [{ otherColumns: true }, '"keep"'],
])('%j is refused', async (csv, message) => {
  await expect(rowsOf('a\n', csv).count()).rejects.toThrow(message);
});
