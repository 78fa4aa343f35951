import iconv from 'iconv-lite';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { fileOf, joined, numbered } from '../support/files';
import { CUTS, outcome, rejection } from '../support/runs';

const CLEAN = 'id,name,city\n1,José,Köln\n2,Ann,Oslo\n3,Bo,Rome\n';
const ROWS = [
  { id: '1', name: 'José', city: 'Köln' },
  { id: '2', name: 'Ann', city: 'Oslo' },
  { id: '3', name: 'Bo', city: 'Rome' },
];

async function read(content, csv = {}, options = {}) {
  const warnings = [];
  const file = fileOf(content, 'TABLE.CSV');
  const result = await outcome(from(file, { ...options, onWarning: (text) => warnings.push(text) }).csv(csv));
  return { ...result, warnings };
}

test.each([
  ['a BOM', `\ufeff${CLEAN}`],
  ['UTF-16 with tabs', iconv.encode(CLEAN.replaceAll(',', '\t').replaceAll('\n', '\r\n'), 'utf-16')],
  ['UTF-16BE without a BOM', iconv.encode(CLEAN, 'utf-16be')],
  ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
  ['CR', CLEAN.replaceAll('\n', '\r')],
  ['mixed line ends', CLEAN.replace('\n', '\r').replace('\n', '\r\n')],
  ['no final line end', CLEAN.trim()],
  ['semicolons', CLEAN.replaceAll(',', ';')],
  ['bars', CLEAN.replaceAll(',', '|')],
  ['every field quoted', CLEAN.replace(/[^,\n]+/g, '"$&"')],
  ['spaces around fields', CLEAN.replace(/[^,\n]+/g, ' $& ')],
  ['spaces before quotes', CLEAN.replace(/[^,\n]+/g, ' "$&"')],
  ['a sep= line', `sep=:\r\n${CLEAN.replaceAll(',', ':')}`],
  ['empty rows', `\n${CLEAN.replaceAll('\n', '\n\n,,\n  \n')}`],
  ['a trailing separator', CLEAN.replaceAll('\n', ',\n')],
  ['a trailing separator on the header alone', CLEAN.replace('\n', ',\n')],
  ['a trailing separator on the rows alone', CLEAN.replace(/(?<!city)\n/g, ',\n')],
])('%s gives the rows of the clean file, with no warning', async (_, content) => {
  for (const cut of CUTS) expect(await read(content, {}, cut)).toEqual({ records: ROWS, warnings: [] });
});

test.each([
  ['a title', 'Customers\n', 2],
  ['a padded title', 'Customers,,\n,,\n', 3],
  ['export notes', 'Report: customers\nExported: 2024-03-04, 10:00\n\n', 4],
  ['comments', '# made by a script, at night\n# do not edit\n', 3],
  ['more comments than a sample has rows', joined(numbered(600, (number) => `## ${number}`)), 601],
  ['more comments than a sample has bytes', joined(numbered(400, () => `# ${'note '.repeat(50)}`)), 401],
])('%s above the header goes, with a warning that skipLines settles', async (_, top, headerLine) => {
  for (const separator of [',', ';', '\t']) {
    const content = top.replaceAll(',,', separator.repeat(2)) + CLEAN.replaceAll(',', separator);
    const { records, warnings } = await read(content);
    expect(records).toEqual(ROWS);
    expect(warnings).toEqual([
      expect.stringMatching(`TABLE.CSV: Took line ${headerLine} .*skipLines: ${headerLine - 1}`),
    ]);
    expect(await read(content, { skipLines: headerLine - 1 })).toEqual({ records: ROWS, warnings: [] });
  }
});

test.each([
  ['a header that starts with #', '#id,name\n1,a\n', {}, [{ '#id': '1', name: 'a' }]],
  ['one column of values that start with #', '#tag\n#a\n#b\n', {}, [{ '#tag': '#a' }, { '#tag': '#b' }]],
  [
    'an unnamed first column',
    ',n\n0,a\n1,b\n',
    {},
    [
      { '': '0', n: 'a' },
      { '': '1', n: 'b' },
    ],
  ],
  ['repeated names', 'a,a,a_2,a\n1,2,3,4\n', {}, [{ a: '1', a_3: '2', a_2: '3', a_4: '4' }]],
  ['one column with a stray semicolon', 'note\na;b\nc\nd\n', {}, [{ note: 'a;b' }, { note: 'c' }, { note: 'd' }]],
  ['only a header', 'a,b\n', {}, []],
  ['an empty file', '', { columns: { a: 'number' } }, []],
  [
    'named columns',
    '1;a\n2;b\n',
    { header: ['n', 's'] },
    [
      { n: '1', s: 'a' },
      { n: '2', s: 'b' },
    ],
  ],
  [
    'arrays, with title and spare column kept',
    'Title\n1,2,\n3,4,\n',
    { header: false },
    [['Title'], ['1', '2', ''], ['3', '4', '']],
  ],
  [
    'decimal commas between semicolons',
    '1,5;2,5\n3,5;4,5\n',
    { header: false },
    [
      ['1,5', '2,5'],
      ['3,5', '4,5'],
    ],
  ],
  ['one column of decimal commas', '1,5\n2,5\n', { header: false, decimal: ',' }, [['1,5'], ['2,5']]],
  [
    'quoted decimal commas',
    '"1,5",a\n"2,5",b\n',
    { header: false, decimal: ',' },
    [
      ['1,5', 'a'],
      ['2,5', 'b'],
    ],
  ],
  [
    'more commas than tabs',
    'Lee, Ann, Jr\t1\nKim, Bo, Sr\t2\n',
    { header: false },
    [
      ['Lee, Ann, Jr', '1'],
      ['Kim, Bo, Sr', '2'],
    ],
  ],
  ['a header that starts with "# of"', '# of items,name\nfive,a\n', {}, [{ '# of items': 'five', name: 'a' }]],
  [
    'a header with a colon',
    'Time: UTC,v1\nx,y\nz,w\n',
    {},
    [
      { 'Time: UTC': 'x', v1: 'y' },
      { 'Time: UTC': 'z', v1: 'w' },
    ],
  ],
  [
    'an unnamed column of years',
    'land,\nDE,2020\nFR,2021\n',
    {},
    [
      { land: 'DE', '': '2020' },
      { land: 'FR', '': '2021' },
    ],
  ],
  ['spaces inside quotes', 'a,b\n" x ", y\n', {}, [{ a: ' x ', b: 'y' }]],
  ['trim: false', 'a,b\n x , y\n', { trim: false }, [{ a: ' x ', b: ' y' }]],
  ['quote: false', 'a,b\n"x,y"\n', { quote: false }, [{ a: '"x', b: 'y"' }]],
  ['another quote and escape', "a,b\n'x,\\'y',z\n", { quote: "'", escape: '\\' }, [{ a: "x,'y", b: 'z' }]],
  [
    'strict, which trims and skips nothing',
    'a, b;c\n,\n1, 2;3\n',
    { strict: true },
    [
      { a: '', ' b;c': '' },
      { a: '1', ' b;c': ' 2;3' },
    ],
  ],
])('%s', async (_, content, csv, records) => {
  expect(await read(content, csv)).toEqual({ records, warnings: [] });
});

test.each(['Population,\n', 'Source:,x\nUnit:,y\n\n'])('a header of years is found under %j', async (top) => {
  expect(await read(`${top}land,2020\nDE,1\n`)).toEqual({
    records: [{ land: 'DE', 2020: '1' }],
    warnings: [expect.stringMatching('Took line')],
  });
});

test.each(['Report\n\nid;name\n', 'Report,,\nid,name,city\n'])(
  'an export with no rows, %j, gives none',
  async (content) => {
    expect(await read(content, { columns: { id: 'number' } })).toEqual({
      records: [],
      warnings: [expect.stringMatching('Took line')],
    });
  },
);

test('where two separators fit every row, a warning names both', async () => {
  expect(await read('1,x,a|b\n2,y,c|d\n', { header: false })).toEqual({
    records: [
      ['1', 'x', 'a|b'],
      ['2', 'y', 'c|d'],
    ],
    warnings: [expect.stringMatching(/Took "," .* "\|" fits as well. Set separator/)],
  });
});

describe('what cannot be read is named, with its place and its fix', () => {
  test.each([
    ['a legacy code page', iconv.encode(CLEAN, 'windows-1252'), {}, 'ERR_INVALID_TEXT', 2, "encoding: 'windows-1252'"],
    [
      'a legacy code page in the header',
      Buffer.from('caf\xe9,b\n1,2\n', 'latin1'),
      {},
      'ERR_INVALID_TEXT',
      1,
      'windows-1252',
    ],
    ['a short row', 'a,b\n1,2\n3\n', {}, 'ERR_INVALID_CSV', 3, '1 field where the header has 2'],
    ['a long row', 'a,b\n1,"x\ny"\n3,4,5\n6,7\n', {}, 'ERR_INVALID_CSV', 4, '3 fields where the header has 2'],
    ['a header that lacks a name', 'a,b\nx,1,2\ny,3,4\n', {}, 'ERR_INVALID_CSV', 2, '3 fields'],
    ['a title above rows with no header', 'Readings\n1;2\n3;4\n5;6\n', {}, 'ERR_INVALID_CSV', 2, /";".*skipLines/],
    ['a value in the spare column', `a,b,\n${'1,2,\n'.repeat(600)}1,2,3\n`, {}, 'ERR_INVALID_CSV', 602, '3 fields'],
    ['text after a closing quote', 'a,b\n"x"y,2\n', {}, 'ERR_INVALID_CSV', 2, /Field 1 has text after.*quote: false/],
    ['a bare quote under strict', 'a,b\n5" nail,2\n', { strict: true }, 'ERR_INVALID_CSV', 2, 'leave out strict'],
    ['an open quote in the header', 'a,"b\n1,2\n', {}, 'ERR_INVALID_CSV', 1, 'never closes'],
    ['a code fence', `\`\`\`csv\n${CLEAN}\`\`\`\n`, {}, 'ERR_INVALID_CSV', 1, /code fence.*skipLines: 1/],
    ['a code fence around arrays', '```\n1,2\n```\n', { header: false }, 'ERR_INVALID_CSV', 1, 'code fence'],
    ['NDJSON', '{"a":1}\n{"a":2}\n', {}, 'ERR_INVALID_CSV', 1, 'ndjson()'],
    ['an xlsx workbook', 'PK\x03\x04\x14\0\x06\0', {}, 'ERR_CORRUPT_INPUT', undefined, /xlsx.*save the sheet as CSV/],
    [
      'a missing column',
      CLEAN,
      { columns: { nmae: 'string' } },
      'ERR_UNKNOWN_FIELD',
      undefined,
      '"id", "name", "city"',
    ],
    [
      'a name that fits two columns',
      'ID,Id\n1,2\n',
      { columns: { id: 'number' } },
      'ERR_UNKNOWN_FIELD',
      undefined,
      '"ID" or "Id"',
    ],
  ])('%s', async (_, content, csv, code, line, message) => {
    const { error } = await read(content, csv);
    expect(error).toMatchObject({ code, line, file: expect.stringMatching(/TABLE\.CSV$/) });
    expect(error.message).toMatch(message);
  });

  test('the options that the message on a code fence gives do read the table', async () => {
    expect((await read(`\`\`\`csv\n${CLEAN}\`\`\`\n`, { skipLines: 1 }, { toLine: 5 })).records).toEqual(ROWS);
  });

  test('a quote that never closes fails at maxRecordBytes, on the line where it opened', async () => {
    const file = fileOf(`a,b\n1,x\n2,"y\n${'3,z\n'.repeat(50_000)}`);
    for (const options of [{}, { chunkSize: 4096, workers: 2 }]) {
      const error = await rejection(
        from(file, { ...options, maxRecordBytes: 1000 })
          .csv()
          .count(),
      );
      expect(error).toMatchObject({ code: 'ERR_RECORD_TOO_LONG', line: 3, offset: 8 });
      expect(error.message).toMatch('A quote that opens in this row has not closed');
    }
  });
});

test('several empty unnamed columns at the end all go, and a value in one is an error', async () => {
  const file = fileOf(`a,b,,\n${'1,2,,\n'.repeat(20_000)}3,4\n5,6,,x\n`);
  const { records, error } = await outcome(from(file).csv());
  expect([records[0], records.at(-1)]).toEqual([
    { a: '1', b: '2' },
    { a: '3', b: '4' },
  ]);
  expect(error).toMatchObject({ code: 'ERR_INVALID_CSV', line: 20_003 });
});
