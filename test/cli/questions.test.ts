import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { scratch } from '../support/files';

const request = (time, path, status, bytes) =>
  `192.0.2.1 - - [03/Apr/2024:${time}:00 +0000] "GET ${path} HTTP/1.1" ${status} ${bytes}\n`;
const FILES = {
  'de.csv': 'id;amount\n1;999,5\n2;1.000,5\n3;20\n',
  'o.csv': 'id,region,kind,amount\n1,north,a,100\n2,south,a,250.50\n3,north,b,9\n4,north,a,\n',
  'empty.csv': 'id,"=a, b",2024\n',
  'long.log': request('11:05', `/${'a'.repeat(50)}`, 200, 10).repeat(2) + request('10:59', '/b', 200, 30),
  'a.log': request('11:05', '/a', 500, 10) + request('10:59', '/b', 200, 30) + request('11:30', '/a', 200, '-'),
  'wide.ndjson': `{"n":1.10,"note":"${'wide 処理 '.repeat(9)}","2":"\\u001b",${[...'abcdefg'].map((key) => `"${key.repeat(9)}":1`)}}\n{"n":20}\n`,
};

async function run(command, isTerminal = false, columns = 60) {
  const directory = scratch();
  for (const [name, content] of Object.entries(FILES)) directory.write(name, content);
  const env = { ...process.env, NO_COLOR: '1' };
  const { code, stdout, stderr } = await startCli(command.split(' '), {
    cwd: directory.path(),
    isTerminal,
    columns,
    env,
  }).exited;
  return code === 0 ? stdout : stderr;
}

test.each([
  ['cat o.csv --where amount>9 --where amount<=250.5 --where id!=1 --select id,amount', 'id,amount\n2,250.50\n'],
  ['cat o.csv --select region --distinct', 'region\nnorth\nsouth\n'],
  ['cat o.csv --select id --limit 1', 'id\n1\n'],
  ['count o.csv --by region --by kind --limit 2', 'north\ta\t2\nsouth\ta\t1\n'],
  ['count o.csv --by region --by kind --limit 1 --json', '[{"region":"north","kind":"a","count":2}]\n'],
  [
    'stats amount o.csv --by region --by kind --limit 1',
    'region\tkind\tcount\tsum\tmin\tmax\tmean\nnorth\ta\t1\t100\t100\t100\t100\n',
  ],
  ['count a.log --parse access --where time>=2024-04-03T11:00Z --where status=200', '1\n'],
  ['cat a.log --parse access --select path,bytes --where status>=500', '{"path":"/a","bytes":10}\n'],
  ['cat a.log --parse (?<code>\\d+).(?<size>\\d+)$ --columns size:number --limit 1', '{"code":"500","size":10}\n'],
  ['summarize a.log --parse access --by path -m sum:bytes,count --top 1', 'path\tsum_bytes\tcount\n/b\t30\t1\n'],
  ['count de.csv --separator ; --decimal , --thousands . --where amount>1.000', '1\n'],
  ['count de.csv --separator ; --decimal , --thousands . --where amount<1.000,25', '2\n'],
  ['head o.csv -n 1', 'id,region,kind,amount\n1,north,a,100\n'],
])('%s', async (command, expected) => {
  expect(await run(command)).toBe(expected);
});

test('a .json file that would go into CSV as lines gets a warning', async () => {
  const file = scratch().write('a.json', '[{"a":1}]\n');
  const { stderr } = await startCli(['cat', file, '--to', 'csv']).exited;
  expect(stderr).toContain('add --format json');
});

test('groups by the hour are bars in time order', async () => {
  expect((await run('summarize a.log --parse access --by time:hour', true)).split('\n')).toEqual([
    'time               count',
    `2024-04-03T10:00Z      1  ${'█'.repeat(16)}▌`,
    `2024-04-03T11:00Z      2  ${'█'.repeat(33)}`,
    '',
  ]);
});

test('head fits the terminal, and names what it leaves out', async () => {
  expect((await run('head wide.ndjson', true)).split('\n')).toEqual([
    '   n  note           2       aaaaaaaaa  bbbbbbbbb  ccccccccc',
    '1.10  wide 処理 wi…  \\u001b          1          1          1',
    '  20',
    '4 more: ddddddddd, eeeeeeeee, fffffffff, ggggggggg',
    '',
  ]);
});

test.each([
  ['amount>1,000', /as text/],
  ['amount>10k', /as text/],
  ['amount<$5', /as text/],
  ['amount=>10', /write >= or >/],
  ['amount=<10', /write <= or </],
  ['amount>10 ', /^$/],
  ['region>=2024-04', /^$/],
  ['region=<b>', /^$/],
])('--where %s warns only if it looks like a slip', async (condition, warning) => {
  const file = scratch().write('o.csv', FILES['o.csv']);
  const { code, stderr } = await startCli(['count', file, '--where', condition]).exited;
  expect([code, stderr]).toEqual([0, expect.stringMatching(warning)]);
});

test('head aligns an address as text', async () => {
  expect(await run('head a.log --parse access --select client,bytes -n 1', true)).toBe(
    'client     bytes\n192.0.2.1     10\n',
  );
});

test.each([
  ['head empty.csv', 'id  =a, b  2024\n'],
  ['head o.csv --where id=9 --select kind,id', 'kind  id\n'],
  ['head a.log --parse (?<x>GET)|(?<y>PUT) --where x=PUT', 'x  y\n'],
  ['head wide.ndjson --where n=9', ''],
])('%s has no rows, and shows the columns that are known', async (command, expected) => {
  expect(await run(command, true)).toBe(expected);
});

test('in a narrow terminal, keys give way to bars, and then bars go under their rows', async () => {
  expect((await run('summarize long.log --parse access --by path', true, 40)).split('\n')).toEqual([
    `path${' '.repeat(22)}count`,
    `/${'a'.repeat(22)}…      2  ██████`,
    `/b${' '.repeat(28)}1  ███`,
    '',
  ]);
  expect((await run('summarize a.log --parse access --by time:hour -m count,sum:bytes', true, 40)).split('\n')).toEqual(
    [
      'time               count  sum_bytes',
      '2024-04-03T10:00Z      1         30',
      `  ${'█'.repeat(18)}▌`,
      '2024-04-03T11:00Z      2         10',
      `  ${'█'.repeat(37)}`,
      '',
    ],
  );
});

test('a misspelt field of --parse is refused', async () => {
  expect(await run('cat a.log --parse access --select pth')).toMatch(/Did you mean "path"\?.* as --parse gives them/);
});

test.each([
  ['words\n', '--parse', 'access'],
  ['words\n', '--format', 'ndjson'],
  ['```json\n', '--format', 'ndjson'],
])('the note on skipping %j does not advise skipping', async (input, ...flags) => {
  const { stderr } = await startCli(['cat', '--on-error', 'skip', ...flags], { input }).exited;
  expect(stderr).toMatch(/^Skipped 1 bad record\. The first: .*\.\n$/);
  expect(stderr).not.toMatch(/on-?error|\(\)/i);
});
