import { readFileSync } from 'node:fs';
import { Duplex, PassThrough, Transform } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip, createGzip, gunzipSync } from 'node:zlib';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { compress } from '../fixtures/jobs/jobs.js';
import { fileOf, joined, numbered, scratch } from '../support/files.js';
import { CUTS, outcome, rejection } from '../support/runs.js';

const LINES = numbered(20);
const UPPER = LINES.map((line) => line.toUpperCase());
const objects = (transform, more) => new Transform({ objectMode: true, transform, ...more });
const upper = (line, _, done) => done(null, `${line}`.toUpperCase());

const WORKING = {
  sync: () => objects(upper),
  async: () => objects((line, _, done) => setImmediate(upper, line, _, done)),
  unbuffered: () => objects(upper, { highWaterMark: 0 }),
  'slow to construct': () => objects(upper, { construct: (done) => setImmediate(done) }),
  'byte-mode': () => new Transform({ transform: upper }),
  'bytes in, objects out': () =>
    new Transform({
      readableObjectMode: true,
      transform(chunk, _, done) {
        for (const line of `${chunk}`.split('\n').slice(0, -1)) this.push(line.toUpperCase());
        done();
      },
    }),
  'objects in, bytes out': () =>
    new Transform({ writableObjectMode: true, transform: (line, _, done) => upper(`${line}\n`, _, done) }),
  'Duplex.from': () =>
    Duplex.from(async function* (source) {
      for await (const line of source) yield `${line}`.toUpperCase();
    }),
};

const FAILING = {
  'calls back with an error': (_, done) => done(new Error('boom')),
  'calls back later': (_, done) => setImmediate(done, new Error('boom')),
  throws() {
    throw new Error('boom');
  },
  'destroys itself': (stream) => stream.destroy(new Error('boom')),
  'emits an error': (stream) => stream.emit('error', new Error('boom')),
};

describe.each([CUTS[0], CUTS[2]])('with %j', (options) => {
  const read = (more) => from(fileOf(joined(LINES)), { ...options, ...more });

  test.each(Object.keys(WORKING))('a %s stream works per range and merged, also before a slow stage', async (name) => {
    const create = WORKING[name];
    expect(await read().through(create).text().toArray()).toEqual(UPPER);
    expect(
      await read()
        .through(create())
        .map(async (line) => sleep(0, `${line}`))
        .toArray(),
    ).toEqual(UPPER);
    expect(await read().through(create).through(create).count()).toBe(20);
    expect(await read().through(create()).text().take(3).toArray()).toEqual(UPPER.slice(0, 3));
  });

  test.each(Object.keys(FAILING))('a Transform that %s ends the run after its earlier output', async (name) => {
    const create = () =>
      objects(function (line, _, done) {
        this.push(`${line}`);
        this.push(`${line}`);
        return `${line}` === 'line 9' ? FAILING[name](this, done) : done();
      });
    for (const given of [create, create()]) {
      const { records, error } = await outcome(
        read({ onError: 'skip' })
          .through(given)
          .map((line) => sleep(0, line)),
      );
      expect(records).toEqual(LINES.slice(0, 9).flatMap((line) => [line, line]));
      expect(error).toMatchObject({ code: 'ERR_STAGE', line: 9, offset: 56, cause: { message: 'boom' } });
    }
  });

  test('a factory makes one Transform for each range, or one in all after an inline function', async () => {
    const made = [];
    const create = () => made[made.push(objects((_line, _, done) => done(), { flush: (done) => done(null, 1) })) - 1];
    const { totalTasks } = await read().forEach(() => {});
    expect(await read().through(create).count()).toBe(totalTasks);
    expect(await read().map(String).through(create).count()).toBe(1);
    expect(made.map((stream) => stream.destroyed)).toEqual(Array(totalTasks + 1).fill(true));
  });

  test.each([
    ['a factory', (lines) => lines.through(() => createGzip())],
    ['one stream', (lines) => lines.text().through(createGzip())],
    ['a chain', (lines) => lines.through(createGzip).through(createGunzip()).through(createGzip())],
    ['a job', (lines) => lines.apply(compress)],
    ['a job after a factory', (lines) => lines.through(() => new PassThrough()).apply(compress)],
    ['a job after a function', (lines) => lines.map(String).apply(compress)],
  ])('the bytes of %s are written as they are', async (_, build) => {
    const target = scratch().path('out.bin');
    await build(read()).toFile(target);
    expect(`${gunzipSync(readFileSync(target))}`).toBe(joined(LINES));
  });

  test('a generator runs once over all records', async () => {
    const framed = read()
      .text()
      .through(async function* (lines) {
        yield 'top';
        yield* lines;
        yield null;
      });
    expect(await framed.toArray()).toEqual(['top', ...LINES, null]);
  });

  test('a generator that returns stops the run, and one that throws fails it', async () => {
    const endingWith = (end) =>
      async function* (lines) {
        for await (const line of lines) {
          if (`${line}` === 'line 3') return end();
          yield `${line}`;
        }
      };
    expect(
      await read()
        .through(endingWith(() => {}))
        .forEach(() => {}),
    ).toMatchObject({ stoppedEarly: true });
    const cause = new Error('boom');
    const failed = await outcome(read({ onError: 'skip' }).through(endingWith(() => Promise.reject(cause))));
    expect(failed).toMatchObject({ records: ['line 1', 'line 2'], error: { code: 'ERR_STAGE', cause } });
  });
});

test('a generator has cleaned up by the time that the run settles', async () => {
  let isClean = false;
  async function* hold(lines) {
    try {
      yield* lines;
    } finally {
      isClean = await sleep(30, true);
    }
  }
  expect(await from(fileOf('a\nb\n')).through(hold).take(1).count()).toBe(1);
  expect(isClean).toBe(true);
});

test('neither a generator nor a Transform is flushed after a bad record', async () => {
  const lines = from(fileOf(Buffer.from('a\n\xff\n', 'latin1'))).text();
  async function* withFooter(source) {
    yield* source;
    yield 'footer';
  }
  for (const stage of [withFooter, new PassThrough({ objectMode: true, flush: (done) => done(null, 'footer') })]) {
    expect(await outcome(lines.through(stage))).toMatchObject({ records: ['a'], error: { line: 2 } });
  }
});

test('null is an error on its way into or out of a Transform', async () => {
  const lines = from(fileOf('a\nb\nc\n')).text();
  const nullForB = (line) => (line === 'b' ? null : line);
  const pushing = objects(function (line, _, done) {
    this.push(nullForB(line));
    done();
  });
  for (const pipeline of [lines.map(nullForB).through(new PassThrough({ objectMode: true })), lines.through(pushing)]) {
    expect(await outcome(pipeline)).toMatchObject({ records: ['a'], error: { code: 'ERR_INVALID_VALUE', line: 2 } });
  }
});

test.each([
  ['a failing flush', () => objects(upper, { flush: (done) => done(new Error('boom')) }), 'boom'],
  ['a failing construct', () => objects(upper, { construct: (done) => done(new Error('boom')) }), 'boom'],
  [
    'a silent close',
    () =>
      objects(function () {
        this.destroy();
      }),
    'closed before it had ended',
  ],
  ['bytes that it cannot take', () => createGunzip(), 'incorrect header check'],
])('%s is ERR_STAGE', async (_, create, message) => {
  const lines = from(fileOf('a\nb\n'));
  for (const give of [() => create, create]) {
    const error = await rejection(lines.through(give()).count());
    expect([error.code, error.message]).toEqual(['ERR_STAGE', expect.stringContaining(message)]);
  }
});

test('a Transform is destroyed by a run that fails before it is used', async () => {
  const transform = new PassThrough();
  expect((await rejection(from(scratch().path('missing')).through(transform).count())).code).toBe('ENOENT');
  expect(transform.destroyed).toBe(true);
});

test('misuse is explained', async () => {
  const lines = from(fileOf('a\n'));
  const once = lines.through(new PassThrough());
  await once.count();
  await expect(once.count()).rejects.toThrow('Create a new one for each run');
  await expect(
    lines
      .map(() => ({}))
      .through(new PassThrough())
      .count(),
  ).rejects.toThrow('objectMode: true');
  await expect(lines.through(() => 1).count()).rejects.toThrow('What the factory in through() returns');
  const [twice, shared] = [new PassThrough(), new PassThrough()];
  await expect(lines.through(twice).through(twice).count()).rejects.toThrow('a stream that is in use');
  await expect(
    from(fileOf('abc\ndef\n'), { chunkSize: 4 })
      .through(() => shared)
      .count(),
  ).rejects.toThrow('Create a new one');
  async function* copy(source) {
    yield* source;
  }
  await expect(lines.through((source) => copy(source)).count()).rejects.toThrow('async function*');
});
