import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { joined, numbered, scratch } from '../support/files';
import { until } from '../support/runs';

const FILES = {
  'app.log': 'a\nb\n',
  'old.csv': Buffer.from('k,v\ncaf\xe9,1\n', 'latin1'),
  'comma.csv': 'k;v\na;1,5\n',
  'ragged.csv': 'k,v\n1,a\n2,b,c\n3,d\n',
  'open.csv': 'k,v\n1,"a\n',
  'titled.csv': 'Sales\n\nk,v\n1,2\n',
  'bad.ndjson': '{"a":1}\n{\x1b\n{"a":2}\nnope\n',
  'book.csv': Buffer.from('PK\x03\x04rest', 'latin1'),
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
  ['count book.csv', 1, /^book\.csv: This is a zip archive or an xlsx workbook/],
  ['count --by kk ragged.csv', 1, /^ragged\.csv: There is no column "kk"\. Did you mean "k"\?/],
  ['count -v --where kk=1 ragged.csv', 1, /There is no column "kk"/],
  ['count --max-record-bytes 3 bad.ndjson', 1, /^bad\.ndjson:1: .*--max-record-bytes/],
  ['count --on-error skip --max-errors 0 bad.ndjson', 1, /^bad\.ndjson:2: /],
  ['run throws.mjs app.log', 1, /^app\.log:1: map\(\) threw: no onError: 5/],
  ['count --by k app.log', 2, /--format/],
  ['count app.log comma.csv', 2, /looks like text.*--format/],
  ['count --encoding utf-61 app.log', 2, /Did you mean "utf-16"\?/],
  ['count --chunk-size big app.log', 2, /64M/],
  ['count --from-line 0 app.log', 2, /--from-line must be/],
  ['count --matches ( app.log', 2, /Invalid regular expression/],
  ['count --where k!=1 comma.csv', 2, /-v/],
  ['count --frobnicate', 2, /unknown option/],
  ['count -v app.log', 2, /-v needs/],
  ['count --rejects app.log *.log', 2, /also reads or writes/],
  ['cat --checkpoint state.json', 2, /--checkpoint needs files/],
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
