import { execFileSync } from 'node:child_process';
import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { PassThrough, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { fileOf, joined, numbered, scratch } from '../support/files.js';
import { outcome, rejection, startNode, until } from '../support/runs.js';

const LINES = numbered(12, (number) => `é😀 ${number}`);
const TEXT = joined(LINES);

function makeFifo() {
  const path = scratch().path('pipe');
  execFileSync('mkfifo', [path]);
  return path;
}

const INPUTS = {
  'a Node stream': () => createReadStream(fileOf(TEXT), { highWaterMark: 5 }),
  'a stream with an encoding': () => createReadStream(fileOf(TEXT), { highWaterMark: 5, encoding: 'latin1' }),
  'a web stream': () => new Blob([TEXT]).stream(),
  'strings cut inside a character': () => Readable.from(TEXT.split('')),
  async *'an iterable that reuses its buffer'() {
    const buffer = new Uint8Array(1);
    for (const byte of Buffer.from(TEXT)) yield buffer.fill(byte);
  },
  'a FIFO'() {
    const path = makeFifo();
    sleep(20).then(() => writeFile(path, TEXT));
    return path;
  },
  'a file: URL': () => pathToFileURL(fileOf(TEXT, 'a b#.log')),
};

test.each(Object.keys(INPUTS))('%s is read like a file', async (name) => {
  for (const options of [{}, { workers: 1, chunkSize: 16 }]) {
    const found = await from(INPUTS[name](), options).contains(' ').text().located().toArray();
    expect(found.map(({ value, line, offset }) => [value, line, offset])).toEqual(
      LINES.map((value, index) => [value, index + 1, Buffer.byteLength(joined(LINES.slice(0, index)))]),
    );
  }
});

test('several inputs are read in order, each with its own encoding and lines', async () => {
  const [first, last] = [fileOf('a\nb'), fileOf(Buffer.from('\ufeffd\r\n', 'utf16le'))];
  expect(
    await from([first, fileOf(''), Readable.from(['c']), last, first], { toLine: 1 })
      .text()
      .located()
      .toArray(),
  ).toEqual([
    { value: 'a', file: first, line: 1, offset: 0 },
    { value: 'c', file: undefined, line: 1, offset: 0 },
    { value: 'd', file: last, line: 1, offset: 2 },
    { value: 'a', file: first, line: 1, offset: 0 },
  ]);
  expect(await from([first, last]).forEach(() => {})).toMatchObject({
    totalLines: 3,
    totalBytes: 11,
    encoding: 'utf-8',
  });
  expect(await from([]).count()).toBe(0);
});

test('a live stream gives each line as it comes, and is destroyed by take', async () => {
  const stream = new PassThrough();
  stream.write('1\n');
  const seen = [];
  await from(stream)
    .text()
    .take(3)
    .forEach((line) => stream.write(`${seen.push(line) + 1}\n`));
  expect([seen, stream.destroyed]).toEqual([['1', '2', '3'], true]);
});

test("a stream's own error comes after its whole records", async () => {
  const error = new Error('boom');
  async function* failing() {
    yield 'a\nb\nhal';
    throw error;
  }
  expect(await outcome(from(failing()).text())).toEqual({ records: ['a', 'b'], error });
  const inputs = [fileOf('a\n'), new PassThrough().destroy(error)];
  expect(await outcome(from(inputs).text())).toEqual({ records: ['a'], error });
  expect((await rejection(from(new PassThrough().destroy()).count())).code).toBe('ERR_STREAM_PREMATURE_CLOSE');
});

test('a stream of objects, and any input that has been read, is refused', async () => {
  await expect(from(Readable.from([{}])).count()).rejects.toThrow('must give Buffers or strings');
  for (const name of ['a Node stream', 'a web stream', 'an iterable that reuses its buffer']) {
    const lines = from(INPUTS[name]());
    expect(await lines.count()).toBe(12);
    await expect(lines.count()).rejects.toThrow('has been read already');
  }
});

test('web streams are cancelled, whether or not their turn has come', async () => {
  const cancelled = [];
  const open = (name) =>
    new ReadableStream({ start: (source) => source.enqueue('a\n'), cancel: () => void cancelled.push(name) });
  expect(
    await from([open('first'), open('second')])
      .take(1)
      .count(),
  ).toBe(1);
  await until(() => cancelled.length === 2);
  expect(cancelled.sort()).toEqual(['first', 'second']);
});

describe('an abort ends the wait for', () => {
  test.each([
    ['a Node stream', () => new PassThrough()],
    ['a web stream', () => new ReadableStream()],
    ['a FIFO without a writer', makeFifo],
    ['a stuck iterable', () => ({ [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) })],
  ])('%s', async (_, open) => {
    expect((await rejection(from(open(), { signal: AbortSignal.timeout(20) }).count())).name).toBe('AbortError');
  });
});

test('the process ends after take, though its standard input stays open', async () => {
  const source = "import { from } from 'seamline'; await from(process.stdin).take(1).to(process.stdout);";
  const { child, exited } = startNode(['--input-type=module', '-e', source], { input: null });
  child.stdin.write('a\nb\n');
  expect(await exited).toMatchObject({ code: 0, stdout: 'a\n' });
});
