import { readFileSync } from 'node:fs';
import { from } from 'seamline';
import SonicBoom from 'sonic-boom';
import streamx from 'streamx';
import through2 from 'through2';
import { describe, expect, test } from 'vitest';
import { fileOf, joined, numbered, scratch } from '../support/files';
import { outcome, rejection, runScript } from '../support/runs';

const LINES = numbered(3000, (number) => (number % 500 === 0 ? '' : `line é ${number}`));
const lines = (options) => from(fileOf(joined(LINES)), options);

function collector(write = (_, done) => setImmediate(done)) {
  const chunks = [];
  return { chunks, stream: new streamx.Writable({ write: (chunk, done) => write(chunks.push(chunk), done) }) };
}

test('an object stream of readable-stream 3 gets one write for each value', async () => {
  const seen = [];
  await lines()
    .text()
    .to(
      through2.obj((line, _, done) => {
        seen.push(line);
        done();
      }),
    );
  expect(seen).toEqual(LINES);
});

describe('streamx', () => {
  const upper = () =>
    new streamx.Transform({ transform: (line, done) => done(null, Buffer.from(`${line}`.toUpperCase())) });

  test('a Transform gets one value a chunk, blank lines too', async () => {
    const expected = LINES.map((line) => line.toUpperCase());
    expect(await lines().through(upper()).text().toArray()).toEqual(expected);
    const slowly = lines({ chunkSize: 5000 })
      .through(upper)
      .text()
      .map(async (line) => line);
    expect(await slowly.toArray()).toEqual(expected);
  });

  test('a Transform that fails has its line, after its earlier output', async () => {
    const failing = new streamx.Transform({
      transform: (line, done) => done(line === LINES[40] ? new Error('no') : null, line),
    });
    expect(await outcome(lines().text().through(failing))).toMatchObject({
      records: LINES.slice(0, 40),
      error: { code: 'ERR_STAGE', line: 41 },
    });
  });

  test('a Writable gets lines with their ends, and rows as they are', async () => {
    const text = collector();
    await lines().to(text.stream);
    expect(text.chunks.map(String)).toEqual(LINES.map((line) => `${line}\n`));
    const rows = collector();
    await from(fileOf('a\n1\n2\n')).csv().to(rows.stream);
    expect(rows.chunks).toEqual([{ a: '1' }, { a: '2' }]);
  });

  test('a Writable that fails ends the run, and one that is left open can be used again', async () => {
    const failing = collector((count, done) => done(count === 2999 ? new Error('full') : null));
    expect((await rejection(lines().to(failing.stream))).message).toBe('full');
    const shared = collector();
    await lines().to(shared.stream, { end: false });
    await lines().to(shared.stream);
    expect(shared.chunks.length).toBe(6000);
  });
});

describe('sonic-boom', () => {
  test.each([{}, { sync: true }, { minLength: 4096 }, { contentMode: 'buffer' }])(
    '%j writes everything',
    async (options) => {
      const dest = scratch().path('out.log');
      const text = joined(LINES).repeat(20);
      await from(fileOf(text)).to(new SonicBoom({ dest, ...options }));
      expect(readFileSync(dest, 'utf8')).toBe(text);
    },
  );

  test('what it drops, or cannot open, is an error', async () => {
    const directory = scratch();
    expect(
      (await rejection(lines().to(new SonicBoom({ dest: directory.path('out'), maxLength: 100 })))).message,
    ).toMatch('maxLength');
    expect((await rejection(lines().to(new SonicBoom({ dest: directory.path('no/out') })))).code).toBe('ENOENT');
  });
});

test('a stream that cannot do the work is a TypeError', async () => {
  expect(await rejection(lines().to({ write() {}, on() {} }))).toBeInstanceOf(TypeError);
  const refusal = await rejection(lines({ checkpoint: scratch().path('state') }).to(collector().stream));
  expect(refusal.message).toMatch('checkpoint cannot be used with to() a stream that does not say when');
});

test.each([
  'from(file).to(new Writable({ write() {} }))',
  'from(file).through(new Transform({ transform() {} })).count()',
  'from(file).map(() => new Promise(() => {})).toFile(file + ".out")',
  'from(new PassThrough()).count()',
  'processFile(file, { onLine: () => false, finalize: () => new Promise(() => {}) })',
])('%s, which nothing will settle, rejects before the process ends', async (run) => {
  const script = `
    import { PassThrough, Transform, Writable } from 'node:stream';
    import { from, processFile } from 'seamline';
    const file = process.argv[1];
    ${run}.catch((error) => console.log(error.code, /nothing will settle/.test(error.message)));`;
  expect(await runScript(script, [], fileOf('a\nb\n'))).toMatchObject({ code: 0, stdout: 'ERR_STAGE true\n' });
});
