import { availableParallelism } from 'node:os';
import { Readable } from 'node:stream';
import { from, inspect, recommendedChunkSize, recommendedConcurrency } from 'seamline';
import { expect, test } from 'vitest';
import { fileOf } from '../support/files.js';
import { rejection } from '../support/runs.js';

const MIB = 1024 * 1024;

test.each(
  Object.entries({
    encoding: [8],
    transcode: ['no'],
    onInvalidText: ['skip'],
    delimiter: ['', /\n/, null],
    fromLine: [0, 1.5],
    toLine: [0],
    start: [-1],
    end: ['9'],
    chunkSize: [0, '1mb', Number.NaN],
    readSize: [0],
    concurrency: [0, null],
    workers: [-1, true, 1.5],
    ordered: [0],
    maxRecordBytes: [0],
    onError: ['ignore'],
    maxErrors: [-1],
    onWarning: [false],
    onProgress: [true],
    signal: [new AbortController(), null],
  }),
)('a wrong %s is a TypeError that names it', async (name, values) => {
  for (const value of values) {
    const error = await rejection(from('missing.log', { [name]: value }).count());
    expect(error).toBeInstanceOf(TypeError);
    expect(error.message).toMatch(new RegExp(`^${name} must be .+, but is .+\\.$`));
  }
});

test.each([
  ['a.log', { chunksize: 4 }, 'Did you mean "chunkSize"?'],
  ['a.log', { encoding: 'utf-61' }, 'Unknown encoding "utf-61". Did you mean "utf-16"?'],
  ['a.log', { fromLine: 5, toLine: 4 }, 'toLine must be a whole number of at least 5'],
  ['a.log', 'utf8', 'The options of from() must be an object'],
  ['a.log', ['utf8'], 'The options of from() must be an object'],
  [new ArrayBuffer(1), {}, 'a Buffer, a Blob'],
  [undefined, {}, 'The input must be'],
])('from(%j, %j) is refused', async (input, options, message) => {
  const error = await rejection(from(input, options).count());
  expect(error).toBeInstanceOf(TypeError);
  expect(error.message).toContain(message);
});

test.each([
  [{ fromLine: 2, toLine: 3 }, [2, 3]],
  [{ fromLine: 9 }, []],
  [{ start: 3, end: 6 }, [2]],
  [{ start: 1, end: 7 }, [2, 3]],
  [{ start: 4, end: 4 }, []],
  [{ start: 99 }, []],
  [{ start: 1, toLine: 2 }, [2]],
])('%j reads lines %j of a file or a stream', async (span, numbers) => {
  const text = 'L1\nL2\nL3\nL4';
  for (const input of [fileOf(text), Readable.from([text])]) {
    const found = await from(input, { ...span, chunkSize: 4 })
      .text()
      .located()
      .toArray();
    expect(found.map(({ value, line }) => [value, line])).toEqual(numbers.map((number) => [`L${number}`, number]));
  }
});

test('chunkSize is rounded down to a multiple of 4, and is at least 4', async () => {
  const used = async (chunkSize) => (await from(fileOf('a\n'), { chunkSize }).forEach(() => {})).chunkSize;
  expect(await Promise.all([1, 4, 11].map(used))).toEqual([4, 4, 8]);
});

test('inspect gives half-open ranges that are aligned to records', async () => {
  const ranges = [
    { start: 3, end: 13 },
    { start: 13, end: 16 },
    { start: 16, end: 17 },
  ];
  expect(await inspect(fileOf('\ufeffa\r\nbbbbb\r\nc\r\nd'), { chunkSize: 9 })).toEqual({
    ...{ size: 17, encoding: 'utf-8', bomLength: 3, compression: null, delimiter: '\r\n', chunkSize: 8, ranges },
  });
  expect(await inspect(fileOf(''))).toMatchObject({ size: 0, ranges: [] });
  await expect(inspect(Readable.from([]))).rejects.toThrow('one regular file or URL');
});

test('the recommendations stay within their bounds', () => {
  const cores = availableParallelism();
  expect([undefined, 1, cores + 1].map((count) => recommendedConcurrency(count))).toEqual([cores, 1, cores]);
  expect([0, 64 * MIB + 50, 2 ** 40].map((size) => recommendedChunkSize(size, 2))).toEqual([MIB, 4 * MIB, 16 * MIB]);
  expect(() => recommendedChunkSize()).toThrow(TypeError);
  expect(() => recommendedConcurrency(-1)).toThrow(TypeError);
});
