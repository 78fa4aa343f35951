import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { splitLines } from 'seamline';
import { expect, test } from 'vitest';

async function split(bytes, options, size = bytes.length) {
  const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  );
  const lines = [];
  try {
    for await (const line of Readable.from(chunks).pipe(splitLines(options))) lines.push(await sleep(0, `${line}`));
    return { lines };
  } catch (error) {
    return { lines, error };
  }
}

test.each([
  ['\ufeffa\r\n\né\nlast', 'utf8', {}, ['a', '', 'é', 'last']],
  ['a\rb\r', 'utf8', {}, ['a', 'b']],
  ['a\rb\nc', 'utf8', {}, ['a\rb', 'c']],
  ['a|||b\r\n', 'utf8', { delimiter: '||' }, ['a', '|b\r\n']],
  ['\ufeffa\né\n', 'utf16le', {}, ['a', 'é']],
  ['abc\ndef\n', 'utf16le', {}, ['abc', 'def']],
  ['é\nè', 'latin1', { encoding: 'latin1' }, ['é', 'è']],
  ['\ufeffa\n', 'utf8', { offset: 8 }, ['\ufeffa']],
  ['', 'utf8', {}, []],
])('splits %j in %s with %j, however it is chunked', async (text, encoding, options, lines) => {
  for (const size of [1, 2, 3, 100]) expect(await split(Buffer.from(text, encoding), options, size)).toEqual({ lines });
});

test('delivers the records before an error, whose offset counts from the option', async () => {
  const bytes = Buffer.from('a\nb\ntoo long\nc\n');
  const error = { code: 'ERR_RECORD_TOO_LONG', line: 3, offset: 4 };
  expect(await split(bytes, { maxRecordBytes: 4 })).toMatchObject({ lines: ['a', 'b'], error });
  expect((await split(bytes, { maxRecordBytes: 4, offset: 100 })).error).toMatchObject({
    line: undefined,
    offset: 104,
  });
});

test('gives a line before its input ends', async () => {
  const splitter = splitLines();
  splitter.write('first\nsec');
  expect(`${(await splitter[Symbol.asyncIterator]().next()).value}`).toBe('first');
});

test('refuses wrong options', async () => {
  expect(() => splitLines({ offset: -1 })).toThrow('offset must be');
  expect(() => splitLines({ workers: 2 })).toThrow('splitLines() has no option "workers"');
  expect((await split(Buffer.from('a'), { encoding: 'utf-61' })).error.message).toContain('Did you mean "utf-16"?');
});
