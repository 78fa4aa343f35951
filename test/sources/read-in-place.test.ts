import { expect, test } from 'vitest';
import { fileOf, joined, numbered } from '../support/files.js';
import { runScript } from '../support/runs.js';

const LINES = numbered(3000, (number) => `line ${number}`);

/** Reads the file in a process whose reads of 1,000 bytes go through `alter`, which gives a length or throws. */
async function readWith(alter: string, sink: string, chunkSize?: number) {
  const script = `
    import fs from 'node:fs';
    import { syncBuiltinESMExports } from 'node:module';
    const { read, readSync } = fs;
    const alter = ${alter};
    let inFlight = 0;
    fs.readSync = (...given) => (given[3] === 1000 ? readSync(...given.with(3, alter(given[4]))) : readSync(...given));
    fs.read = (fd, buffer, index, length, offset, done) => {
      let allowed = length;
      try {
        if (length === 1000) allowed = alter(offset);
      } catch (thrown) {
        return setImmediate(done, thrown);
      }
      inFlight++;
      setTimeout(read, 1, fd, buffer, index, allowed, offset, (...result) => (inFlight--, done(...result)));
    };
    syncBuiltinESMExports();
    const { from } = await import('seamline');
    const lines = [];
    const source = from(process.argv[1], { readSize: 1000, chunkSize: ${chunkSize} }).text();
    const error = await ${sink}.then(() => undefined, ({ message }) => message);
    console.log(JSON.stringify({ lines, error, inFlight }));`;
  const { stdout, stderr } = await runScript(script, [], fileOf(joined(LINES)));
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

const COLLECT = 'source.forEach((line) => void lines.push(line))';

test('reads that come short give every line once', async () => {
  const result = await readWith('(offset) => (offset % 3 ? 1000 : 1 + (offset % 997))', COLLECT);
  expect(result).toEqual({ lines: LINES, inFlight: 0 });
});

test('a read that fails ends the run after the lines before it', async () => {
  const alter = "(offset) => { if (offset === 5000) throw new Error('bad sector'); return 1000; }";
  const before = joined(LINES).slice(0, 5000).split('\n').slice(0, -1);
  expect(await readWith(alter, COLLECT)).toEqual({
    lines: before,
    error: expect.stringContaining('bad sector'),
    inFlight: 0,
  });
});

test('no read is in flight once a stage has ended the run', async () => {
  const result = await readWith('() => 1000', "source.forEach(() => { throw new Error('enough'); })");
  expect(result).toEqual({ lines: [], error: expect.stringContaining('enough'), inFlight: 0 });
});

test('short reads in several ranges give every line once, and end with a stage that fails', async () => {
  const short = await readWith('(offset) => (offset % 3 ? 1000 : 1 + (offset % 997))', COLLECT, 5000);
  expect(short).toEqual({ lines: LINES, inFlight: 0 });
  const sink = "source.forEach((line) => { if (line === 'line 560') throw new Error('enough'); })";
  expect(await readWith('() => 1000', sink, 5000)).toMatchObject({
    error: expect.stringContaining('enough'),
    inFlight: 0,
  });
});
