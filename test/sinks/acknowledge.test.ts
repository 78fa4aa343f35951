import { createWriteStream } from 'node:fs';
import { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { from } from 'seamline';
import { Writable as StreamxWritable } from 'streamx';
import { expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { joined, numbered, scratch } from '../support/files';
import { CUTS, rejection, runScript, until } from '../support/runs';

const LINES = numbered(40);
const FINISH = { acknowledge: 'finish' };

function setUp() {
  const { path, write } = scratch();
  const input = write('in.log', joined(LINES));
  const [kept, warnings] = [[], []];
  const lines = (options) =>
    from(input, { checkpoint: path('state'), onWarning: (message) => warnings.push(message), ...options }).text();
  /** Keeps what it was given only if it finishes, which `commit` can delay or prevent. */
  const transaction = (commit = async () => {}, taken = []) =>
    new Writable({
      objectMode: true,
      write: (line, _, done) => done(void taken.push(line)),
      final: (done) => void commit().then(() => done(void kept.push(...taken)), done),
    });
  return { path, input, lines, transaction, kept, warnings };
}

test.each(CUTS)("'finish' moves the checkpoint only for a stream that has finished, with %j", async (cut) => {
  const { lines, transaction, kept, warnings } = setUp();
  const refusing = transaction(() => Promise.reject(new Error('rolled back')));
  expect((await rejection(lines(cut).to(refusing, FINISH))).message).toBe('rolled back');
  const failing = lines(cut).map((line) => (line === 'line 30' ? expect.unreachable('bad') : line));
  expect((await rejection(failing.to(transaction(), FINISH))).line).toBe(30);
  expect(kept).toEqual([]);
  await lines(cut).take(7).to(transaction(), FINISH);
  expect(kept).toEqual(LINES.slice(0, 7));
  await lines(cut).to(transaction(), FINISH);
  await lines(cut).to(transaction(), FINISH);
  expect([kept, warnings]).toEqual([LINES, []]);
});

test('an abort while the stream finishes acknowledges nothing', async () => {
  const { lines, transaction, kept } = setUp();
  const controller = new AbortController();
  const stuck = transaction(() => sleep(250).then(() => new Promise(() => controller.abort())));
  expect((await rejection(lines({ signal: controller.signal }).to(stuck, FINISH))).name).toBe('AbortError');
  await lines().to(transaction(), FINISH);
  expect([stuck.destroyed, kept]).toEqual([true, LINES]);
});

test('a follower that never ends is warned, and one with stopAtEnd gets what it rolled back', async () => {
  const { lines, transaction, kept, warnings } = setUp();
  const controller = new AbortController();
  const taken = [];
  const running = lines({ follow: true, signal: controller.signal }).to(transaction(undefined, taken), FINISH);
  await until(() => taken.length === LINES.length);
  controller.abort();
  await rejection(running);
  for (const _ of [1, 2]) await lines({ follow: { stopAtEnd: true } }).to(transaction(), FINISH);
  expect([kept, warnings]).toEqual([LINES, [expect.stringContaining('under follow it never does')]]);
});

test("a stream whose writes have no callback can be resumed with 'finish'", async () => {
  const { lines } = setUp();
  const parts = [];
  const create = () => new StreamxWritable({ write: (line, done) => done(void parts.push(line)) });
  for (const _ of [1, 2]) await lines().to(create(), FINISH);
  expect(parts.join('')).toBe(joined(LINES));
});

test('without the option, a checkpoint brings one warning, except for a file and standard output', async () => {
  const { path, input, lines, transaction, warnings } = setUp();
  await lines({ checkpoint: undefined }).to(transaction());
  await lines({ checkpoint: path('1') }).to(transaction(), { acknowledge: 'write' });
  await lines({ checkpoint: path('2') }).to(createWriteStream(path('out')));
  expect(warnings).toEqual([]);
  await lines().to(transaction());
  expect(warnings).toEqual([expect.stringContaining("acknowledge: 'finish'")]);
  const script =
    "import { from } from 'seamline'; await from(process.argv[1], { checkpoint: process.argv[2] }).to(process.stdout);";
  const quiet = { code: 0, stdout: joined(LINES), stderr: '' };
  expect(await runScript(script, [], input, path('3'))).toMatchObject(quiet);
  expect(await startCli(['cat', input, '--checkpoint', path('4')], { isTerminal: true }).exited).toMatchObject(quiet);
});

test('what cannot be meant is refused', async () => {
  const { lines, transaction } = setUp();
  await expect(lines().to(transaction(), { ...FINISH, end: false })).rejects.toThrow(/needs the run to end the stream/);
  await expect(lines().to(process.stdout, FINISH)).rejects.toThrow(TypeError);
  await expect(lines().to(transaction(), { acknowledge: 'end' })).rejects.toThrow(/acknowledge must be one of/);
});
