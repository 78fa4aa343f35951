import { appendFileSync, utimesSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { scratch } from '../support/files.js';
import { append, catchUp, follow, gzipInPlace, QUICK, rotate } from '../support/following.js';
import { outcome } from '../support/runs.js';

const located = (lines) => lines.located().map(({ line, value }) => `${line}:${value}`);

function setUp(content) {
  const { path, write } = scratch();
  return { log: write('app.log', content), checkpoint: path('state') };
}

describe('a record that waits for its recordEnd', () => {
  const recordEnd = /^F/;

  test('is exact with a restart after every byte', async () => {
    const { log, checkpoint } = setUp('');
    const seen = [];
    for (const byte of Buffer.from('Pa\r\nPb\r\nFé\r\nF\r\nP\r\nFd\r\n')) {
      appendFileSync(log, Buffer.of(byte));
      seen.push(...(await catchUp(log, checkpoint, { recordEnd, shape: located })));
    }
    expect(seen).toEqual(['1:Pa\nPb\nFé', '4:F', '5:P\nFd']);
  });

  test('is not given up for being idle, but for a successor', async () => {
    const { log } = setUp('F1\nP2\n');
    const run = follow(log, { recordEnd });
    await run.sees(['F1']);
    await sleep(QUICK.idleFlushMs * 3);
    append(log, 'F2', 'P3');
    await run.sees(['F1', 'P2\nF2']);
    rotate(log);
    append(log, 'F4');
    await run.sees(['F1', 'P2\nF2', 'P3', 'F4']);
  });

  test.each(['end', { lastLines: 1 }])('is kept whole by from: %j', async (start) => {
    const { log, checkpoint } = setUp('F1\nP2\nP3\n');
    const options = { recordEnd, follow: { from: start }, shape: located };
    expect(await catchUp(log, checkpoint, options)).toEqual([]);
    append(log, 'F4');
    expect(await catchUp(log, checkpoint, options)).toEqual(['2:P2\nP3\nF4']);
  });

  test('is not ended by lastLineMs, unless the last line is its end', async () => {
    const { log, checkpoint } = setUp('P1\nP');
    const options = { recordEnd, follow: { lastLineMs: 0 } };
    expect(await catchUp(log, checkpoint, options)).toEqual([]);
    appendFileSync(log, '2\nF3');
    expect(await catchUp(log, checkpoint, options)).toEqual(['P1\nP2\nF3']);
  });

  test('and was delivered without it, by a run that did not follow, is not split by the next', async () => {
    const { log, checkpoint } = setUp('F1\n');
    const run = () => outcome(from(log, { checkpoint, recordEnd }).text());
    expect(await run()).toEqual({ records: ['F1'] });
    append(log, 'P2');
    expect(await run()).toEqual({ records: ['P2'] });
    expect(await run()).toEqual({ records: [] });
    append(log, 'F3');
    expect(await run()).toMatchObject({
      records: [],
      error: { code: 'ERR_INPUT_CHANGED', message: expect.stringMatching(/record.*stopAtEnd/) },
    });
  });
});

describe('lastLineMs', () => {
  const options = { follow: { lastLineMs: 40 }, shape: located };

  test.each([
    ['\nc\n', ['3:c']],
    ['\r\nc\n', ['3:c']],
    ['more\nc\n', ['2:more', '3:c']],
  ])('delivers a last line that then gains %j, in one run and across two', async (added, expected) => {
    const { log, checkpoint } = setUp('a\nb');
    const run = follow(log, options);
    await run.sees(['1:a', '2:b']);
    expect(await catchUp(log, checkpoint, options)).toEqual(['1:a', '2:b']);
    expect(await catchUp(log, checkpoint, options)).toEqual([]);
    appendFileSync(log, added);
    await run.sees(['1:a', '2:b', ...expected]);
    expect(await catchUp(log, checkpoint, options)).toEqual(expected);
  });

  test.each(['utf8', 'utf16le'])("delivers a file's only line, in %s", async (encoding) => {
    const { log, checkpoint } = setUp(Buffer.from('\ufeffonly', encoding));
    expect(await catchUp(log, checkpoint, options)).toEqual(['1:only']);
    appendFileSync(log, Buffer.from('\nnext\n', encoding));
    expect(await catchUp(log, checkpoint, options)).toEqual(['2:next']);
  });

  test.each([
    ['\nc\n', ['3:c']],
    ['\r\nc\n', ['3:c']],
    ['more\nc\n', ['2:more', '3:c']],
  ])('goes on alike in a file that gains %j and is then compressed', async (added, expected) => {
    const { log, checkpoint } = setUp('a\nb');
    await catchUp(log, checkpoint, options);
    appendFileSync(log, added);
    rotate(log);
    gzipInPlace(`${log}.1`);
    append(log, 'd');
    expect(await catchUp(log, checkpoint, options)).toEqual([...expected, '1:d']);
  });

  test.each([
    ['utf-8', Buffer.from('é😀\r\n'), ['2:é', '2:😀']],
    ['utf-16le', Buffer.from('é😀\r\n', 'utf16le'), ['2:é', '2:😀']],
    ['shift_jis', Buffer.from('93fa967b0d0a', 'hex'), ['2:日', '2:本']],
    ['gb18030', Buffer.from('9439fc36d6d00d0a', 'hex'), ['2:😀', '2:中']],
  ])('holds back half a character or terminator in %s', async (encoding, bytes, expected) => {
    const encode = (text) => Buffer.from(text, encoding === 'utf-16le' ? 'utf16le' : 'utf8');
    const { log, checkpoint } = setUp(encode('a\n'));
    const seen = [];
    for (const added of [...Array.from(bytes, (byte) => Buffer.of(byte)), encode('z\n')]) {
      appendFileSync(log, added);
      seen.push(...(await catchUp(log, checkpoint, { encoding, follow: { lastLineMs: 0 }, shape: located })));
    }
    expect(seen).toEqual(['1:a', ...expected, '3:z']);
  });

  test.each([
    ['caf\xc3', '\xa9\n', ['1:caf'], ['1:é']],
    ['a\r\nc\r', '\nd\r\n', ['1:a', '2:c'], ['3:d']],
  ])('delivers what is whole of %j, in a running follower', async (start, rest, first, then) => {
    const { log } = setUp(Buffer.from(start, 'latin1'));
    const run = follow(log, options);
    await run.sees(first);
    appendFileSync(log, Buffer.from(rest, 'latin1'));
    await run.sees([...first, ...then]);
  });

  test('waits while the file has not been idle so long', async () => {
    const { log } = setUp('a\nb');
    const run = follow(log, { follow: { lastLineMs: 600_000 } });
    await run.sees(['a']);
    await sleep(QUICK.idleFlushMs * 3);
    append(log, 'c');
    await run.sees(['a', 'bc']);
  });

  test('keeps the last line of a multi-line record with the others', async () => {
    const { log, checkpoint } = setUp('[1]\n a\n b');
    utimesSync(log, new Date(), new Date());
    expect(await catchUp(log, checkpoint, { recordStart: /^\[/, follow: { lastLineMs: 150 } })).toEqual([
      '[1]\n a\n b',
    ]);
  });
});
