import { appendFileSync, existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { Writable } from 'node:stream';
import { gunzipSync, gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { describe, expect, onTestFinished, test } from 'vitest';
import { compress, fanOut, locatedText, lookUp, slowAtFirst, upperCase } from '../fixtures/jobs/jobs.js';
import { joined, numbered, scratch } from '../support/files.js';
import { rejection, until } from '../support/runs.js';

const LINES = numbered(60);
const TEXT = joined(LINES);
const CSV = `Title\nid;note\n${joined(numbered(60, (number) => `${number};"two\nlines ${number}"`))}`;
const located = (lines) => lines.text().located();
const saved = (checkpoint) => JSON.parse(readFileSync(checkpoint, 'utf8')).inputs;

function setUp(content = TEXT) {
  const directory = scratch();
  return { ...directory, log: directory.write('in.log', content), checkpoint: directory.path('state') };
}

async function collect(pipeline) {
  const records = [];
  await pipeline.forEach((record) => records.push(record));
  return records;
}

const INPUTS = {
  plain: { files: [TEXT] },
  'CRLF without a last terminator': { files: [LINES.join('\r\n')] },
  'UTF-16': { files: [Buffer.from(`\ufeff${TEXT}`, 'utf16le')] },
  gzip: { files: [gzipSync(TEXT)] },
  CSV: { files: [CSV], shape: (lines) => lines.csv().located() },
  'gzipped CSV': { files: [gzipSync(CSV)], shape: (lines) => lines.csv().located() },
  'multi-line records': { files: [TEXT], options: { recordStart: /[13579]$/ } },
  'a span of lines': { files: [TEXT], options: { fromLine: 5, toLine: 50 } },
  'many files, two alike': { files: [TEXT, '', gzipSync('other\nlines\n'), TEXT] },
  'a parallel job': { files: [TEXT], shape: (lines) => lines.apply(locatedText), options: { workers: 1 } },
  'concurrent calls': { files: [TEXT], shape: (lines) => lines.apply(lookUp) },
};

describe.each(Object.entries(INPUTS))('%s', (_name, { files, shape = located, options }) => {
  test.each([64, 1 << 20])('goes on at the batch that failed, with ranges of %i bytes', async (chunkSize) => {
    const { path, write } = scratch();
    for (const [index, content] of files.entries()) write(`${index}.in`, content);
    const open = (more) => shape(from(path('*.in'), { onWarning() {}, chunkSize, ...options, ...more }));
    const expected = await open().toArray();
    const seen = [];
    for (let isDone = false; !isDone; ) {
      let calls = 0;
      const load = (batch) => (++calls > 2 ? Promise.reject(new Error('down')) : seen.push(...batch));
      isDone = await open({ checkpoint: path('state') })
        .toBatches(load, { size: 11 })
        .catch((error) =>
          error.cause?.message === 'down' && seen.length < expected.length ? false : Promise.reject(error),
        );
    }
    expect(seen).toEqual(expected);
    expect(await collect(open({ checkpoint: path('state') }))).toEqual([]);
  });
});

describe('what is acknowledged', () => {
  test('nothing past a batch in flight, though later ranges are done; the rest is saved as the run goes', async () => {
    const { log, checkpoint } = setUp();
    const offsets = [];
    const load = async ([first]) => {
      if (first !== 'line 6') return;
      await until(() => saved(checkpoint)[0].offset > 0);
      offsets.push(saved(checkpoint)[0].offset);
    };
    const options = { checkpoint, chunkSize: 16, concurrency: 32, ordered: false };
    await from(log, options).apply(slowAtFirst).toBatches(load, { size: 5, maxWaitMs: 60_000 });
    expect(offsets).toEqual([joined(LINES.slice(0, 5)).length]);
  });

  test('records that were filtered out or skipped', async () => {
    const { log, checkpoint } = setUp('1\n2\n{\n');
    const kept = from(log, { checkpoint, onError: 'skip' }).ndjson();
    await kept.filter((value) => value === 1).toBatches(() => {});
    expect(saved(checkpoint)).toMatchObject([{ offset: 6, line: 3 }]);
  });

  test('not a bad record that ended the run', async () => {
    const { log, checkpoint } = setUp('1\n{\n3\n');
    for (const _ of [1, 2])
      expect(await rejection(collect(from(log, { checkpoint }).ndjson()))).toMatchObject({ line: 2, offset: 2 });
    expect(await collect(from(log, { checkpoint, onError: 'skip' }).ndjson())).toEqual([3]);
  });

  const SINKS = {
    forEach: (values, take) => values.forEach(async (value) => take(value)),
    toBatches: (values, take) => values.toBatches(([value]) => take(value), { size: 1 }),
    'for await': async (values, take) => {
      for await (const value of values) take(value);
    },
    to: (values, take) => {
      const write = (value, _, done) => void (async () => take(value))().then(() => done(), done);
      return values.to(new Writable({ objectMode: true, write }));
    },
  };
  const SHAPES = {
    text: (lines) => lines.text(),
    flatMap: (lines) => lines.text().flatMap((line) => [`${line} a`, `${line} b`, `${line} c`]),
    'a job that fans out': (lines) => lines.apply(fanOut, 3),
    'a Transform per range': (lines) => lines.apply(upperCase),
    'a concurrent map': (lines) => lines.map(async (line) => `${line}`, { concurrency: 8 }),
  };
  describe.each(Object.entries(SINKS))('by %s', (_sink, drain) => {
    test.each(Object.entries(SHAPES))('nothing from the value that failed on, after %s', async (_shape, shape) => {
      const { log, checkpoint } = setUp();
      const all = await shape(from(log)).toArray();
      const open = () => shape(from(log, { checkpoint, chunkSize: 64 }));
      await rejection(drain(open(), (value) => (value === all[40] ? expect.unreachable() : undefined)));
      const rest = await collect(open());
      const start = all.length - rest.length;
      expect(rest).toEqual(all.slice(start));
      expect(start).toBeGreaterThan(0);
      expect(start).toBeLessThanOrEqual(40);
    });
  });
});

describe('a rerun after a finished run', () => {
  test('adds only new lines, new gzip members and new files, and knows a renamed file', async () => {
    const { path, write, log, checkpoint } = setUp('a\n');
    write('z.log', gzipSync('z1\n'));
    const run = () => from(path('*.log'), { checkpoint }).toFile(path('out.txt'));
    await run();
    appendFileSync(log, 'b\n');
    renameSync(log, path('moved.log'));
    appendFileSync(path('z.log'), gzipSync('z2\n'));
    write('new.log', 'n\n');
    await run();
    await run();
    expect(readFileSync(path('out.txt'), 'utf8')).toBe('a\nz1\nb\nn\nz2\n');
  });

  test.each(['\n', '\r\n'])('lets an unterminated last line gain %j', async (terminator) => {
    const { log, checkpoint } = setUp('a\nb');
    await collect(from(log, { checkpoint }));
    appendFileSync(log, `${terminator}c\n`);
    expect(await collect(located(from(log, { checkpoint })))).toMatchObject([{ value: 'c', line: 3 }]);
  });

  test('goes on in a URL, and stores no query string', async () => {
    const { checkpoint } = setUp();
    let body = 'a\n';
    const server = createServer((_, response) => response.end(body));
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    onTestFinished(() => server.close().closeAllConnections());
    const run = () => collect(from(`http://127.0.0.1:${server.address().port}/log?key=secret`, { checkpoint }).text());
    expect(await run()).toEqual(['a']);
    body += 'b\n';
    expect(await run()).toEqual(['b']);
    expect(readFileSync(checkpoint, 'utf8')).not.toContain('secret');
  });
});

describe('written files', () => {
  const read = (path) => (path.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path)).toString();

  test.each(['out.csv', 'out.csv.gz'])('%s keeps one header and its columns, and loses a torn end', async (name) => {
    const { path, log, checkpoint } = setUp('{"a":1,"b":2}\n');
    const run = () => from(log, { checkpoint }).ndjson().toFile(path(name));
    await run();
    appendFileSync(path(name), 'written after the last save');
    appendFileSync(log, '{"b":4,"a":3}\n');
    await run();
    expect(read(path(name))).toBe('a,b\n1,2\n3,4\n');
  });

  test('a file without rows is whole', async () => {
    const { path, log, checkpoint } = setUp('');
    const run = () =>
      from(log, { checkpoint })
        .ndjson()
        .toFile(path('out.csv.gz'), { columns: ['a'] });
    await run();
    expect(read(path('out.csv.gz'))).toBe('a\n');
    appendFileSync(log, '{"a":1}\n');
    await run();
    expect(read(path('out.csv.gz'))).toBe('a\n1\n');
  });

  test('what a file held before is kept, and its open last line is ended', async () => {
    const { write, log, checkpoint } = setUp('a\n');
    const out = write('out.txt', 'earlier');
    await from(log, { checkpoint }).toFile(out);
    expect(read(out)).toBe('earlier\na\n');
  });

  test("a Transform's bytes get nothing put between two runs", async () => {
    const { path, log, checkpoint } = setUp('a\n');
    const run = () => from(log, { checkpoint }).apply(compress).toFile(path('out.bin'));
    await run();
    appendFileSync(log, 'b\n');
    await run();
    expect(gunzipSync(readFileSync(path('out.bin'))).toString()).toBe('a\nb\n');
  });

  test('rows are not put under another header', async () => {
    const { write, log, checkpoint } = setUp('{"a":1}\n');
    const out = write('out.csv', 'b\n2\n');
    expect((await rejection(from(log, { checkpoint }).ndjson().toFile(out))).code).toBe('ERR_UNKNOWN_FIELD');
    expect(read(out)).toBe('b\n2\n');
  });

  test('partitions keep their files from run to run, also for keys that differ only in case', async () => {
    const { path, list, log, checkpoint } = setUp('{"k":"a"}\n{"k":"A"}\n');
    const run = () => from(log, { checkpoint }).ndjson().toPartitions(path('parts'), { by: 'k' });
    await run();
    writeFileSync(log, '{"k":"A"}\n{"k":"a"}\n', { flag: 'a' });
    await run();
    const contents = list('parts').map((name) => read(path(`parts/${name}`)));
    expect(contents.sort()).toEqual(['{"k":"A"}\n'.repeat(2), '{"k":"a"}\n'.repeat(2)]);
    expect(existsSync(`${checkpoint}.lock`)).toBe(false);
  });
});
