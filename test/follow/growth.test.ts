import { appendFileSync, existsSync, mkdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { locatedText } from '../fixtures/jobs/jobs.js';
import { fileOf, joined, numbered, scratch } from '../support/files.js';
import { append, catchUp, follow, QUICK, stopClock } from '../support/following.js';
import { openDescriptors, rejection, until } from '../support/runs.js';
import { onEachStat } from '../support/stat-hook.js';

describe('a growing file', () => {
  test('gives its backlog and then each new line, with true positions, also from a parallel job', async () => {
    const lines = numbered(300);
    const log = fileOf(joined(lines));
    const run = follow(log, { chunkSize: 256, workers: 2, shape: (all) => all.apply(locatedText) });
    await until(() => run.records.length === 300);
    append(log, 'new');
    await run.sees(await from(log).text().located().toArray());
  });

  test('wakes the follower without a poll', async () => {
    const log = fileOf('a\n');
    const run = follow(log, { follow: { pollMs: 600_000 } });
    await run.sees(['a']);
    append(log, 'b');
    await run.sees(['a', 'b']);
  });

  test('is never replayed, from its first byte to past its fingerprint, whatever its time says', async () => {
    const { path, write } = scratch();
    const log = write('app.log', '');
    const lines = numbered(30, () => 'same '.repeat(12));
    const seen = [];
    for (const [index, line] of lines.entries()) {
      append(log, line);
      if (index % 3 === 0) utimesSync(log, 1000, 1000);
      seen.push(...(await catchUp(log, path('state'))));
    }
    expect(seen).toEqual(lines);
  });

  test('has its torn last line held back, also across a restart and inside a character', async () => {
    const { path, write } = scratch();
    const bytes = Buffer.from('one\ntwö\r\n');
    const log = write('app.log', bytes.subarray(0, 7));
    expect(await catchUp(log, path('state'))).toEqual(['one']);
    appendFileSync(log, bytes.subarray(7, 9));
    expect(await catchUp(log, path('state'))).toEqual([]);
    const run = follow(log, { checkpoint: path('state') });
    appendFileSync(log, bytes.subarray(9));
    await run.sees(['twö']);
  });

  test('may be UTF-16 that arrives a byte at a time', async () => {
    const { path, write } = scratch();
    const log = write('app.log', '');
    const seen = [];
    for (const byte of Buffer.from('\ufeffé1\r\nb\r\n', 'utf16le')) {
      appendFileSync(log, Buffer.of(byte));
      seen.push(...(await catchUp(log, path('state'))));
    }
    expect(seen).toEqual(['é1', 'b']);
  });

  test('may be CSV whose header and quoted cells arrive in pieces', async () => {
    const { path, write } = scratch();
    const log = write('orders.csv', '');
    const seen = [];
    for (const piece of ['id,no', 'te\n', '1,"two\n', 'lines"\n', '2,x\n']) {
      appendFileSync(log, piece);
      seen.push(...(await catchUp(log, path('state'), { shape: (lines) => lines.csv() })));
    }
    expect(seen).toEqual([
      { id: '1', note: 'two\nlines' },
      { id: '2', note: 'x' },
    ]);
  });

  test.each([5, 4096, 3_000_001])('has a leading hole of %i NULs passed over', async (length) => {
    const { path, write } = scratch();
    const log = write('app.log', Buffer.concat([Buffer.alloc(length), Buffer.from('a\n')]));
    const shape = (lines) => lines.text().located();
    expect(await catchUp(log, path('state'), { shape })).toMatchObject([{ value: 'a', line: 1, offset: length }]);
    append(log, 'b');
    expect(await catchUp(log, path('state'), { shape })).toMatchObject([{ value: 'b', line: 2 }]);
  });
});

describe('files that come later', () => {
  test('a file, and its directory, need not exist yet', async () => {
    const { path } = scratch();
    const run = follow(path('logs/app.log'), { checkpoint: path('state'), follow: { from: 'end' } });
    await until(() => existsSync(path('state')));
    mkdirSync(path('logs'));
    append(path('logs/app.log'), 'a');
    await run.sees(['a']);
  });

  test('a new match of a glob in a calm directory is read, even if it equals another', async () => {
    const { path, write } = scratch();
    write('a.log', 'same\n');
    utimesSync(path(), 1000, 1000);
    const run = follow(path('*.log'));
    await run.sees(['same']);
    write('b.txt', 'not matched\n');
    write('b.log', 'same\n');
    await run.sees(['same', 'same']);
  });

  test('a gzip file that is still being written is waited for', async () => {
    const { path, write } = scratch();
    const lines = numbered(20_000);
    const whole = gzipSync(joined(lines));
    stopClock();
    write('a.log', 'first\n');
    const run = follow(path('a*'));
    await run.sees(['first']);
    write('archive.gz', whole.subarray(0, 30_000));
    await until(() => run.records.length > 1);
    appendFileSync(path('archive.gz'), whole.subarray(30_000));
    await run.sees(['first', ...lines]);
  });

  test('300 files are followed with fewer descriptors, all closed at the end', async () => {
    const { path, write } = scratch();
    const names = numbered(300, (number) => `${1000 + number}.log`);
    for (const name of names) write(name, `${name}\n`);
    await catchUp(path('none*'), path('warm-up'));
    const before = openDescriptors();
    const run = follow(path('*.log'), { checkpoint: path('state') });
    await run.sees(names);
    expect(openDescriptors() - before).toBeLessThan(200);
    append(path(names[299]), 'last');
    await run.sees([...names, 'last']);
    await run.stop();
    expect(openDescriptors()).toBeLessThanOrEqual(before + 1);
    expect(await catchUp(path('*.log'), path('state'))).toEqual([]);
  });

  test('a file that a narrowed pattern leaves out is not read, and goes on when it is back', async () => {
    const { path, write } = scratch();
    for (const name of ['a', 'b']) write(`${name}.log`, `${name}1\n`);
    await catchUp(path('*.log'), path('state'));
    for (const name of ['a', 'b']) append(path(`${name}.log`), `${name}2`);
    expect(await catchUp(path('a.log'), path('state'))).toEqual(['a2']);
    expect(await catchUp(path('*.log'), path('state'))).toEqual(['b2']);
  });

  test("the run's own output and checkpoint are not input", async () => {
    const { path, write } = scratch();
    write('app.log', 'a\n');
    const options = { checkpoint: path('state'), follow: { ...QUICK, stopAtEnd: true } };
    for (const _ of [1, 2]) await from(path('*'), options).toFile(path('out.log'));
    expect(readFileSync(path('out.log'), 'utf8')).toBe('a\n');
  });
});

describe('where a first run starts', () => {
  test.each([
    ['end', []],
    [{ lastLines: 0 }, []],
    [{ lastLines: 2 }, ['2:b', '3:c']],
    [{ lastLines: 9 }, ['1:a', '2:b', '3:c']],
  ])('from: %j, and a rerun goes on from there', async (start, expected) => {
    const { path, write } = scratch();
    const log = write('app.log', 'a\nb\nc\nto');
    const shape = (lines) => lines.located().map(({ line, value }) => `${line}:${value}`);
    const options = { follow: { from: start }, shape };
    expect(await catchUp(log, path('state'), options)).toEqual(expected);
    append(log, 'rn', 'e');
    expect(await catchUp(log, path('state'), options)).toEqual(['4:torn', '5:e']);
  });

  test("from: 'end' keeps the header of CSV, and passes over an archive", async () => {
    const { path, write } = scratch();
    write('new.csv', 'id,n\n1,2\n');
    write('old.csv.gz', gzipSync('id,n\n0,0\n'));
    const options = { follow: { from: 'end' }, shape: (lines) => lines.csv() };
    expect(await catchUp(path('*.csv*'), path('state'), options)).toEqual([]);
    append(path('new.csv'), '3,4');
    expect(await catchUp(path('*.csv*'), path('state'), options)).toEqual([{ id: '3', n: '4' }]);
  });
});

describe('a multi-line record', () => {
  const recordStart = /^\[/;

  test('is flushed once the file is idle', async () => {
    await follow(fileOf('[1]\n a\n[2]\n b\n'), { recordStart }).sees(['[1]\n a', '[2]\n b']);
  });

  test('is not flushed because the sink was slow', async () => {
    const records = numbered(40, (number) => `[${number}]`);
    const log = fileOf(joined(records));
    utimesSync(log, 1000, 1000);
    const onRecord = async (record) => {
      if (record !== '[1]') return;
      append(log, ' more');
      await sleep(QUICK.idleFlushMs * 3);
    };
    await follow(log, { recordStart, chunkSize: 8, concurrency: 1, onRecord }).sees(records.with(39, '[40]\n more'));
  });

  test('that keeps growing does not hold up stopAtEnd, and is left to the next run', async () => {
    const { path, write } = scratch();
    const log = write('app.log', '[1]\n[2]\n');
    let isWritten = true;
    // A writer on a timer would fall idle whenever the machine stalls.
    onEachStat(() => isWritten && append(log, ' more'));
    expect(await catchUp(log, path('state'), { recordStart, follow: { idleFlushMs: 200 } })).toEqual(['[1]']);
    isWritten = false;
    expect(await catchUp(log, path('state'), { recordStart })).toEqual([readFileSync(log, 'utf8').slice(4, -1)]);
  });
});

describe('ending', () => {
  test('an abort rejects, and saves the checkpoint and the output', async () => {
    const { path, write } = scratch();
    const log = write('app.log', 'a\n');
    const controller = new AbortController();
    const options = { checkpoint: path('state'), follow: true, signal: controller.signal };
    const running = rejection(from(log, options).toFile(path('out')));
    await until(() => existsSync(path('out')) && readFileSync(path('out'), 'utf8') === 'a\n');
    controller.abort();
    expect((await running).name).toBe('AbortError');
    expect(JSON.parse(readFileSync(path('state'), 'utf8')).inputs).toMatchObject([{ offset: 2, line: 1 }]);
    expect(existsSync(path('state.lock'))).toBe(false);
  });

  test('take() ends a follower', async () => {
    expect(await from(fileOf('a\nb\nc\n'), { follow: true }).text().take(2).toArray()).toEqual(['a', 'b']);
  });

  test('a bad record ends it with its position', async () => {
    const log = fileOf('1\n');
    const error = await rejection(
      from(log, { follow: QUICK })
        .ndjson()
        .forEach(() => writeFileSync(log, '{\n', { flag: 'a' })),
    );
    expect(error).toMatchObject({ code: 'ERR_INVALID_JSON', file: log, line: 2, offset: 2 });
  });
});
