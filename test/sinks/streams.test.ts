import { once } from 'node:events';
import { createWriteStream, readFileSync } from 'node:fs';
import { PassThrough, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { fileOf, joined, numbered, scratch } from '../support/files.js';
import { CUTS, openDescriptors, rejection, runScript } from '../support/runs.js';

const LINES = numbered(30);
const BAD_THIRD_LINE = Buffer.from('a\nb\n\xff\nc\n', 'latin1');

function collector(options) {
  const chunks = [];
  const write = (chunk, _, done) => chunks.push(chunk) && setImmediate(done);
  return Object.assign(new Writable({ highWaterMark: 1, write, ...options }), { chunks });
}

async function drain(iterable, visit = () => {}) {
  const values = [];
  try {
    for await (const value of iterable) await visit(values.push(value));
    return { values, error: undefined };
  } catch (error) {
    return { values, error };
  }
}

test.each(CUTS)('every sink gets the same records, with %j', async (options) => {
  const lines = from(fileOf(LINES.join('\r\n')), options).contains('line');
  expect(await lines.count()).toBe(30);
  expect(await lines.toArray()).toEqual(LINES.map((line) => Buffer.from(line)));
  expect(await lines.reduce(async (text, line) => `${text}${line}\n`, '')).toBe(joined(LINES));
  expect(await drain(lines.text())).toEqual({ values: LINES });
  expect(await lines.text().toReadable().toArray()).toEqual(LINES);
  const [bytes, objects, target] = [collector(), collector({ objectMode: true }), scratch().path('out.log')];
  await Promise.all([lines.to(bytes), lines.text().to(objects), lines.toFile(target)]);
  expect([bytes.chunks.join(''), bytes.writableFinished]).toEqual([joined(LINES), true]);
  expect(objects.chunks).toEqual(LINES);
  expect(readFileSync(target, 'utf8')).toBe(joined(LINES));
});

describe.each([
  ['for await', (pipeline) => pipeline],
  ['toReadable', (pipeline) => pipeline.toReadable()],
])('%s', (_, open) => {
  test('gives a slow consumer the records before an error', async () => {
    const outcome = await drain(open(from(fileOf(BAD_THIRD_LINE)).text()), () => sleep(10));
    expect(outcome).toMatchObject({ values: ['a', 'b'], error: { code: 'ERR_INVALID_TEXT', line: 3 } });
  });

  test('passes on a missing file and a wrong option', async () => {
    expect((await drain(open(from(scratch().path('missing'))))).error.code).toBe('ENOENT');
    expect((await drain(open(from('any', { workers: -1 })))).error).toBeInstanceOf(TypeError);
  });

  test.each([5, 5000])('ends at an abort, in a file of %i lines', async (count) => {
    const controller = new AbortController();
    const lines = from(fileOf(joined(numbered(count))), { signal: controller.signal }).text();
    const outcome = await drain(open(lines), () => sleep(30).then(() => controller.abort()));
    expect(outcome).toMatchObject({ values: ['line 1'], error: { name: 'AbortError' } });
  });
});

test('leaving early closes the file', async () => {
  const lines = from(fileOf(joined(numbered(20_000))), { chunkSize: 4096, workers: 0 }).text();
  const before = openDescriptors();
  for await (const _ of lines) break;
  expect(openDescriptors()).toBeLessThanOrEqual(before);
  const readable = lines.toReadable();
  await once(readable, 'readable');
  await once(readable.destroy(), 'close');
  expect(openDescriptors()).toBeLessThanOrEqual(before);
});

test('an abandoned iterator is collected without a complaint about its file', async () => {
  const source = `import { from } from 'seamline';
    await from(process.argv[1], { chunkSize: 4096 })[Symbol.asyncIterator]().next();
    for (let round = 0; round < 3; round++) await new Promise((resolve) => setTimeout(resolve, 30)).then(() => gc());`;
  expect(await runScript(source, ['--expose-gc'], fileOf(joined(numbered(9000))))).toMatchObject({
    code: 0,
    stderr: '',
  });
});

test('an abort destroys a Readable that nothing drains', async () => {
  const controller = new AbortController();
  const readable = from(fileOf(joined(numbered(5000))), { signal: controller.signal }).toReadable();
  await once(readable, 'readable');
  await sleep(20);
  controller.abort();
  expect((await once(readable, 'error'))[0].name).toBe('AbortError');
});

test('for await carries null, and a Node stream refuses it', async () => {
  const values = from(fileOf('1\nnull\n2\n')).text().map(JSON.parse);
  const error = { code: 'ERR_INVALID_VALUE', line: 2 };
  expect(await drain(values)).toEqual({ values: [1, null, 2] });
  expect(await drain(values.toReadable())).toMatchObject({ values: [1], error });
  expect(await rejection(values.to(collector({ objectMode: true })))).toMatchObject(error);
});

describe('to', () => {
  test('leaves the stream open and free of listeners with end: false', async () => {
    const stream = collector();
    for (const text of ['a\n', 'b\n']) await from(fileOf(text)).to(stream, { end: false });
    expect([stream.chunks.join(''), stream.writable, stream.listenerCount('error')]).toEqual(['a\nb\n', true, 0]);
  });

  test('ends the stream after take', async () => {
    const stream = collector();
    await from(fileOf('a\nb\n')).take(1).to(stream);
    expect([stream.chunks.join(''), stream.writableFinished]).toEqual(['a\n', true]);
  });

  test('writes the records before an error, and destroys the stream', async () => {
    const stream = collector();
    expect((await rejection(from(fileOf(BAD_THIRD_LINE)).text().to(stream))).line).toBe(3);
    expect([stream.chunks.join(''), stream.destroyed]).toEqual(['a\nb\n', true]);
  });

  test('destroys the stream when the input is missing', async () => {
    const stream = collector();
    expect((await rejection(from(scratch().path('missing')).to(stream))).code).toBe('ENOENT');
    expect(stream.destroyed).toBe(true);
  });

  const boom = new Error('boom');
  test.each([
    ['write', { write: (_chunk, _, done) => done(boom) }],
    [
      'write, by throwing',
      {
        write: () => {
          throw boom;
        },
      },
    ],
    ['final', { final: (done) => done(boom) }],
    ['construct', { construct: (done) => done(boom) }],
  ])('rejects with the error of a stream that fails in %s', async (_, options) => {
    for (const objectMode of [false, true]) {
      expect(await rejection(from(fileOf('a\nb\n')).to(collector({ ...options, objectMode })))).toBe(boom);
    }
  });

  test('rejects when the stream cannot open its file, or has been closed', async () => {
    const lines = from(fileOf('a\n'));
    expect((await rejection(lines.to(createWriteStream(scratch().path('no/out'))))).code).toBe('ENOENT');
    expect((await rejection(lines.to(new PassThrough().destroy()))).code).toBe('ERR_STREAM_PREMATURE_CLOSE');
    await expect(lines.to(collector().end())).rejects.toThrow('was ended before the run was');
    await expect(lines.to('out.log')).rejects.toThrow('use toFile()');
  });
});

describe('toFile', () => {
  test('leaves the old file whole, and nothing beside it, when the run fails', async () => {
    const directory = scratch();
    const target = directory.write('out.log', 'old');
    expect((await rejection(from(fileOf(BAD_THIRD_LINE)).text().toFile(target))).line).toBe(3);
    expect(
      (
        await rejection(
          from(fileOf('a\n'))
            .map(() => ({}))
            .toFile(target),
        )
      ).code,
    ).toBe('ERR_INVALID_VALUE');
    expect([directory.list(), readFileSync(target, 'utf8')]).toEqual([['out.log'], 'old']);
  });

  test('can replace its own input, also with nothing', async () => {
    const file = fileOf('a\nb\nc\n');
    await from(file, { chunkSize: 4 }).take(2).toFile(file);
    expect(readFileSync(file, 'utf8')).toBe('a\nb\n');
    await from(file).take(0).toFile(file);
    expect(readFileSync(file, 'utf8')).toBe('');
  });
});
