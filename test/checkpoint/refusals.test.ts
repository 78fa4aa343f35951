import { appendFileSync, existsSync, readFileSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { PassThrough, Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { describe, expect, onTestFinished, test } from 'vitest';
import { joined, numbered, scratch } from '../support/files.js';
import { append, catchUp, follow } from '../support/following.js';
import { rejection, startNode, until } from '../support/runs.js';

const TEXT = joined(numbered(500));
const ignore = () => {};

async function afterOneRun(content = TEXT) {
  const directory = scratch();
  const log = directory.write('app.log', content);
  const checkpoint = directory.path('state');
  await from(log, { checkpoint }).forEach(ignore);
  return { ...directory, log, checkpoint };
}

/** The error of a run that must deliver nothing. */
async function refusal(input, options) {
  const records = [];
  const error = await rejection(from(input, options).forEach((record) => records.push(record)));
  expect(records).toEqual([]);
  return error;
}

describe.each([false, true])('ERR_CHECKPOINT, with follow: %s', (follow) => {
  test.each([
    ['empty', () => '', /damaged.*delete/],
    ['cut off', (text) => text.slice(0, 90), /damaged.*delete/],
    ['altered', (text) => text.replace('"line":500', '"line":400'), /damaged.*delete/],
    ['other JSON', () => '{"name":"app"}', /not a seamline checkpoint.*Name another/],
    ['other text', () => TEXT, /not a seamline checkpoint.*Name another/],
    ['newer', (text) => text.replace('"version":1', '"version":2'), /version 2.*Upgrade/],
  ])('a checkpoint that is %s, which is left as it is', async (_name, change, message) => {
    const { log, checkpoint, list } = await afterOneRun();
    const changed = change(readFileSync(checkpoint, 'utf8'));
    writeFileSync(checkpoint, changed);
    const error = await refusal(log, { checkpoint, follow });
    expect(error).toMatchObject({ code: 'ERR_CHECKPOINT', file: checkpoint, message: expect.stringMatching(message) });
    expect(readFileSync(checkpoint, 'utf8')).toBe(changed);
    expect(list()).toEqual(['app.log', 'state']);
  });

  test('one of another input or another sink', async () => {
    const { path, write, log, checkpoint } = await afterOneRun();
    expect((await refusal(write('other.log', 'x\n'), { checkpoint, follow })).message).toMatch(/other input.*app\.log/);
    const error = await rejection(from(log, { checkpoint, follow }).toFile(path('out')));
    expect(error).toMatchObject({ code: 'ERR_CHECKPOINT', message: expect.stringContaining('another kind of sink') });
    expect(existsSync(path('out'))).toBe(false);
  });

  test.each(['missing/state', 'app.log/state', 'folder', 'blocked'])(
    'a place that is not writable: %s',
    async (name) => {
      const { path, write } = scratch();
      write('folder/file', '');
      write('blocked.tmp/file', '');
      const error = await refusal(write('app.log', 'a\n'), { checkpoint: path(name), follow });
      expect(error).toMatchObject({
        code: 'ERR_CHECKPOINT',
        file: path(name),
        message: expect.stringMatching(/writable/),
      });
    },
  );

  test('an output that is shorter than recorded', async () => {
    const { path, write } = scratch();
    const log = write('app.log', TEXT);
    await from(log, { checkpoint: path('state') }).toFile(path('out'));
    truncateSync(path('out'), 10);
    const error = await rejection(from(log, { checkpoint: path('state'), follow }).toFile(path('out')));
    expect(error).toMatchObject({ code: 'ERR_CHECKPOINT', file: path('out') });
  });
});

describe('ERR_INPUT_CHANGED', () => {
  test.each([
    ['cut short', TEXT, TEXT.slice(0, 2000)],
    ['emptied', TEXT, ''],
    ['changed at its start', TEXT, TEXT.replace('line 1', 'LINE 1')],
    ['changed before the offset', TEXT, `${TEXT.replace('line 499', 'LINE 499')}more\n`],
    ['another archive', gzipSync(TEXT), gzipSync(`new\n${TEXT}`)],
  ])('an input that is %s, on every try', async (_name, before, after) => {
    const { log, checkpoint } = await afterOneRun(before);
    writeFileSync(log, after);
    for (const _ of [1, 2])
      expect(await refusal(log, { checkpoint })).toMatchObject({ code: 'ERR_INPUT_CHANGED', file: log });
  });

  test.each([false, true])('an unterminated last line that has grown, with follow: %s', async (follow) => {
    const { log, checkpoint } = await afterOneRun('a\nhal');
    await from(log, { checkpoint }).forEach(ignore);
    appendFileSync(log, 'f\n');
    const error = await refusal(log, { checkpoint, follow });
    expect(error).toMatchObject({ code: 'ERR_INPUT_CHANGED', line: 2, message: expect.stringContaining('stopAtEnd') });
  });
});

describe('what cannot be resumed is a TypeError, before anything is written', () => {
  test.each([
    ['count()', (lines) => lines.count()],
    ['toArray()', (lines) => lines.toArray()],
    ['reduce()', (lines) => lines.reduce(ignore, 0)],
    ['countBy()', (lines) => lines.ndjson().countBy('a')],
    ['stats()', (lines) => lines.ndjson().stats('a')],
    ['toReadable()', (lines) => lines.toReadable().toArray()],
    ['merged stream', (lines) => lines.through(new PassThrough()).forEach(ignore)],
    ['skip()', (lines) => lines.skip(1).forEach(ignore)],
  ])('%s', async (name, run) => {
    const { path, write, list } = scratch();
    const error = await rejection((async () => run(from(write('in', '{"a":1}\n'), { checkpoint: path('state') })))());
    expect(error).toBeInstanceOf(TypeError);
    expect(error.message).toContain(name);
    expect(list()).toEqual(['in']);
  });

  test('a stream, and an input listed twice', async () => {
    const { path, write } = scratch();
    const log = write('in', 'a\n');
    expect((await refusal(Readable.from(['a\n']), { checkpoint: path('state') })).message).toMatch(/files or URLs/);
    expect((await refusal([log, log], { checkpoint: path('state') })).message).toMatch(/listed twice/);
  });
});

describe('the lock', () => {
  test('keeps out a second run in the same process, until the first ends', async () => {
    const { log, checkpoint } = await afterOneRun('a\n');
    append(log, 'b');
    const first = follow(log, { checkpoint });
    await first.sees(['b']);
    for (const _ of [1, 2]) expect((await refusal(log, { checkpoint })).message).toMatch(/locked by another run/);
    await first.stop();
    append(log, 'c');
    expect(await catchUp(log, checkpoint)).toEqual(['c']);
  });

  test('keeps out another process until that is killed, and then lets in one of many', async () => {
    const { log, checkpoint } = await afterOneRun('a\n');
    const source = `import { from } from 'seamline';
      await from(process.argv[1], { checkpoint: process.argv[2], follow: true }).forEach(() => {});`;
    const { child, exited } = startNode(['--input-type=module', '-e', source, log, checkpoint]);
    await until(() => existsSync(`${checkpoint}.lock`) && readFileSync(`${checkpoint}.lock`).length > 0);
    expect((await refusal(log, { checkpoint })).message).toContain(`process ${child.pid}`);
    child.kill('SIGKILL');
    await exited;
    const stale = readFileSync(`${checkpoint}.lock`);
    const lines = numbered(32);
    const seen = [];
    for (const [round, line] of lines.entries()) {
      writeFileSync(`${checkpoint}.lock`, stale);
      append(log, line);
      // Staggered, so that one run finds the lock stale while another is replacing it.
      const run = async (rank) => {
        for (let step = 0; step < rank * (round % 8); step++) await stat(log);
        await from(log, { checkpoint }).forEach((record) => seen.push(`${record}`));
      };
      await Promise.allSettled(numbered(6, run));
    }
    expect(seen).toEqual(lines);
  });

  test('from another machine holds only while its heartbeat goes on', async () => {
    const { write, log, checkpoint } = await afterOneRun('a\n');
    const lock = write('state.lock', JSON.stringify({ pid: 1, realm: 'elsewhere', token: 't' }));
    const heartbeat = setInterval(() => utimesSync(lock, new Date(), new Date()), 20);
    onTestFinished(() => clearInterval(heartbeat));
    expect((await refusal(log, { checkpoint })).message).toMatch(/locked by another run/);
    clearInterval(heartbeat);
    append(log, 'b');
    expect(await catchUp(log, checkpoint)).toEqual(['b']);
  });

  test('that was taken over stops its old holder from saving', async () => {
    const { write, log, checkpoint } = await afterOneRun('a\n');
    const before = JSON.parse(readFileSync(checkpoint, 'utf8')).inputs[0].offset;
    append(log, 'b');
    const error = await rejection(from(log, { checkpoint }).forEach(() => write('state.lock', 'theirs')));
    expect(error).toMatchObject({ code: 'ERR_CHECKPOINT', message: expect.stringContaining('took over') });
    expect(JSON.parse(readFileSync(checkpoint, 'utf8')).inputs[0].offset).toBe(before);
  });
});
