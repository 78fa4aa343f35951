import { spawnSync } from 'node:child_process';
import { appendFileSync, closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { joined, numbered, scratch } from '../support/files';
import { ROOT, until } from '../support/runs';

const FILES = {
  'app.log': 'a\nb\n',
  'old.csv': Buffer.from('k,v\ncaf\xe9,1\n', 'latin1'),
  'comma.csv': 'k;v\na;1,5\n',
  'ragged.csv': 'k,v\n1,a\n2,b,c\n3,d\n',
  'open.csv': 'k,v\n1,"a\n',
  'titled.csv': 'Sales\n\nk,v\n1,2\n',
  'bad.ndjson': '{"a":1}\n{\x1b\n{"a":2}\nnope\n',
  'cut.json': '[{"a":1},{"a"',
  'book.csv': Buffer.from('PK\x03\x04rest', 'latin1'),
  'typo.mjs': 'export default (lines) => lines.mop();',
  'stuck.mjs': 'export default (lines) => lines.map(() => new Promise(() => {}));',
  'stray.mjs': "export default (lines) => lines.map(() => new Promise(() => { Promise.reject(new Error('boom')); }));",
  'empty.mjs': 'export const number = 1;',
  'throws.mjs': "export default (lines) => lines.map(() => { throw new Error('no onError: 5'); });",
};

function prepare() {
  const directory = scratch();
  for (const [name, content] of Object.entries(FILES)) directory.write(name, content);
  return { directory, start: (args, options) => startCli(args.split(' '), { cwd: directory.path(), ...options }) };
}

test.each([
  ['count missing.log', 1, /^missing\.log: no such file or directory/],
  ['count .', 1, /is a directory/],
  ['count old.csv', 1, /^old\.csv:2: .*--encoding windows-1252, or --on-invalid-text replace/],
  ['stats v comma.csv', 1, /^comma\.csv:2: "1,5" in "v" has a decimal comma\. Set --decimal ','/],
  ['count ragged.csv', 1, /^ragged\.csv:3: .*--skip-lines or --no-header.*--rejects FILE/],
  ['count open.csv', 1, /^open\.csv:2: .*--no-quote/],
  ['count bad.ndjson', 1, /^bad\.ndjson:2: The line is not JSON/],
  ['count cut.json --format json', 1, /^cut\.json:1: The JSON is cut off(?!.*--rejects)/],
  ['cat titled.csv --output-separator ::', 2, /--output-separator must be one ASCII/],
  ['count book.csv', 1, /^book\.csv: This is a zip archive or an xlsx workbook/],
  ['count --by kk ragged.csv', 1, /^ragged\.csv: There is no column "kk"\. Did you mean "k"\?/],
  ['count -v --where kk=1 ragged.csv', 1, /There is no column "kk"/],
  ['count --max-record-bytes 3 bad.ndjson', 1, /^bad\.ndjson:1: .*--max-record-bytes/],
  ['count --on-error skip --max-errors 0 bad.ndjson', 1, /^bad\.ndjson:2: /],
  [
    'count --on-error skip --max-errors 0 bad.ndjson',
    1,
    /Correct it\. That is one more bad record than --max-errors 0 allows\.$/m,
  ],
  ['run throws.mjs app.log', 1, /^app\.log:1: map\(\) threw: no onError: 5/],
  ['count --by k app.log', 2, /--format/],
  ['count app.log comma.csv', 2, /looks like text.*--format/],
  ['count --encoding utf-61 app.log', 2, /Did you mean "utf-16"\?/],
  ['count --chunk-size big app.log', 2, /64M/],
  ['count --from-line 0 app.log', 2, /--from-line must be/],
  ['count --matches ( app.log', 2, /Invalid regular expression/],
  ['count --where k comma.csv', 2, /field=value/],
  ['count --frobnicate', 2, /unknown option/],
  ['count -v app.log', 2, /-v needs/],
  ['count --rejects app.log *.log', 2, /also reads or writes/],
  ['cat --checkpoint state.json', 2, /--checkpoint needs files/],
  ['run typo.mjs app.log', 1, /^typo\.mjs: The job failed: .*mop/],
  ['run stuck.mjs app.log', 1, /nothing will settle/],
  ['run stray.mjs app.log', 1, /not caught: boom/],
  ['count --format csv bad.ndjson', 1, /Read it with --format ndjson/],
  ['count --delimiter ; comma.csv', 2, /with CSV, .*use --separator\./],
  ['cat -f --from-line 2 app.log', 2, /use --follow-from\.$/m],
  ['cat -f --poll-ms 0 app.log', 2, /--poll-ms must/],
  ['cat -o out.xlsx comma.csv', 2, /-o cannot write/],
  ['cat -o out.json comma.csv', 2, /--to ndjson/],
  ['cat -o state --checkpoint state app.log', 2, /the same file/],
  ['cat --rejects state --checkpoint state app.log', 2, /also reads or writes/],
  ['count --rejects out --on-error throw app.log', 2, /Leave one out/],
  ['count --no-header -v --where k=1 comma.csv', 2, /by its index/],
  ['count --columns v:number --where v=x comma.csv', 2, /type number/],
  ['inspect -', 2, /standard input/],
  ['run empty.mjs app.log', 2, /exports no job/],
  ['run app.js app.log', 2, /no job module/],
])('seamline %s exits with %i and one line', async (args, code, message) => {
  const result = await prepare().start(args).exited;
  expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(message) });
  expect(result.stderr).toMatch(/^\P{Cc}+\n$/u);
});

test('a fault in standard input has its line', async () => {
  const { stderr } = await prepare().start('count --format ndjson', { input: '1\n{\n' }).exited;
  expect(stderr).toMatch(/^\(standard input\):2: /);
});

test('a guess that drops lines is a warning', async () => {
  expect(await prepare().start('count titled.csv').exited).toMatchObject({
    code: 0,
    stdout: '1\n',
    stderr: expect.stringMatching(/^warning: titled\.csv: .*--skip-lines 2/),
  });
});

test('--rejects collects bad records as they were', async () => {
  const { directory, start } = prepare();
  const result = await start('cat bad.ndjson --rejects rejects.txt').exited;
  expect(result).toMatchObject({
    code: 0,
    stdout: '{"a":1}\n{"a":2}\n',
    stderr: expect.stringMatching(/^Skipped 2 bad records, kept in rejects\.txt/),
  });
  expect(readFileSync(directory.path('rejects.txt'), 'utf8')).toBe('{\x1b\nnope\n');
});

test('--rejects warns that it does not compress', async () => {
  const { directory, start } = prepare();
  const { stderr } = await start('count bad.ndjson --rejects bad.gz').exited;
  expect(stderr).toMatch(/^warning: --rejects writes plain text.* ends in \.gz/);
  expect(readFileSync(directory.path('bad.gz'), 'utf8')).toBe('{\x1b\nnope\n');
});

test('--on-error skip warns when a stray quote has taken good rows with it', async () => {
  const input = 'id,name,x\n0\n1,"bolt,2\n2,nut,3\n3,screw,5"\n4,a,b\n';
  const result = await prepare().start('count --format csv --has-header --on-error skip', { input }).exited;
  expect(result).toMatchObject({ code: 0, stdout: '1\n' });
  expect(result.stderr).toMatch(
    /^warning: line 3: Skipped a bad row of 3 lines\..*--rejects FILE keeps each row whole/,
  );
  expect(result.stderr).toMatch(/^Skipped 2 bad records\. The first: \(standard input\):2: /m);
});

test.each([0, 1])('--on-error skip names the first line that --parse passes over, with %i workers', async (workers) => {
  const { directory, start } = prepare();
  const lines = Array.from({ length: 30_000 }, (_, index) => (index % 100 < 2 ? 'ERROR 7' : 'x'.repeat(70)));
  directory.write('big.log', joined(lines));
  expect(await start(`count big.log --parse ERROR.(?<n>.) --on-error skip --workers ${workers}`).exited).toMatchObject({
    code: 0,
    stdout: '600\n',
    stderr: expect.stringMatching(/^Skipped 29400 bad records\. The first: big\.log:3: The line is not matched/),
  });
});

test('a reader that leaves early, as head does, ends it quietly', async () => {
  const { directory, start } = prepare();
  directory.write('big.log', joined(numbered(500_000)));
  const { child, exited } = start('cat big.log');
  child.stdout.once('data', () => child.stdout.destroy());
  expect(await exited).toMatchObject({ code: 0, stderr: '' });
});

test('Ctrl-C removes the temporary file, and exits with 130', async () => {
  const { directory, start } = prepare();
  const before = directory.list();
  const { child, exited } = start('cat -o out.txt', { input: null });
  child.stdin.write('a\n');
  await until(() => directory.list().length > before.length);
  child.kill('SIGINT');
  expect(await exited).toMatchObject({ code: 130, stderr: '' });
  expect(directory.list()).toEqual(before);
});

test('Ctrl-C saves the checkpoint of a follower, and the next run goes on from it', async () => {
  const { directory, start } = prepare();
  const { child, output, exited } = start('cat --follow --checkpoint state.json app.log');
  await until(() => output.stdout === 'a\nb\n');
  appendFileSync(directory.path('app.log'), 'c\n');
  await until(() => output.stdout.endsWith('c\n'));
  child.kill('SIGINT');
  expect(await exited).toMatchObject({ code: 130 });
  expect(existsSync(directory.path('state.json.lock'))).toBe(false);
  appendFileSync(directory.path('app.log'), 'd\ntorn');
  expect(await start('cat --stop-at-end --checkpoint state.json app.log').exited).toMatchObject({
    code: 0,
    stdout: 'd\n',
  });
});

test.each([true, false])('long work shows a progress bar only on a terminal (%s)', async (isTerminal) => {
  const { directory, start } = prepare();
  directory.write('slow.log', joined(numbered(60)));
  directory.write(
    'slow.mjs',
    'export default (lines) => lines.filter(() => new Promise((done) => setTimeout(done, 10)));',
  );
  const { stderr } = await start('run slow.mjs slow.log --chunk-size 8 -o out.txt', {
    isTerminal,
    env: { TERM: 'xterm', NO_COLOR: '1' },
  }).exited;
  expect(stderr).toMatch(isTerminal ? /\d+% +\d.*B\/s +\d+s left.*\r.\[K$/s : /^$/);
});

test.each([
  [['http://user:SECRET@127.0.0.1:1/a?key=SECRET']],
  [['run', 'http://user:SECRET@127.0.0.1:1/a?key=SECRET']],
  [['count', 'ftp://user:SECRET@127.0.0.1:1/a.csv', 'app.log']],
  [['count', '--http-headers=Authorization: SECRET']],
  [['count', '--header', 'Authorization: SECRET', 'http://127.0.0.1:1/a']],
  [['worker', '--redis', 'redis://user:SECRET@[', '--spool', 'spool']],
])('wrong usage shows no secret: %j', async (args) => {
  const { code, stderr } = await startCli(args, { cwd: prepare().directory.path() }).exited;
  expect(code).toBe(2);
  expect(stderr).not.toContain('SECRET');
});

test('--rejects is not emptied by a run that fails before any bad record', async () => {
  const { directory, start } = prepare();
  expect(await start('count missing.log --rejects app.log').exited).toMatchObject({ code: 1 });
  expect(readFileSync(directory.path('app.log'), 'utf8')).toBe(FILES['app.log']);
});

test('--rejects ends each record with the --delimiter', async () => {
  const { directory, start } = prepare();
  await start('count --format ndjson --delimiter ; --rejects out', { input: '1;a\nb;c' }).exited;
  expect(readFileSync(directory.path('out'), 'utf8')).toBe('a\nb;c;');
});

test.each([
  ['app.log', 2, /also reads or writes/],
  ['.', 1, /is a directory/],
])('standard input from %s is refused beside --rejects app.log', (name, status, message) => {
  const { directory } = prepare();
  const fd = openSync(directory.path(name), 'r');
  const args = [join(ROOT, 'dist/cli.js'), 'count', '--rejects', directory.path('app.log')];
  const result = spawnSync(process.execPath, args, { stdio: [fd], encoding: 'utf8' });
  closeSync(fd);
  expect(result).toMatchObject({ status, stderr: expect.stringMatching(message) });
  expect(readFileSync(directory.path('app.log'), 'utf8')).toBe(FILES['app.log']);
});
