import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { bgzfBlock } from '../support/compressed';
import { fileOf, joined, numbered } from '../support/files';
import { CUTS, outcome, rejection } from '../support/runs';

const zstd = (base64) => Buffer.from(base64, 'base64');
const ZSTD = {
  // "one\ntwo\nthr", with a checksum; then "ee\nfour\n", without one.
  first: zstd('KLUv/QRYWQAAb25lCnR3bwp0aHK1seoQ'),
  second: zstd('KLUv/SAIQQAAZWUKZm91cgo='),
  empty: zstd('KLUv/SQAAQAAmenYUQ=='),
  skippable: Buffer.from('5a2a4d1803000000616263', 'hex'),
  // "a line that repeats\n" 50,000 times.
  repeats: zstd(
    'KLUv/QRo5AAAoGEgbGluZSB0aGF0IHJlcGVhdHMKAQDS/y+fTEQAAAABAP3/l08gRAAAAAEA/f85AAJEAAAAAQD9/zkAAkQAAAABAP3/OQACRAAAAAEA/f85AAJEAAAAAQD9/zkAAkUAAAABAD1COQACM9QvyA==',
  ),
  // 300,000 line feeds, in run-length blocks.
  runs: zstd('KLUv/QRYVAAAEAoKAQD7/znAAgIAEAoDnwQKAFHqSQ=='),
  // "one\n", with a window of 1 GiB.
  longWindow: zstd('KLUv/QSgIQAAb25lCt8WaAk='),
};
const GZIP = { first: gzipSync('one\ntwo\nthr'), second: gzipSync('ee\nfour\n'), empty: gzipSync('') };
const LINES = ['one', 'two', 'three', 'four'];

const read = (parts, options = {}) => outcome(from(fileOf(Buffer.concat(parts), 'no-extension'), options).text());
const corrupt = { code: 'ERR_CORRUPT_INPUT', file: expect.stringMatching(/no-extension$/) };

describe.each([
  ['gzip', GZIP, Buffer.alloc(21), 8],
  ['zstd', ZSTD, ZSTD.skippable, 4],
])('%s', (_, { first, second, empty }, filler, checksumFromEnd) => {
  test('parts are joined, in mid-line too, over empty parts and filler', async () => {
    const parts = [empty, first, filler, empty, second, filler];
    for (const cut of CUTS) expect(await read(parts, cut)).toEqual({ records: LINES });
    const byByte = Readable.from(Array.from(Buffer.concat(parts), (byte) => Buffer.of(byte)));
    expect(await from(byByte).text().toArray()).toEqual(LINES);
    expect(await read([empty])).toEqual({ records: [] });
  });

  test('offsets count decompressed bytes', async () => {
    const lines = await from(fileOf(Buffer.concat([first, second])))
      .located()
      .toArray();
    expect(lines.map(({ offset }) => offset)).toEqual([0, 4, 8, 14]);
  });

  test('a cut at any byte is an error whatever onError says, and gives no part of a line', async () => {
    const whole = Buffer.concat([first, second]);
    for (let length = 4; length < whole.length; length++) {
      if (length === first.length) continue;
      for (const readSize of [undefined, 3]) {
        const { records, error } = await read([whole.subarray(0, length)], { readSize, onError: 'skip' });
        expect(error, `cut at ${length}`).toMatchObject(corrupt);
        expect(records).toEqual(LINES.slice(0, Math.max(records.length, length > first.length ? 2 : 0)));
      }
    }
  });

  test('a wrong checksum is an error', async () => {
    const damaged = Buffer.from(first);
    damaged[damaged.length - checksumFromEnd] ^= 1;
    for (const parts of [[damaged], [damaged, second], [second, damaged]]) {
      for (const readSize of [undefined, 1]) expect((await read(parts, { readSize })).error).toMatchObject(corrupt);
    }
  });

  test.each(['x', 'a line that was appended\n', '\0\0\0x'])('%j after the end is an error', async (tail) => {
    const parts = [first, second, Buffer.from(tail)];
    expect((await read(parts)).error).toMatchObject(corrupt);
    // zlib withholds the output of the read in which it meets the damage.
    expect(await read(parts, { readSize: 1 })).toMatchObject({ records: LINES, error: corrupt });
  });

  test('data that is compressed twice is not read as text', async () => {
    expect((await read([gzipSync(first)])).error).toMatchObject({
      ...corrupt,
      message: expect.stringMatching('one layer'),
    });
  });
});

test('text appended to a gzip file is named', async () => {
  expect((await read([GZIP.second, Buffer.from('appended')])).error.message).toMatch('other data follows its end');
});

test('a large gzip file fans out to workers and keeps its order', async () => {
  const lines = numbered(200_000);
  const file = fileOf(gzipSync(joined(lines), { level: 1 }));
  const found = await from(file, { workers: 2, chunkSize: 65_536 }).contains('777').text().toArray();
  expect(found).toEqual(lines.filter((line) => line.includes('777')));
});

test('zstd frames of many blocks are read whole, several files at once', async () => {
  const file = fileOf(Buffer.concat([ZSTD.skippable, ZSTD.repeats, ZSTD.runs]));
  const counts = await Promise.all([from([file, file]).count(), from(file).contains('a line that repeats').count()]);
  expect(counts).toEqual([700_000, 50_000]);
  expect(await from(file).take(1).text().toArray()).toEqual(['a line that repeats']);
});

test('a zstd window too large to hold is named, not called corrupt', async () => {
  const singleSegment = Buffer.from(`28b52ffda000000020${'00'.repeat(12)}`, 'hex');
  for (const frame of [Buffer.concat([ZSTD.longWindow, ZSTD.empty]), singleSegment]) {
    expect((await rejection(from(fileOf(frame)).count())).message).toMatch('zstd -dc --long=31');
  }
});

test.each([{}, { readSize: 1 }, { readSize: 7 }])('BGZF without its end marker is cut off (%j)', async (options) => {
  const blocks = ['a\nb', 'c\nd'].map(bgzfBlock);
  const read = (...parts) => outcome(from(fileOf(Buffer.concat(parts)), options).text());
  const cut = {
    records: ['a', 'bc'],
    error: { code: 'ERR_CORRUPT_INPUT', message: expect.stringMatching('end marker') },
  };
  expect(await read(...blocks, bgzfBlock(''))).toEqual({ records: ['a', 'bc', 'd'] });
  expect(await read(...blocks)).toMatchObject(cut);
  expect(await read(blocks[0], bgzfBlock(''), blocks[1], Buffer.alloc(20))).toMatchObject(cut);
  expect(await read(...blocks, gzipSync('e\n'))).toEqual({ records: ['a', 'bc', 'de'] });
});
