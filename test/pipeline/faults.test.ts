import { appendFileSync, closeSync, openSync, renameSync, truncateSync, writeSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { from, inspect, processFile, SeamlineError } from 'seamline';
import { describe, expect, test } from 'vitest';
import { dieAt } from '../fixtures/jobs/jobs.js';
import { fileOf, joined, numbered, scratch } from '../support/files.js';
import { CUTS, openDescriptors, outcome, rejection, runScript } from '../support/runs.js';

const LINES = numbered(20_000);
const TEXT = joined(LINES);
const MIB = 1024 * 1024;

test('a missing file and a directory are refused before any record is delivered', async () => {
  const directory = scratch();
  const [good, missing] = [directory.write('good.log', 'a\n'), directory.path('missing.log')];
  expect(await outcome(from([good, missing]))).toMatchObject({ records: [], error: { code: 'ENOENT', path: missing } });
  const error = { code: 'EISDIR', message: expect.stringContaining(directory.path()) };
  expect(await outcome(from([good, directory.path()]))).toMatchObject({ records: [], error });
});

describe.each([
  ['slices', (lines) => lines, 0],
  ['leased reads', (lines) => lines.text(), 0],
  ['workers', (lines) => lines.contains('line'), 1],
])('a file that changes under %s', (_, build, workers) => {
  async function readWhile(change) {
    const file = fileOf(TEXT);
    const lines = build(from(file, { workers, chunkSize: 4096, concurrency: 2 }));
    let calls = 0;
    return outcome(
      lines.map((line) => {
        if (calls++ === 0) change(file);
        return `${line}`;
      }),
    );
  }

  test('fails if it shrinks, and gives no half record', async () => {
    const { records, error } = await readWhile((file) => truncateSync(file, 100_003));
    expect(error).toMatchObject({ code: 'ERR_INPUT_CHANGED', file: expect.stringContaining('input.log') });
    expect(records).toEqual(LINES.slice(0, records.length));
  });

  test('is read to its first size if it grows', async () => {
    expect(await readWhile((file) => appendFileSync(file, 'more\n'))).toEqual({ records: LINES });
  });

  test('is read on if it is renamed', async () => {
    expect(await readWhile((file) => renameSync(file, `${file}.1`))).toEqual({ records: LINES });
  });
});

test.each([
  ['exit', 'exited with code 3'],
  ['crash', 'stray'],
])('a worker that ends by %s gives ERR_WORKER, and the next run works', async (how, message) => {
  const file = fileOf(joined(LINES.slice(0, 50)));
  const lines = from(file, { workers: 2, chunkSize: 32, onError: 'skip' });
  const { records, error } = await outcome(lines.apply(dieAt, { bad: 'line 30', how }));
  expect(error).toMatchObject({ code: 'ERR_WORKER', file, message: expect.stringContaining(message) });
  expect(records).toEqual(LINES.slice(0, Math.min(records.length, 29)));
  expect(await lines.apply(dieAt, {}).count()).toBe(50);
});

test('a worker that dies in a compressed file of one range names the whole file', async () => {
  const files = ['first', 'second'].map((line) => fileOf(gzipSync(`${line}\n`.repeat(30_000), { level: 0 })));
  const dying = from(files, { workers: 2 }).apply(dieAt, { bad: 'second', how: 'exit' });
  await expect(dying.count()).rejects.toThrow('while it had the whole file.');
});

test('no fault leaves a descriptor, a thread or a temporary file', async () => {
  const directory = scratch();
  const source = `
    import { readdirSync } from 'node:fs';
    import { from } from 'seamline';
    import { dieAt, throwAt } from './test/fixtures/jobs/jobs.js';
    const [, file, target] = process.argv;
    const alive = new Set();
    process.on('worker', (worker) => alive.add(worker.on('exit', () => alive.delete(worker))));
    const lines = (options) => from(file, { workers: 2, chunkSize: 4096, ...options });
    const faults = [
      () => lines().apply(throwAt, 'line 9000').toFile(target),
      () => lines().apply(dieAt, { bad: 'line 9000', how: 'exit' }).toFile(target),
      () => lines({ signal: AbortSignal.timeout(300) }).apply(dieAt, { bad: 'line 1', how: 'spin' }).toFile(target),
      () => lines({ maxRecordBytes: 8 }).contains('line').toFile(target),
      () => lines().contains('line').toFile('/dev/full'),
    ];
    // Node keeps a few descriptors of its own from the first thread on.
    await faults[0]().catch(() => {});
    const before = readdirSync('/dev/fd').length;
    for (const fault of faults) {
      const { code } = await fault().catch((error) => error);
      console.log([code, alive.size, readdirSync('/dev/fd').length - before].join());
    }`;
  const { stdout, stderr } = await runScript(source, [], fileOf(TEXT), directory.path('out.log'));
  const codes = ['ERR_STAGE', 'ERR_WORKER', 'ABORT_ERR', 'ERR_RECORD_TOO_LONG', 'ENOSPC'];
  expect([stderr, stdout, directory.list()]).toEqual(['', joined(codes.map((code) => `${code},0,0`)), []]);
});

test('many files are not all open at once', async () => {
  const directory = scratch();
  const files = numbered(200).map((line) => directory.write(line, line));
  const before = openDescriptors();
  const most = await from(files, { workers: 0, concurrency: 4 }).reduce((peak) => Math.max(peak, openDescriptors()), 0);
  expect(most - before).toBeLessThan(10);
});

test.each(CUTS)('bad records come in file order, to be thrown, skipped or handled, with %j', async (options) => {
  const file = fileOf(Buffer.from('a\ncaf\xe9\nb\nfar too long\nc\n', 'latin1'));
  const read = (more) => from(file, { ...options, maxRecordBytes: 8, ...more }).text();
  const { records, error } = await outcome(read());
  expect([records, error instanceof SeamlineError]).toEqual([['a'], true]);
  expect(error).toMatchObject({
    code: 'ERR_INVALID_TEXT',
    file,
    line: 2,
    offset: 2,
    record: Buffer.from('caf\xe9', 'latin1'),
  });
  expect(error.message).toMatch(/input\.log:2: .*encoding: 'windows-1252'/);
  const events = [];
  const onError = async ({ code, line }) => events.push(await `${code} ${line}`);
  expect(await read({ onError }).forEach((line) => events.push(line))).toMatchObject({ skipped: 2, totalLines: 5 });
  expect(events).toEqual(['a', 'ERR_INVALID_TEXT 2', 'b', 'ERR_RECORD_TOO_LONG 4', 'c']);
  expect(await read({ onError: 'skip', maxErrors: 2 }).count()).toBe(3);
  expect(await outcome(read({ onError: 'skip', maxErrors: 1 }))).toMatchObject({
    records: ['a', 'b'],
    error: { line: 4 },
  });
  expect(await rejection(read({ onError: () => Promise.reject(error) }).count())).toBe(error);
  expect(await rejection(read({ start: 7, ordered: false }).count())).toMatchObject({ line: 4, offset: 9 });
});

test('offsets past 4 GiB are exact', async () => {
  const file = fileOf(TEXT);
  const base = 2 ** 32 - 10_000;
  const descriptor = openSync(file, 'r+');
  writeSync(descriptor, TEXT, base);
  closeSync(descriptor);
  const skipped = joined(LINES.slice(0, 1000)).length;
  const options = { start: base + skipped, chunkSize: 65_536 };
  const offsets = [];
  await processFile(file, { onLine: (line) => void offsets.push(line.offset) }, options);
  expect([offsets.length, offsets[0], offsets.at(-1)]).toEqual([19_000, base + skipped, base + TEXT.length - 11]);
  expect(
    await from(file, { ...options, workers: 1 })
      .contains('line')
      .text()
      .toArray(),
  ).toEqual(LINES.slice(1000));
  expect((await from(file, options).map(String).toArray()).at(-1)).toBe('line 20000');
  expect((await inspect(file, options)).ranges.at(-1).end).toBe(base + TEXT.length);
});

test('a 60 MiB line comes whole, and past the limit is refused without being held', async () => {
  const file = fileOf(Buffer.concat([Buffer.from('a\n'), Buffer.alloc(60 * MIB, 'x'), Buffer.from('!\nb')]));
  const lengths = (lines) => lines.map((line) => line.length).toArray();
  expect(await lengths(from(file, { readSize: 16_384 }))).toEqual([1, 60 * MIB + 1, 1]);
  expect(await lengths(from(file, { workers: 1 }).contains('x!'))).toEqual([60 * MIB + 1]);
  const error = await rejection(from(file, { maxRecordBytes: MIB }).count());
  expect(error).toMatchObject({ code: 'ERR_RECORD_TOO_LONG', line: 2, offset: 2 });
  expect(error.record.length).toBeLessThan(4 * MIB);
});
