import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { sep } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { gunzipSync, gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { CLI, directoryWith, until } from './support.js';

const LINES = Array.from({ length: 20_000 }, (_, id) => `${id % 100 === 0 ? 'ERROR' : 'INFO'} ${id}`);
const ERRORS = LINES.filter((line) => line.startsWith('ERROR'));
const LOG = `${LINES.join('\r\n')}\r\n`;
const CSV = 'id,city,sum\r\n1,Oslo,2.5\r\n2,"Li\r\nma",4\r\n3,Oslo,1\r\n';
const THREADS = { workers: 2, chunkSize: 16_384 };
const jobSource = (type) => `import { threadId } from 'node:worker_threads';
import { parallel } from 'seamline';
export default parallel(import.meta.url, (lines${type}) =>
  lines.contains('ERROR').text().map((line${type}) => ({ line, threadId })));`;

const text = (path) => readFileSync(path, 'utf8');

function seamline(args, options) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [CLI, ...args], { encoding: 'utf8', ...options });
  assert.equal(status, 0, stderr);
  return stdout;
}

test('counts lines, through import and require', async () => {
  const log = directoryWith({ 'app.log': LOG })('app.log');
  assert.equal(await from(log).count(), LINES.length);
  assert.equal(await from(pathToFileURL(log)).contains('ERROR').count(), ERRORS.length);
  assert.equal(
    await createRequire(import.meta.url)('seamline')
      .from(log, THREADS)
      .count(),
    LINES.length,
  );
});

test('reads CSV, NDJSON and a legacy encoding', async () => {
  const path = directoryWith({
    'a.csv': CSV,
    'a.ndjson': '{"n":1}\n{"n":2}\n',
    'a.txt': Buffer.from('93fa967b', 'hex'),
  });
  assert.equal((await from(path('a.csv')).csv().where({ city: 'Oslo' }).stats('sum')).sum, 3.5);
  assert.deepEqual(await from(path('a.ndjson')).ndjson().toArray(), [{ n: 1 }, { n: 2 }]);
  assert.deepEqual(await from(path('a.txt'), { encoding: 'shift_jis' }).text().toArray(), ['日本']);
});

test('expands a glob that is spelled with the separator of the system', async () => {
  const path = directoryWith({
    'logs/a.log': 'a\n',
    'logs/old/b.log': 'b\n',
    'logs/c.log': 'c\n',
    'logs/d.txt': 'd\n',
  });
  const lines = from([path('logs', '**', '*.log'), `!${path('logs', 'c.*')}`]).text();
  assert.deepEqual(await lines.toArray(), ['a', 'b']);
});

test('keeps the order of the file on workers', async () => {
  const log = directoryWith({ 'app.log': LOG })('app.log');
  assert.deepEqual(await from(log, THREADS).contains('ERROR').text().toArray(), ERRORS);
});

test('runs a parallel job on workers', async () => {
  const path = directoryWith({ 'app.log': LOG, 'job.js': jobSource('') });
  const { default: job } = await import(pathToFileURL(path('job.js')));
  const rows = await from(path('app.log'), THREADS).apply(job).toArray();
  assert.deepEqual(
    rows.map((row) => row.line),
    ERRORS,
  );
  assert.ok(rows.every((row) => row.threadId > 0));
});

test('reads gzip, zip, bzip2, xz and zstd', async () => {
  const path = directoryWith({ 'a.gz': gzipSync(LOG), 'a.zst': Buffer.from('28b52ffd20052900007a7374640a', 'hex') });
  const read = (input) => from(input).text().toArray();
  assert.deepEqual(await read(path('a.gz')), LINES);
  assert.deepEqual(await read(path('a.zst')), ['zstd']);
  assert.deepEqual(await read('test/fixtures/archives/single.zip'), ['id;x', '1;a']);
  const lines = await read('test/fixtures/archives/lines.xz');
  assert.equal(lines.length, 20000);
  assert.deepEqual(await read('test/fixtures/archives/lines.bz2'), lines);
});

test('toFile replaces a file, and leaves nothing beside it', async () => {
  const path = directoryWith({ 'app.log': LOG, 'out.log.gz': 'old' });
  await from(path('app.log'), THREADS).contains('ERROR').toFile(path('out.log.gz'));
  assert.equal(`${gunzipSync(readFileSync(path('out.log.gz')))}`, `${ERRORS.join('\n')}\n`);
  assert.deepEqual(readdirSync(path()).sort(), ['app.log', 'out.log.gz']);
});

test('toPartitions writes a file for each key, even one that Windows would refuse as a name', async () => {
  const cities = ['Oslo', 'oslo', 'NUL', 'a:b', 'a\\b', 'why?', 'dot.'];
  const path = directoryWith({ 'a.csv': `city\n${cities.join('\n')}\n` });
  await from(path('a.csv')).csv().toPartitions(path('out'), { by: 'city', format: 'ndjson' });
  const written = readdirSync(path('out')).map((name) => JSON.parse(text(path('out', name))).city);
  assert.deepEqual(written.sort(), cities.sort());
});

test('a checkpoint resumes after a failure, with each line once', async () => {
  const path = directoryWith({ 'app.log': LOG });
  const copy = (failAt) =>
    from(path('app.log'), { checkpoint: path('checkpoint'), chunkSize: 16_384 })
      .text()
      .map((line) => (line === failAt ? assert.fail('Stopped') : line))
      .toFile(path('out.log'));
  await assert.rejects(copy('ERROR 15000'), /Stopped/);
  await copy(LINES[0]);
  assert.equal(text(path('out.log')), `${LINES.join('\n')}\n`);
});

test('follows a log as it grows', async (t) => {
  const log = directoryWith({ 'app.log': 'one\r\n' })('app.log');
  const [seen, stop] = [[], new AbortController()];
  t.after(() => stop.abort());
  const run = from(log, { follow: { pollMs: 20 }, signal: stop.signal })
    .text()
    .forEach((line) => seen.push(line));
  await until(() => seen.length === 1);
  appendFileSync(log, 'two\r\n');
  await until(() => seen.length === 2);
  stop.abort();
  await assert.rejects(run, { name: 'AbortError' });
  assert.deepEqual(seen, ['one', 'two']);
});

test('the command reads files, globs and standard input', () => {
  const path = directoryWith({ 'app.log': LOG });
  assert.equal(seamline(['count', '--contains', 'ERROR', path('app.log')]), `${ERRORS.length}\n`);
  assert.equal(seamline(['cat', '--contains', 'ERROR', `.${sep}*.log`], { cwd: path() }), `${ERRORS.join('\n')}\n`);
  assert.equal(seamline(['count'], { input: LOG }), `${LINES.length}\n`);
});

test('the command runs a TypeScript job on workers', () => {
  const path = directoryWith({ 'app.log': LOG, 'job.ts': jobSource(': any') });
  const printed = seamline(['run', path('job.ts'), path('app.log'), '--workers', '2']);
  assert.deepEqual(printed.match(/ERROR \d+/g), ERRORS);
});
