import { from } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf, joined, numbered } from '../support/files';
import { outcome } from '../support/runs';

const TABLE = 'day,shop,sum\n2024-01-01,A,1\n2024-01-02,B,2\n';
const NAMES = 'day,shop,sum';
const VISITS = (padding) => joined(numbered(40, (number) => `Ada,2024-01-01,audit ${number}${padding}`));
const TRAVEL = `Name,From,To,By,Class,Staff,Cost\n${'Ada,Oslo,Bern,air,first,1,410\n'.repeat(60)}`;

async function read(content, csv) {
  const warnings = [];
  const result = await outcome(from(fileOf(content), { onWarning: (text) => warnings.push(text) }).csv(csv));
  return { ...result, warnings };
}

// The layouts are model-labelled. Each gives the names of the header, its line, and what else there is to warn of.
test.each([
  ['a plain table', TABLE, NAMES, 1],
  ['a table of words', 'name,city\nAnn,Oslo\nBo,Rome\n', 'name,city', 1],
  ['a title', `Sales\n${TABLE}`, NAMES, 2],
  ['a title and a subtitle, padded', `Sales,,\nFirst quarter,,\n,,\n${TABLE}`, NAMES, 4],
  ['labels that outnumber the rows', `Account:,DE00\nFrom:,1 March\nTo:,2 March\nSum:,5\n\n${TABLE}`, NAMES, 6],
  ['keys without colons', `Account,DE00\nOwner,Ann\nFrom,2024-01-01\nSum,5\n\n${TABLE}`, NAMES, 6],
  ['keys and two dates', `Report,Sales\nFrom,2024-01-01\nTo,2024-02-01\n\n${TABLE}`, NAMES, 5],
  ['keys and words', `Report,Sales\nAuthor,Bo\nRegion,North\nState,Final\n\n${TABLE}`, NAMES, 6],
  ['two blocks of labels', `Bank:,X\nIBAN:,DE00\n\nFrom:,March\nTo:,April\n\n${TABLE}`, NAMES, 7],
  ['notes of several widths', `Sales\nZone,UTC\nFields\n${TABLE}`, NAMES, 4],
  ['keys with no blank line below', `Currency,EUR\nRows,2\n${TABLE}`, NAMES, 3],
  ['a row of units', 'time,speed\ns,m/s\n1,2\n3,4\n5,6\n', 'time,speed', 1, 'looks like units'],
  ['an underline', 'id,name\n--,----\n1,Ann\n2,Bo\n', 'id,name', 1, 'looks like an underline'],
  ['a row of totals', 'shop,sum\nA,1\nB,2\nTotal,3\n', 'shop,sum', 1, "comment: 'Total'"],
  ['a row of totals in German', 'shop,sum\nA,1\nB,2\nSumme,3\n', 'shop,sum', 1, "comment: 'Summe'"],
  ['two rows of totals', 'shop,sum\nA,1\nB,2\nTotal: Shops,3\nTotal: All,4\n', 'shop,sum', 1, 'toLine: 3'],
  ['a count below one column', 'name\nAnn\nBo\n(2 rows)\n', 'name', 1, "comment: '(2 rows)'"],
  ['keys as wide as the table', 'Owner,Ann\nCity,Oslo\n\nid,sum\n1,5\n2,6\n', 'Owner,Ann', 1, 'skipLines: 3'],
  ['a title as wide as the table', `Sales, by shop, by day\n\n${TABLE}`, NAMES, 3],
  ['a dated title with a comma', 'Sales, March 2024\nshop,sum\nA,1\nB,2\n', 'shop,sum', 2],
  ['the same, above words', 'Sales, March 2024\nname,city\nAnn,Oslo\nBo,Rome\n', 'Sales,March 2024', 1, 'skipLines: 1'],
  ['labels as wide as the table', 'Owner:,Ann\nRows:,2\nshop,sum\nA,1\nB,2\n', 'shop,sum', 3],
  ['values of several types above two columns', 'Owner,Ann\nRows,2\nUnit,kg\nid,sum\n1,5\n2,6\n', 'id,sum', 4],
  ['labels and no header', 'Owner:,Ann\nRows:,2\n1,5\n2,6\n', 'Owner:,Ann', 1, 'looks like a note'],
  ['names that end in colons', 'Name:,Age:\nAnn,3\nBo,4\n', 'Name:,Age:', 1],
  ['a title above one column', 'Sales by shop\n\nsum\n1\n2\n', 'sum', 3],
  ['a word that may be a title', 'Sales\n\nsum\n1\n2\n', 'Sales', 1, 'skipLines: 2'],
  ['keys above many numbers', `Rows,30\nUnit,kg\n\nid,sum\n${'1,5\n'.repeat(30)}`, 'id,sum', 4],
  ['the same, with no blank line', 'Sales report\nsum\n1\n2\n', 'Sales report', 1, 'skipLines: 1'],
  ['addresses and no header', 'Ann,a@example.com\nBo,b@example.com\n', 'Ann,a@example.com', 1, 'looks like data'],
  ['words that recur and no header', 'Ann,open\nBo,paid\nCy,open\n', 'Ann,open', 1, 'looks like data'],
  ['a marker for nothing and no header', 'Ann,31\nBo,NA\nCy,5\n', 'Ann,31', 1, 'looks like data'],
  ['one key above two columns', 'Kunde,Meier\nObst,Preis\nKiwi,3\nFeige,4\n', 'Kunde,Meier', 1, 'skipLines: 1'],
  ['markers alone above numbers', 'Ann,NA,NA\nBo,3,4\nCy,5,6\n', 'Ann,NA,NA_2', 1, 'looks like data'],
  ['Japanese dates and no header', '2024年1月1日,晴\n2024年1月2日,雨\n', '2024年1月1日,晴', 1, 'looks like data'],
  ['codes for names', 'gene,GSM1001,GSM1002\nx,1,2\ny,3,4\n', 'gene,GSM1001,GSM1002', 1],
  ['a table of words below', 'a,b\nx,1\ny,2\n\nname,city\nAnn,Oslo\n', 'a,b', 1, 'skipLines: 4'],
  ['notes as wide as the table', 'Report,Sales\nBy,Ann\nshop,sum\nA,1\nB,2\n', 'Report,Sales', 1, 'skipLines: 2'],
  ['a count above a table of words', 'Rows,2\nname,city\nAnn,Oslo\nBo,Rome\n', 'Rows,2', 1, 'skipLines: 1'],
  ['a word among numbers', 'city,score\nRome,pending\nOslo,8\nRome,9\n', 'city,score', 1],
  ['a header of two rows', 'shop,North,South\nname,sold,sold\nA,1,2\nB,3,4\n', 'shop,North,South', 1, 'skipLines: 1'],
  ['a marker for nothing in the first row', 'name,age\nAnn,NA\nBo,4\nCy,5\n', 'name,age', 1],
  ['a short table of the same width below', 'a,b\nx,1\ny,2\n\nc,d\nz,3\nw,4\n', 'a,b', 1, 'skipLines: 4'],
  [
    'the summary of a bank statement',
    `Description,,Amount\nOpening,,5.00\nCredits,,2.00\nClosing,,7.00\n\nday,text,sum,rest\n${'2024-01-01,A,1,6\n'.repeat(5)}`,
    'day,text,sum,rest',
    6,
  ],
  ['a header repeated after a blank line', `${TABLE}\n${TABLE}`, NAMES, 1],
  ['comments with separators', `# a, b, c\n# d,e,f\n${TABLE}`, NAMES, 3],
  ['a comment that lists the fields', `#Fields: day, shop, sum\n${TABLE}`, NAMES, 2],
  ['a comment that starts like a directive', `#Fields: see the manual for more\n${TABLE}`, NAMES, 2],
  ['years for names', 'land,2023,2024\nDE,1,2\nFR,3,4\n', 'land,2023,2024', 1],
  ['months for names', 'land,2024-01,2024-02\nDE,1,2\nFR,3,4\n', 'land,2024-01,2024-02', 1],
  ['numbers for names, beside a name over numbers', 'id,10,20\n1,5,6\n2,7,8\n', 'id,10,20', 1],
  ['the names that pandas gives', '0,1,2\n5,6,7\n8,9,1\n', '0,1,2', 1],
  ['numbers and no header', '1.5,2\n3.5,4\n5.5,6\n', '1.5,2', 1, 'header: false'],
  ['one column of numbers', '17\n18\n19\n', '17', 1, 'header: false'],
  ['names, numbers and no header', 'Ann,31\nBo,45\nCy,27\n', 'Ann,31', 1, 'looks like data'],
  ['dates and no header', '2024-01-01,up\n2024-01-02,down\n', '2024-01-01,up', 1, 'looks like data'],
  ['a title and no header', 'Ages\nAnn,31\nBo,45\nCy,27\n', 'Ann,31', 2, 'with skipLines: 1'],
  ['a wider table below', `Who,When,Why\n${VISITS('')}\n${TRAVEL}`, 'Who,When,Why', 1, 'skipLines: 42'],
  ['a title, and a wider table below', `Visits\nWho,When,Why\n${VISITS('')}\n${TRAVEL}`, 'Who,When,Why', 2, 'line 44'],
  [
    'the same, padded',
    `Visits,,,,,,\nWho,When,Why,,,,\n${VISITS(',,,,')},,,,,,\nTravel,,,,,,\n${TRAVEL}`,
    'Who,When,Why,,_2,_3,_4',
    2,
    'skipLines: 44',
  ],
  ['two columns above a wider table', `id,name\n1,Ann\n2,Bo\n\n${TRAVEL}`, 'id,name', 1, 'skipLines: 4'],
])('%s', async (_, content, names, line, doubt = undefined) => {
  for (const separator of [',', ';', '\t']) {
    const { records, warnings } = await read(content.replaceAll(',', separator));
    expect(Object.keys(records[0]).sort()).toEqual(names.split(',').sort());
    const expected = [line > 1 && `Set skipLines: ${line - 1} to confirm`, doubt].filter(Boolean);
    expect(warnings).toEqual(expected.map((text) => expect.stringContaining(text)));
  }
});

// Model-labelled too. Each is misread as it stands, and gives the first row that it has when it is read as advised.
test.each([
  ['a padded title and no header', 'Stock,,\n1,2,3\n4,5,6\n', ['1', '2', '3']],
  ['a title that its comma splits, and no header', 'Sales, March 2024\npaid,4\nvoid,5\n', ['paid', '4']],
  ['keys and no header', 'Owner,Ann\nFrom,2024-01-01\nRows,2\n\ntrue,Kyiv\nfalse,Pune\n', ['true', 'Kyiv']],
  ['labels above wider numbers', 'Owner:,Ann\nRows:,2\n1,2,3\n4,5,6\n7,8,9\n', ['1', '2', '3']],
  ['notes that outnumber one row', 'Stock\nPrinted 2024-03-01 10:00\n28.5\t91.5\n', ['28.5', '91.5']],
  ['a wide note with a date', 'Saved,2024-03-01,by,ann\n1,2,3,4\n5,6,7,8\n', ['1', '2', '3', '4']],
  ['a key set off above keys', 'Saved,2024-03-01\n\nRome,1.5\nOslo,2.5\n', ['Rome', '1.5']],
  ['a date of export above keys', 'Downloaded,2023-11-02\nRome,13\nOslo,15\n', ['Rome', '13']],
  ['names and no header', 'Ann Lee\nAnn Fox\nBo Lee\n', ['Ann Lee']],
  ['a title set off above words', 'Herd\n\nbreed\nAngus\nDexter\n', { breed: 'Angus' }],
  ['a title above a common name', 'Herd\nName\nAngus\nDexter\n', { Name: 'Angus' }],
  ['a banner above words', '*** DRAFT ***\nbreed\nAngus\nDexter\n', { breed: 'Angus' }],
  ['a source above one row', 'Source: own count\nbreed\nAngus\n', { breed: 'Angus' }],
  ['keys above words', 'Owner,Ann\nRows,2\ncity,status\nPune,open\nRome,void\n', { city: 'Pune', status: 'open' }],
  ['keys and a marker above numbers', 'TITLE,Salt\nUNITS,nm\nPOINTS,3\nXYDATA\n1.5,2\n2.5,3\n3.5,4\n', ['1.5', '2']],
  ['keys above one row', 'Rows,1\nsum,kind\n$5,void\n', { sum: '$5', kind: 'void' }],
  ['keys above a narrower table', 'Bank,X\nFrom,2024-01-01\n\nlevel\nlow\nhigh\n', { level: 'low' }],
])('the advice on %s reads the file', async (_, content, first) => {
  const { error, warnings } = await read(content);
  const message = error?.message ?? warnings.join();
  const skipLines = Number(/skipLines: (\d+)/.exec(message)?.[1] ?? 0);
  const header = /header: false(?! as well)/.test(message) ? false : undefined;
  const advised = await read(content, { skipLines, header });
  expect([advised.records[0], advised.warnings, advised.error]).toEqual([first, [], undefined]);
});

test.each([
  'Stock\npaid\nopen\nvoid\n',
  'Stock\n\n849\n709\n',
  'Currency,EUR\n1.5,2.5\n',
  '# x,y\n1,2\n3,4\n',
  '# Weight (kg)\n1\n2\n',
  'shop, Sum 2020\nA,1\nB,2\n',
  'city\n\nNew York\nKyiv\nLima\n',
  'state\nID\nIL\nIL\nIL\nWI\n',
  'field\nname\ncity\nemail\n',
  'setting,amount\nport,80\nretries,3\ndelay,5\nhost,example\nmode,fast\n',
  'rating,shop\nR,\nPG,Acme\nG,Bolt\n',
  'Produkt,Preis\nApfel,k.A.\nBirne,2\nKiwi,3\n',
  'Símbolo,Elemento,Grupo\nH,Hidrógeno,ninguno\nLi,Litio,1\nBe,Berilio,2\n',
  'Setting,Value\nName,Server\nPort,8080\nTimeout,30\n',
  'Task,Due,Hours\nPlan,TBD,TBD\nBuild,2024-03-01,4\nTest,2024-04-01,5\n',
  'Please describe your role.,Tell us what you think.\nManager,Good\nEngineer,Too long\nAnalyst,Fine\n',
  ',0\napple,5\npear,6\n',
  'a;;b\n1;;2\n3;;4\n',
  'class\nFoo::Bar\nFoo::Baz\n',
  'Note: first\nNote: second\nNote: third\n',
  'column,None\nage,3\nfare,0\n',
  'Why?\nIt was the best one.\nI like the sound of it.\nno idea\n',
])('%j is an ordinary file, with no warning', async (content) => {
  expect(await read(content)).toMatchObject({ warnings: [], error: undefined });
});

test.each(['a|v\nx|1\ny|2\n(2 rows)\n', 'a,b\nx,y\n\nOwn count\nAll values may change\n', 'a,b\nx,y\np,q,r\n'])(
  'the end of %j is not taken for the start of its table',
  async (content) => {
    const { error, warnings } = await read(content);
    expect([error.message, ...warnings].join()).not.toMatch(/looks like (a note|one too)/);
  },
);

test('lines that were passed over, and may be a table, are named with the options that read them', async () => {
  const content =
    'Stock\n\nsite;ref\nRome;XK-6885\n\nname;sku;status;level\nDee;AB-2338;paid;low\nFay;AB-3626;open;high\n';
  const [warning] = (await read(content)).warnings;
  expect(warning).toContain('"site;ref" at line 3, "Rome;XK-6885" at line 4');
  expect(warning).toContain("skipLines: 2, toLine: 4, separator: ';' and strict: true");
  const table = from(fileOf(content), { toLine: 4 }).csv({ skipLines: 2, separator: ';', strict: true });
  expect(await table.toArray()).toEqual([{ site: 'Rome', ref: 'XK-6885' }]);
  expect((await read(content, { header: false })).records).toHaveLength(6);
});

/** The lines above a wider table: as they are, below a title, and padded as a spreadsheet saves them. */
function* aboveWiderTable(lines) {
  const pad = (line) => line + ','.repeat(7 - line.split(',').length);
  for (const top of [lines, ['Quarterly report', ...lines]])
    for (const content of [[...top, ''], [...top, ''].map(pad)].map((above) => joined(above) + TRAVEL))
      for (const separator of [',', ';']) yield content.replaceAll(',', separator);
}

test.each([
  'name,role Ann,admin Bo,user',
  'name,role Ann,admin',
  'Obst,Preis Kiwi,3 Feige,4',
  'Account,Balance Savings,100 Checking,200',
  'Fruit,Hue apple,red pear,green',
  'Frucht,Farbe Apfel,Rot Birne,Grün Pflaume,Blau',
  'Name,Squad Ann,Red Bo,Blue',
  'n,Contact 351,u@example.com',
  'metric,value count,3 price,4',
  'name,role,city Ann,admin,Oslo',
  'site,ref,owner Rome,XK-6885,Hal',
  'Ann,31 Bo,44 Cy,27',
  'Station,Temp Zone_1,5 Zone_2,6',
  'Lender,Share Town_Bank,5 Farm_Bank,6 Union_Bank,2 Postal_Bank,1 Other,1',
  'Field,Meaning id,key name,who city,where date,when price,cost qty,many note,more',
  'city Oslo Rome',
  'Weight 1.5 2.5',
])('the small table %j is not dropped from above a wider one', async (table) => {
  const lines = table.split(' ');
  for (const content of aboveWiderTable(lines)) {
    const { records, warnings, error } = await read(content);
    expect(records.flatMap(Object.values), content).toEqual(expect.arrayContaining(lines.at(-1).split(',')));
    expect([error?.message, ...warnings].join(), content).toMatch(/skipLines/);
  }
});

test('nor are a few rows of numbers', async () => {
  const { records, warnings } = await read(`1,2,3\n4,5,6\n\n${TRAVEL}`);
  expect([records, warnings[0]]).toEqual([[{ 1: '4', 2: '5', 3: '6' }], expect.stringContaining('looks like data')]);
});

test.each([
  'Account,DE00 Currency,EUR',
  'Name,Ann City,Oslo Country,Norway',
  'Report,Sales From,2024-01-01 To,2024-02-01',
  'Konto,Giro Anfangssaldo,100 Endsaldo,200 Umsätze,3',
  'Instrument,HPLC Method,Fast Station,Kew',
  'Tili,FI12 Omistaja,Aino Valuutta,EUR Pankki,Nordea',
  'Station,Kew Elevation,20',
  'Account,1234 Holder,Ann Opening_balance,1 Credits,5 Debits,2 Closing_balance,4',
  'Instrument,H1 Wavelength,450 Temperature,25.1 Reads,8',
  'Şube,Moda Hesap,1234567 Bakiye,200',
  'Statement 2024-01-01 2024-01-31',
])('the notes %j are no small table', async (notes) => {
  for (const content of aboveWiderTable(notes.split(' '))) {
    const { records, error } = await read(content);
    expect([records.length, records[0].Cost, error], content).toEqual([60, '410', undefined]);
  }
});

test.each(['::', ':', '~', '^', '\x01', '||', '|~|'])('the separator %j is pointed out', async (separator) => {
  for (const name of ['Ann', 'Lee, Ann', 'Drama|War'].slice(0, separator.includes('|') ? 2 : 3)) {
    const content = `id name sum\n1 ${name.replace(' ', '_')} 5\n2 Bo 6\n`.replaceAll(' ', separator);
    const { warnings, error } = await read(content);
    const advised = JSON.parse(
      `"${/set separator: '(.+?)'/.exec(error?.message ?? warnings[0])[1].replace('\\x', '\\u00')}"`,
    );
    expect(await read(content, { separator: advised })).toMatchObject({
      records: [{ id: '1' }, { sum: '6' }],
      warnings: [],
    });
  }
});

test.each([
  ['names of two words', `name\n${'Ann Lee\n'.repeat(15)}\n${TRAVEL}`, { name: 'Ann Lee' }],
  ['a few numbers', `age\n1\n2\n3\n4\n5\n\n${TRAVEL}`, { age: '1' }],
  ['cells that a note has padded', 'Period:;30 days\nname;\nAnn;\nBo;\nCy;\n', { name: 'Ann' }],
])('one column of %s is no title', async (_, content, first) => {
  expect((await read(content)).records[0]).toEqual(first);
});

test('header: true confirms a header that looks like data', async () => {
  expect(await read('1,2\n3,4\n', { header: true })).toEqual({ records: [{ 1: '3', 2: '4' }], warnings: [] });
});

test.each([
  ['a second table', 'id,sum\n1,5\n2,6\n\nsku,price\n7,1.5\n8,2.5\n'],
  ['totals whose label starts another row', 'firm,sum\nTotalEnergies,5\nShell,6\nTotal,11\n'],
  ['totals with the label in a later column', 'id,firm,sum\n1,A,5\n2,B,6\n,Total,11\n'],
])('the toLine that is advised for %s keeps the rows above, and ends the warning', async (_, content) => {
  const toLine = Number(/toLine: (\d+)/.exec((await read(content)).warnings[0])[1]);
  const warnings = [];
  const rows = from(fileOf(content), { toLine, onWarning: (text) => warnings.push(text) }).csv();
  expect([(await rows.toArray()).map(({ sum }) => sum), warnings]).toEqual([['5', '6'], []]);
});

test('a null in the first row of a dump is no name', async () => {
  const { warnings } = await read('1\t\\N\n2\t5\n3\t6\n', { quote: false, escape: '\\', nulls: ['\\N'] });
  expect(warnings).toEqual([expect.stringContaining('looks like data')]);
});

test('with ragged, a short header is no title', async () => {
  expect((await read('score\ngeneA\t1.5\ngeneB\t3\n', { ragged: true })).records).toEqual([
    { score: 'geneA', _2: '1.5' },
    { score: 'geneB', _2: '3' },
  ]);
});

test.each([
  ['quoted values', '#Fields: a b\n1 "x y"\n', [{ a: '1', b: 'x y' }]],
  ['commas', '#Log-type: Tracking\n#Fields: a,b\n1,x y\n', [{ a: '1', b: 'x y' }]],
  [
    'a quote that Zeek leaves bare',
    '#fields\ta\tb\n1\t"x\n2\ty"\n',
    [
      { a: '1', b: '"x' },
      { a: '2', b: 'y"' },
    ],
  ],
  ['no rows', '#Version: 1.0\n#Fields: a b\n', []],
  ['a first directive with no rows', '#Fields: z\n#Fields: a b\n1 2\n', [{ a: '1', b: '2' }]],
  ['UTF-16', Buffer.from('\ufeff#Fields: a b\r\n1 2\r\n#End\r\n\x1a', 'utf16le'), [{ a: '1', b: '2' }]],
])('a log that names its fields, with %s', async (_, content, records) => {
  expect(await read(content)).toEqual({ records, warnings: [] });
});

test('a log whose fields change midway is refused there', async () => {
  const content = '#Fields: a b\n1 2\n#Fields: b a\n3 4\n';
  expect(await read(content)).toMatchObject({
    records: [{ a: '1', b: '2' }],
    error: { code: 'ERR_INVALID_CSV', line: 3 },
  });
  expect((await read(content, { skipLines: 2 })).records).toEqual([{ b: '3', a: '4' }]);
});

test('a long list above a table is no title', async () => {
  const { records, error } = await read(`name\n${joined(numbered(30, (number) => `user${number}`))}\n${TRAVEL}`);
  expect(records).toHaveLength(30);
  expect(error).toMatchObject({ code: 'ERR_INVALID_CSV', line: 33 });
});

test.each([
  ['a log', '#Fields: a b\n1 "x\n2 y"\n', 13],
  ['a file with pipes', 'a|b\n1|"x\n2|y"\n', 4],
])('a quote that joins the lines of %s is a warning that says where', async (_, content, offset) => {
  const file = fileOf(content);
  const warnings = [];
  await from(file, { onWarning: (text) => warnings.push(text) })
    .csv()
    .toArray();
  expect(warnings).toEqual([expect.stringContaining(`${file}: A quote has joined 2 lines`)]);
  expect(warnings[0]).toContain(`at byte ${offset} `);
});

test.each([
  ['id name sum\n1 Ann 5\n2 Bo 6\n', "separator: ' '"],
  ['"id" "name"\n1 "Ann Lee"\n2 "Bo"\n', "separator: ' '"],
  ['id  name\n 1  Ann\n22  Bo\n', 'parse()'],
])('the spaces of %j are pointed out', async (content, advice) => {
  const { warnings, error } = await read(content);
  expect(error?.message ?? warnings.join()).toContain(advice);
  if (advice === 'parse()') expect((await read(content, { separator: ',' })).warnings).toEqual([]);
  else expect((await read(content, { separator: ' ' })).records[1]).toMatchObject({ id: '2', name: 'Bo' });
});

test.each(['Full name\nAnn Lee\nBo Ray\nCy Fox\n', 'Start time\n2024-01-01 10:00\n2024-01-02 11:00\n'])(
  '%j is one column, with no warning',
  async (content) => expect((await read(content)).warnings).toEqual([]),
);

test.each([
  ['a,b\n1,2\n\\.\n', {}, [{ a: '1', b: '2' }]],
  ['a,b\r\n1,2\r\n\\.', { ragged: true }, [{ a: '1', b: '2' }]],
  ['1\t2\n\\.\n\n', { header: false }, [['1', '2']]],
  ['1\n\\\\.\n\\.\n', { header: ['a'], quote: false, escape: '\\' }, [{ a: '1' }, { a: '\\.' }]],
  ['pattern\n\\.\n', {}, [{ pattern: '\\.' }]],
])("PostgreSQL's end marker in %j is a row only where it may be a value", async (content, csv, records) => {
  expect(await read(content, csv)).toEqual({ records, warnings: [] });
  expect(await from(fileOf(content)).csv(csv).count()).toBe(records.length);
});

test.each(['12,50', '-1 200,50 €', 'Lee, Ann'])('the comma of %j is no separator below other lines', async (cell) => {
  for (const separator of [';', '\t']) {
    const table = `Tag;Ort;Wert\n${`01.03.2024;Ulm;${cell}\n`.repeat(6)}`;
    const below = (top) => read(`${top}\n${table}`.replaceAll(';', separator));
    expect((await below('Kunde;Meier\nAnfangssaldo;1,00\nEndsaldo;2,00\n')).records).toEqual(
      Array(6).fill({ Tag: '01.03.2024', Ort: 'Ulm', Wert: cell }),
    );
    const { records, error } = await below('Filiale;Umsatz\nKöln;120\nBonn;80\n');
    expect(records[0]).toEqual({ Filiale: 'Köln', Umsatz: '120' });
    expect(error.message).toContain('skipLines: 4');
  }
});

test.each(['¦', '，'])('the separator %j, which cannot be set, is pointed out', async (separator) => {
  const { warnings } = await read('id name\n1 Ann\n2 Bo\n'.replaceAll(' ', separator));
  expect(warnings).toEqual([expect.stringContaining('parse()')]);
});

test('with no header, an escaped separator gets a warning, and the end of a path does not', async () => {
  const dump = '1,Lee\\, Ann\n2,Bo\n';
  expect((await read(dump, { header: false, escape: '\\' })).warnings).toEqual([
    expect.stringContaining('quote: false'),
  ]);
  const advised = await read(dump, { header: false, escape: '\\', quote: false });
  expect([advised.records[0], advised.warnings]).toEqual([['1', 'Lee, Ann'], []]);
  expect((await read(dump, { header: false, quote: '"' })).warnings).toEqual([]);
  expect((await read('C:\\,1\nD:\\a,2\n', { header: false })).warnings).toEqual([]);
});
