import { readFileSync } from 'node:fs';
import { from } from 'seamline';
import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { fileOf, scratch } from '../support/files';
import { outcome, rejection } from '../support/runs';

const OPTION = String.raw`\w+: (?:true|false|\d+|\['[^\]]*'\]|'[^']*'|"[^"]*")`;
const typed = (type) => ({ separator: ';', columns: { v: type } });
const cell = (type, text, value) => [`a ${type} ${text}`, `k;v\nx;${text}\n`, typed(type), { v: value }];
const date = (text, iso) => cell('date', text, new Date(iso));

/** The first options that a message says to set. */
function advised(message) {
  const [, options] = new RegExp(`[Ss]et (${OPTION}(?: and ${OPTION})?)`).exec(message);
  return new Function(`return { ${options.replace(' and ', ', ')} }`)();
}

test.each([
  ['a short row', 'a,b\n1,2\n3\n', {}, { a: '3', b: null }],
  ['a long row', 'a,b\n1,2\n3,4,5\n', {}, { a: '3', b: '4', _3: '5' }],
  ['a total', 'a,b,c\n1,2,3\n4,5,6\nTotal,9\n', {}, { a: 'Total', b: '9', c: null }],
  ['a total in a typed column', 'v;k\n1;2\nTotal;2\n', typed('number'), { v: 1 }],
  ['a comment', 'a,b\n1,2\n# end\n', {}, { a: '1', b: '2' }],
  ['a comment with separators', 'a,b\n1,2\n// x, y, z\n', {}, { a: '1', b: '2' }],
  ['an escaped tab', 'a\tb\n1\t2\n3\tx\\\ty\n', {}, { a: '3', b: 'x\ty' }],
  ['an escaped line break', 'a\tb\n1\t2\nx\\\ny\t3\n', {}, { a: 'x\ny', b: '3' }],
  ['an escaped line break in the last cell', 'a\tb\n1\t2\n3\tx\\\ny\n', {}, { a: '3', b: 'x\ny' }],
  ['an escaped comma in the first row', 'a\\,b,c\n1,2\n3,4\n', {}, { 'a,b': '3', c: '4' }],
  ['the count of psql', 'a|b\n1|2\n(5) 3|4\n(2 rows)\n', {}, { a: '(5) 3', b: '4' }],
  ['the count of sqlcmd', 'a,b\n1,2\n\n(1 rows affected)\n', {}, { a: '1', b: '2' }],
  ['the underline of psql', ' a  | b \n----+---\n -1 | 2\n', {}, { a: '-1', b: '2' }],
  ['the box of mysql', '+---+---+\n| a | b |\n+---+---+\n| 1 | 2 |\n+---+---+\n', {}, { '': '', a: '1', b: '2' }],
  ['a wider table right below', 'a,b,c\nx,1,2\nw,x,y,z\n1,2,3,4\n5,6,7,8\n', {}, { w: '5', x: '6', y: '7', z: '8' }],
  ['the title of a second table', 'a,b\n1,2\n3,4\n\n[Data]\nx,y,z\n5,6,7\n8,9,0\n', {}, { x: '8', y: '9', z: '0' }],
  ['single quotes', "a,b\n1,2\n3,'x,y'\n", {}, { a: '3', b: 'x,y' }],
  ['row labels with no name', '"a","b"\n"1",5,6\n"2",7,8\n', {}, { row: '2', a: '7', b: '8' }],
  ['a second table', 'a,b\n1,2\n3,4\n\nx,y,z\n5,6,7\n8,9,0\n', {}, { x: '8', y: '9', z: '0' }],
  ['an escaped quote', 'a,b\n1,"x \\"y\\" z"\n', {}, { a: '1', b: 'x "y" z' }],
  ['a quote that is data', 'a\tb\n1\t"x" y\n', {}, { a: '1', b: '"x" y' }],
  ['a long separator', 'a::b::c\n1::x::p\n2::y, z::q\n', {}, { a: '2', b: 'y, z', c: 'q' }],
  ['one column that holds commas', 'land\nPeru\nChile\nIran\nMali\nKorea, Rep.\n', {}, { land: 'Korea, Rep.' }],
  ['a column that is missing', 'a,b\n1,2\n', { columns: { z: 'string' } }, { z: null }],
  ...['\\N', 'NA', 'n/a', '#N/A', 'NULL', '-', '#DIV/0!'].map((marker) => cell('number', marker, null)),
  cell('date', 'NULL', null),
  cell('boolean', '\\N', null),
  cell('number', '1,200.50', 1200.5),
  cell('number', '-1.200,50', -1200.5),
  cell('number', '1.200.300', 1200300),
  cell('number', '1\u202f200,5', 1200.5),
  cell('number', '1’200.5', 1200.5),
  cell('number', '12,34,567', 1234567),
  cell('number', '10,5', 10.5),
  cell('bigint', '9,007,199,254,740,993', 9007199254740993n),
  date('03.04.2024', '2024-04-03'),
  date('4/13/24 1:05 PM', '2024-04-13T13:05Z'),
  date('13-04-2024 10:30:05.250 +02:00', '2024-04-13T08:30:05.250Z'),
  date('14-Mar-99', '1999-03-14'),
  cell('date', '0000-00-00', null),
  date('2024-03', '2024-03-01'),
  date('Mar-24', '2024-03-01'),
  date('14-Mar-24 10:30', '2024-03-14T10:30Z'),
  date('20240314103005', '2024-03-14T10:30:05Z'),
  date('Thu Mar 14 10:30:05 2024', '2024-03-14T10:30:05Z'),
  date('20240314', '2024-03-14'),
  date('20240314T103005Z', '2024-03-14T10:30:05Z'),
  date('14.03.2024T10:30', '2024-03-14T10:30Z'),
  date('2024-14-03', '2024-03-14'),
  date('2024年3月14日', '2024-03-14'),
  cell('number', 'Inf', null),
  cell('number', 'n.d.', null),
  [
    'a date in another format than was given',
    'k;v\nx;14.03.24\n',
    { ...typed('date'), dateFormat: 'dd.MM.yyyy' },
    { v: new Date('2024-03-14') },
  ],
])('the advice on %s reads the file', async (_, content, csv, last) => {
  const file = fileOf(content);
  const { error } = await outcome(from(file).csv(csv));
  const rows = await from(file)
    .csv({ ...csv, ...advised(error.message) })
    .toArray();
  expect(rows.at(-1)).toEqual(last);
});

test.each([
  ['number', 'currency', ['$5', '$1,200.50', '-$3', '($4.50)', '$(2)'], [5, 1200.5, -3, -4.5, -2]],
  ['number', 'currency', ['12,50 €', '-1.200,00 €'], [12.5, -1200]],
  ['number', 'currency', ["CHF 1'200.50", 'CHF −3'], [1200.5, -3]],
  ['number', 'currency', ['R$ 1.200.300', 'R$ 0,5'], [1200300, 0.5]],
  ['number', 'currency', ['₹1,20,000.50', '₹5'], [120000.5, 5]],
  ['number', 'currency', ['1,5 €', '3.50 €'], [1.5, 3.5]],
  ['number', 'brackets', ['(3.5)', '1,200'], [-3.5, 1200]],
  ['number', 'minus at the end', ['1.200,50-', '3,00'], [-1200.5, 3]],
  ['number', 'percent', ['12.5%', '-50 %'], [0.125, -0.5]],
  ['number', 'marked as text', ['="007"', "'8"], [7, 8]],
  ['number', 'full-width', ['－１２．５'], [-12.5]],
  ['bigint', 'whole number', ['12.0', '3'], [12n, 3n]],
  ['boolean', 'not yes', ['Y', 'n'], [true, false]],
  ['date', 'Excel', ['45365', '45365,4375'], [new Date('2024-03-14'), new Date('2024-03-14T10:30Z')]],
  ['date', 'JavaScript', ['Thu Mar 14 2024 11:30:00 GMT+0100 (CET)'], [new Date('2024-03-14T10:30Z')]],
])('the function that a %s column is advised for %s reads %j', async (type, cause, cells, values) => {
  const file = fileOf(`k;v\n${cells.map((text) => `x;${text}\n`).join('')}`);
  const { message } = (await outcome(from(file).csv(typed(type)))).error;
  expect(message).toContain(cause);
  const convert = new Function(`return ${/\(cell\) => .*?(?=, which|\.$)/m.exec(message)?.[0]}`)();
  expect(await from(file).csv(typed(convert)).toArray()).toEqual(values.map((v) => ({ v })));
  expect(() => convert('pending')).toThrow();
  if (type === 'number') expect(() => convert('1,2.3')).toThrow();
});

test.each([
  ['of seconds', '1710412200'],
  ['of milliseconds', '1710412200000'],
  ['of microseconds', '1710412200000999'],
  ['of nanoseconds', '1710412200000999999'],
])('the type that is advised for a count %s reads it', async (cause, cell) => {
  const file = fileOf(`k;v\nx;${cell}\n`);
  const { message } = (await outcome(from(file).csv(typed('date')))).error;
  expect(message).toContain(`${cause} since 1970. Give it the type 'epoch'`);
  expect(await from(file).csv(typed('epoch')).toArray()).toEqual([{ v: new Date('2024-03-14T10:30Z') }]);
});

test('the advice on a dump keeps its nulls from becoming the letter N', async () => {
  const file = fileOf('a\tb\nx\\\ty\t\\N\n', 'in.tsv');
  const { stderr } = await startCli(['count', file]).exited;
  expect(stderr).toContain("--escape '\\' and --no-quote, with --nulls '\\N'");
});

test('the command confirms a header as its warning says', async () => {
  const file = fileOf('Item,1,2\nA,5,6\nB,7,8\n', 'in.csv');
  expect((await startCli(['count', file]).exited).stderr).toContain('set --has-header.');
  expect(await startCli(['count', file, '--has-header']).exited).toMatchObject({ stdout: '2\n', stderr: '' });
});

test.each([
  ['2024/03/14 1:00:01 PM GMT+1', '2024-03-14T12:00:01Z'],
  ['2024/03/14 1:00:00 PM GMT+5:30', '2024-03-14T07:30Z'],
  ['2024-03-14 10:00 UTC-8', '2024-03-14T18:00Z'],
])('the short offset of %s needs no advice', async (text, iso) => {
  expect(
    await from(fileOf(`k;v\nx;${text}\n`))
      .csv(typed('date'))
      .toArray(),
  ).toEqual([{ v: new Date(iso) }]);
});

test('a dateFormat for strftime is refused as such', async () => {
  const { error } = await outcome(from(fileOf('v\n')).csv({ dateFormat: '%d.%m.%Y' }));
  expect(error.message).toMatch(/'dd.MM.yyyy HH:mm'.*strftime/);
});

test('the job that the command advises reads the file', async () => {
  const file = fileOf('k,v\nx,$5\ny,($3.50)\n', 'in.csv');
  const { stderr } = await startCli(['stats', 'v', file]).exited;
  const job = fileOf(/export default .*'keep' \}\)/.exec(stderr)[0].replace('NAME', 'v'), 'job.mjs');
  expect((await startCli(['run', job, file, '--to', 'csv']).exited).stdout).toBe('k,v\nx,5\ny,-3.5\n');
});

test.each([
  ['number', '#####', 'too narrow'],
  ['bigint', '1.23457E+15', 'rounded off'],
  ['date', '2024-02-30', 'no such day'],
  ['date', '14 Okt 2024', 'English month'],
  ['date', '14.03.2024 10:30 CET', 'names its zone'],
  ['date', '10:30', 'no day'],
])('a %s %s is refused with its cause', async (type, text, cause) => {
  expect((await outcome(from(fileOf(`k;v\nx;${text}\n`)).csv(typed(type)))).error.message).toContain(cause);
});

test.each([
  ['a,b\n1,2\n3\n', [], '--ragged', '{"a":"3","b":null}'],
  ['a,b\nx,1,2\ny,3,4\n', [], "--header 'row,a,b' and --skip-lines 1", '{"row":"y","a":"3","b":"4"}'],
  ['a,b\n1,2\n# end\n', [], "--comment '#'", '{"a":"1","b":"2"}'],
  ['a\tb\n1\t2\n3\tx\\\ty\n', [], "--escape '\\' and --no-quote", '{"a":"3","b":"x\\ty"}'],
  ['a;b\nx;\\N\n', ['--columns', 'b:number'], "--nulls '\\N'", '{"b":null}'],
  ["a;b\nx;1'200\n", ['--columns', 'b:number'], `--thousands "'"`, '{"b":1200}'],
  [
    'a;b\nx;20240314T103005\n',
    ['--columns', 'b:date'],
    `--date-format "yyyyMMdd'T'HHmmss"`,
    '{"b":"2024-03-14T10:30:05.000Z"}',
  ],
  ['a;b\nx;13.04.2024\n', ['--columns', 'b:date'], "--date-format 'dd.MM.yyyy'", '{"b":"2024-04-13T00:00:00.000Z"}'],
])('the command gives its advice on %j as flags that work', async (content, flags, advice, last) => {
  const command = ['cat', fileOf(content, 'in.csv'), '--to', 'ndjson', ...flags];
  expect((await startCli(command).exited).stderr).toContain(advice);
  const words = advice.split(/ (?:and )?/).map((word) => word.replace(/^(['"])(.*)\1$/, '$2'));
  const { code, stdout } = await startCli([...command, ...words]).exited;
  expect([code, stdout.trim().split('\n').at(-1)]).toEqual([0, last]);
});

test('files with different headers become one, as the message says', async () => {
  const directory = scratch();
  const files = [directory.write('a.csv', 'x,y\n1,2\n'), directory.write('b.csv', 'y,z,x\n3,4,5\n')];
  const joined = 'x,y,z\n1,2,\n5,3,4\n';
  const target = directory.path('out.csv');
  expect((await rejection(from(files).csv().toFile(target))).message).toMatch('the columns option');
  for (const workers of [0, 2]) {
    await from(files, { workers })
      .csv()
      .toFile(target, { columns: ['x', 'y', 'z'] });
    expect(readFileSync(target, 'utf8')).toBe(joined);
  }
  expect(await from(files).csv({ missingColumns: 'null' }).where({ z: null }).count()).toBe(1);
  expect((await startCli(['cat', ...files]).exited).stderr).toMatch(/--select.*--missing-columns null/);
  const { stdout } = await startCli(['cat', ...files, '--select', 'x,y,z', '--missing-columns', 'null']).exited;
  expect(stdout).toBe(joined);
});
