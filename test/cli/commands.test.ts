import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { scratch } from '../support/files';
import { ROOT } from '../support/runs';

const JOBS = join(ROOT, 'test/fixtures/jobs');
const ORDERS = 'id,Region,amount\n1,north,10\n2,south,2.5\n3,north,5\n4,,1\n';
const FILES = {
  'app.log': 'INFO up\nERROR disk\n  at write\nerror net\n',
  'orders.csv': ORDERS,
  'ORDERS.CSV.GZ': gzipSync(ORDERS),
  'excel.csv': Buffer.from(`\ufeffsep=;\r\n${ORDERS.replaceAll(',', ';').replaceAll('\n', '\r\n')}`, 'utf16le'),
  'orders.tsv': ORDERS.replaceAll(',', '\t'),
  'comma.csv': 'k;v\na;1,5\nb;2\n',
  'bare.txt': 'a;1\nb;2\na;3\n',
  'pairs.txt': 'aa\nbb\nab\n-\n',
  'typed.csv': 'd;n;b;s\n2024-01-02T10:00:00;1,5;1;null\n2024-01-03;2;0;\n',
  'nested.ndjson': '{"a":[1]}\n{"a":{"toString":1}}\n{"a":1}\n{"a":1234567890123456}\n',
  'formula.csv': 'k\n=1+1\n',
  'events.jsonl':
    '{"id":1,"level":"INFO","user":{"age":30}}\n\n{"id":12345678901234567890,"level":"DEBUG","line":7}\n{"id":"1","level":"a\\tb"}\n',
};

async function run(args, options = {}) {
  const directory = scratch();
  for (const [name, content] of Object.entries(FILES)) directory.write(name, content);
  const words = Array.isArray(args) ? args : args.split(' ');
  return { ...(await startCli(words, { cwd: directory.path(), ...options }).exited), directory };
}

test.each([
  ['count app.log', '4\n'],
  ['count --contains ERROR app.log', '1\n'],
  ['count --contains ERROR --contains INFO app.log app.log', '4\n'],
  ['count -i --contains error app.log', '2\n'],
  ['count -v --matches ^[A-Z] app.log', '2\n'],
  ['count --record-start ^\\S app.log', '3\n'],
  ['count --from-line 2 --to-line 3 --chunk-size 1K --workers 1 app.log', '2\n'],
  ['count --delimiter \\x20 app.log', '7\n'],
  ['cat --matches (a)\\1 --matches (b)\\1 pairs.txt', 'aa\nbb\n'],
  ['cat -n -v --matches \\p{Lu} --matches \\- --matches b --workers 1 pairs.txt', '1:aa\n'],
  ['count --matches (?<x>INFO) --matches (?<x>DEBUG) --where id=1 events.jsonl', '1\n'],
  ['count --by level --where id=1 event*', 'INFO\t1\na\\tb\t1\n'],
  ['count orders.c*', '4\n'],
  ['count --columns n:number --decimal , --where n=1,5 typed.csv', '1\n'],
  ['count --columns b:boolean --where b=1 typed.csv', '1\n'],
  ['count --columns b:bigint --where b=1 typed.csv', '1\n'],
  ['count --columns s -v --where s= typed.csv', '1\n'],
  ['count -v --where a=1 nested.ndjson', '3\n'],
  ['count --where a=1234567890123456 nested.ndjson', '1\n'],
  ['count events.jsonl', '3\n'],
  ['count --where id=1 events.jsonl', '2\n'],
  ['count --where id=12345678901234567890 events.jsonl', '1\n'],
  ['count --where user.age=30 -v events.jsonl', '2\n'],
  ['count --where region=north --where region=south orders.csv', '3\n'],
  ['count -i --where region=NORTH --workers 2 orders.csv', '2\n'],
  ['count --contains out orders.csv', '1\n'],
  ['count --format text orders.csv', '5\n'],
  ['count --by region orders.csv', 'north\t2\nsouth\t1\n\t1\n'],
  ['count --by region --json ORDERS.CSV.GZ excel.csv orders.tsv', '{"north":6,"south":3,"":3}\n'],
  ['count --by level events.jsonl', 'INFO\t1\nDEBUG\t1\na\\tb\t1\n'],
  ['count --by id --json events.jsonl', '{"1":1,"12345678901234567890":1,"\\"1\\"":1}\n'],
  ['stats amount orders.csv', 'count\t4\nsum\t18.5\nmin\t1\nmax\t10\nmean\t4.625\n'],
  ['stats v --decimal , --json comma.csv', '{"count":2,"sum":3.5,"min":1.5,"max":2,"mean":1.75}\n'],
  ['stats t --by s --header s,t bare.txt', 's\tcount\tsum\tmin\tmax\tmean\na\t2\t4\t1\t3\t2\nb\t1\t2\t2\t2\t2\n'],
  [
    'stats amount --columns amount:number --where region=north --json orders.csv',
    '{"count":2,"sum":15,"min":5,"max":10,"mean":7.5}\n',
  ],
  ['cat -n --contains disk app.log', '2:ERROR disk\n'],
  ['cat -n --contains disk *.log', 'app.log:2:ERROR disk\n'],
  ['cat excel.csv', ORDERS],
  ['cat --select amount,id --where id=2 orders.tsv', 'amount\tid\n2.5\t2\n'],
  ['cat --columns id:number,region --to ndjson --where id=1 orders.csv', '{"id":1,"region":"north"}\n'],
  ['cat --to text --where id=1 orders.csv', '1\tnorth\t10\n'],
  ['cat -n --where level=DEBUG events.jsonl', '{"_line":3,"id":12345678901234567890,"level":"DEBUG","line":7}\n'],
  ['cat --select user.age --to csv --to-line 1 events.jsonl', 'user.age\n30\n'],
  ['cat --columns s --where s= typed.csv', 's\n""\n'],
  ['cat --no-escape-formulas formula.csv', 'k\n=1+1\n'],
  [
    ['run', `${JOBS}/jobs.js#reshape`, '--params', '{"drop":"DEBUG"}', '--to', 'csv', 'events.jsonl'],
    'id,level\n1,INFO\n1,"a\tb"\n',
  ],
  [
    ['run', `${JOBS}/typed.ts`, '--params', '"!"', '--workers', '0', '--to-line', '1', 'app.log'],
    '{"text":"INFO up!","level":2,"threadId":0}\n',
  ],
])('seamline %s', async (args, stdout) => {
  expect(await run(args)).toMatchObject({ code: 0, stdout, stderr: '' });
});

test('a formula is guarded, with a warning', async () => {
  expect(await run('cat formula.csv')).toMatchObject({
    code: 0,
    stdout: "k\n'=1+1\n",
    stderr: expect.stringMatching(/^warning: .* 1 CSV cell /),
  });
});

test('standard input is read without a file, or for -', async () => {
  expect(await run('count', { input: 'a\nb' })).toMatchObject({ code: 0, stdout: '2\n' });
  expect(await run('count --format csv --where region=north - orders.csv', { input: gzipSync(ORDERS) })).toMatchObject({
    stdout: '4\n',
  });
});

test('-o takes the format and the compression from its extension', async () => {
  const { directory } = await run('cat orders.csv --where id=1 -o out.ndjson.gz');
  expect(`${gunzipSync(readFileSync(directory.path('out.ndjson.gz')))}`).toBe(
    '{"id":"1","Region":"north","amount":"10"}\n',
  );
});

test('inspect shows what was detected, and the cuts', async () => {
  const { stdout } = await run('inspect excel.csv --chunk-size 64');
  expect(stdout).toMatch(/encoding +utf-16le, with a byte-order mark of 2 bytes\nline ends +CRLF\n/);
  expect(stdout).toMatch(/separator +";"\ncolumns +"id", "Region", "amount"\nrows from +line 3\n/);
  expect(JSON.parse((await run('inspect app.log --json --chunk-size 16')).stdout)).toMatchObject({
    size: 40,
    ranges: [
      { start: 0, end: 19 },
      { start: 19, end: 40 },
    ],
  });
});

describe('on a terminal', () => {
  const env = { ...process.env, TERM: 'xterm', NO_COLOR: '1' };

  test('groups are an aligned table with proportional bars', async () => {
    const { stdout } = await run('count --by k --format csv', {
      isTerminal: true,
      env,
      input: 'k\nab\nab\n東京\nab\nab\n\x1b[2J\n',
    });
    const bar = (width) => '█'.repeat(width);
    expect(stdout.split('\n')).toEqual([
      'k          count',
      `ab             4  ${bar(40)}`,
      `東京           1  ${bar(10)}`,
      `\\u001b[2J      1  ${bar(10)}`,
      '',
    ]);
  });

  test('colour is used unless NO_COLOR is set', async () => {
    const { stdout } = await run('count --by region orders.csv', { isTerminal: true, env: { ...env, NO_COLOR: '' } });
    expect(stdout).toContain('\x1b[36m█');
  });

  test('cat shows control characters in place of sending them', async () => {
    const input = 'a\t\x1b]0;title\x07\n';
    expect((await run('cat', { isTerminal: true, env, input })).stdout).toBe('a\t\\u001b]0;title\\u0007\n');
    expect((await run('cat', { input })).stdout).toBe(input);
  });
});

test('a time in --where is UTC, as one in a cell is', async () => {
  const env = { ...process.env, TZ: 'Asia/Tokyo' };
  expect((await run('count --columns d:date --where d=2024-01-02T10:00:00 typed.csv', { env })).stdout).toBe('1\n');
});
