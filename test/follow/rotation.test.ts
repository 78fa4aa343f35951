import {
  appendFileSync,
  closeSync,
  copyFileSync,
  cpSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { from } from 'seamline';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { joined, numbered, scratch } from '../support/files.js';
import {
  afterClockTick,
  append,
  catchUp,
  follow,
  gzipInPlace,
  QUICK,
  rotate,
  stopClock,
} from '../support/following.js';
import { rejection } from '../support/runs.js';

function setUp(content = 'a\n') {
  const directory = scratch();
  return { ...directory, log: directory.write('app.log', content), checkpoint: directory.path('state') };
}

const WAYS = ['app.log', 'app.log*'].flatMap((pattern) =>
  ['create', 'copytruncate'].flatMap((mode) => [false, true].map((compress) => ({ pattern, mode, compress }))),
);

describe.each(WAYS)('$pattern rotated by $mode, compress: $compress', ({ pattern, ...way }) => {
  test('while it is followed', async () => {
    const { path, log, checkpoint } = setUp();
    const run = follow(path(pattern), { checkpoint });
    const expected = ['a'];
    for (const round of [1, 2, 3]) {
      await run.sees(expected);
      append(log, `before ${round}`);
      rotate(log, way);
      append(log, `after ${round}`);
      expected.push(`before ${round}`, `after ${round}`);
    }
    await run.sees(expected);
    await run.stop();
    expect(await catchUp(path(pattern), checkpoint)).toEqual([]);
  });

  test.each(['a\n', ''])('three times while the program is down, from %j', async (content) => {
    const { path, log, checkpoint } = setUp('older than the first run\n');
    rotate(log, way);
    appendFileSync(log, content);
    await catchUp(path(pattern), checkpoint);
    await afterClockTick(log);
    for (const line of ['b', 'c', 'd']) {
      append(log, line);
      rotate(log, way);
    }
    append(log, 'e');
    expect(await catchUp(path(pattern), checkpoint)).toEqual(['b', 'c', 'd', 'e']);
    expect(await catchUp(path(pattern), checkpoint)).toEqual([]);
  });

  test('when it was empty at the last look, and is rotated twice before the next', async () => {
    const { path, write, log } = setUp('');
    const run = follow([path(pattern), write('sentinel', 'ready\n')]);
    await run.sees(['ready']);
    await afterClockTick(log);
    append(log, 'a');
    rotate(log, { ...way, mode: 'copytruncate' });
    append(log, 'b');
    rotate(log, way);
    append(log, 'c');
    await run.sees(['ready', 'a', 'b', 'c']);
  });

  test('after a run whose sink acknowledged nothing', async () => {
    const { path, log, checkpoint } = setUp();
    await rejection(from(path(pattern), { checkpoint, follow: true }).toBatches(() => Promise.reject(), { size: 1 }));
    rotate(log, way);
    append(log, 'b');
    expect(await catchUp(path(pattern), checkpoint)).toEqual(['a', 'b']);
  });

  test('where every generation is CSV under the same long header', async () => {
    const header = `id,${'n'.repeat(1500)}`;
    const { path, log, checkpoint } = setUp(joined([header, '1,x', '2,x']));
    const options = { shape: (lines) => lines.csv().map(({ id }) => id) };
    expect(await catchUp(path(pattern), checkpoint, options)).toEqual(['1', '2']);
    await afterClockTick(log);
    for (const rows of [['3,x'], [], ['4,x']]) {
      rotate(log, way);
      append(log, header, ...rows);
    }
    expect(await catchUp(path(pattern), checkpoint, options)).toEqual(['3', '4']);
  });
});

describe('rename rotation', () => {
  test('late writes to the old file are read, also after a long quiet and a restart', async () => {
    const { log, checkpoint } = setUp();
    utimesSync(log, 1000, 1000);
    const run = follow(log, { checkpoint, shape: (lines) => lines.located().map((at) => `${at.file} ${at.value}`) });
    await run.sees([`${log} a`]);
    rotate(log);
    append(log, 'b');
    await run.sees([`${log} a`, `${log} b`]);
    append(`${log}.1`, 'late');
    await run.sees([`${log} a`, `${log} b`, `${log}.1 late`]);
    await run.stop();
    append(`${log}.1`, 'later');
    expect(await catchUp(log, checkpoint)).toEqual(['later']);
  });

  test.each(['app.log-20240403', 'app.1.log', 'app.log.old', 'unrelated'])('to %s while down', async (name) => {
    const { path, log, checkpoint } = setUp();
    await catchUp(log, checkpoint);
    append(log, 'b');
    renameSync(log, path(name));
    append(log, 'c');
    expect(await catchUp(log, checkpoint)).toEqual(['b', 'c']);
  });

  test('into another directory, of a file that was empty when last seen', async () => {
    const { path, write, log, checkpoint } = setUp('');
    write('sentinel.log', 'ready\n');
    const run = follow([log, path('sentinel.log')], { checkpoint });
    await run.sees(['ready']);
    append(log, 'a');
    renameSync(log, write('archive/old', ''));
    append(log, 'b');
    await run.sees(['ready', 'a', 'b']);
  });

  test("the old file's unterminated last line comes before the new file", async () => {
    const { log } = setUp('a\nend');
    const run = follow(log);
    await run.sees(['a']);
    rotate(log);
    append(log, 'b');
    await run.sees(['a', 'end', 'b']);
  });

  test('a symbolic link that is pointed at a new file', async () => {
    const { path, write, log } = setUp();
    symlinkSync(log, path('current'));
    const run = follow(path('current'));
    await run.sees(['a']);
    append(log, 'b');
    symlinkSync(write('next.log', 'c\n'), path('link'));
    renameSync(path('link'), path('current'));
    await run.sees(['a', 'b', 'c']);
  });

  test('generations that are all alike are each read', async () => {
    const { log, checkpoint } = setUp();
    await catchUp(log, checkpoint);
    for (const _ of [1, 2, 3]) {
      rotate(log);
      await afterClockTick(log);
      append(log, 'tick');
    }
    expect(await catchUp(log, checkpoint)).toEqual(['tick', 'tick', 'tick']);
  });

  test('a finished file is let go of, and is not read again once it is compressed', async () => {
    const { path, log, checkpoint } = setUp();
    await catchUp(log, checkpoint);
    append(log, 'b');
    rotate(log);
    append(log, 'c');
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000, shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    expect(await catchUp(log, checkpoint)).toEqual(['b', 'c']);
    expect(JSON.parse(readFileSync(checkpoint, 'utf8')).inputs.map(({ retired }) => retired)).toEqual([
      true,
      undefined,
    ]);
    gzipInPlace(`${log}.1`);
    expect(await catchUp(path('app.log*'), checkpoint)).toEqual([]);
  });

  test('a half-written archive beside its original is not read', async () => {
    const { log, checkpoint } = setUp();
    await catchUp(log, checkpoint);
    await afterClockTick(log);
    rotate(log);
    append(log, 'b');
    rotate(log, { compress: true });
    writeFileSync(`${log}.1`, 'b\n');
    truncateSync(`${log}.1.gz`, 15);
    expect(await catchUp(log, checkpoint)).toEqual(['b']);
  });
});

describe('truncation', () => {
  test.each([['x'], numbered(400)])('with regrowth starts the file again (%#)', async (...lines) => {
    const { log } = setUp('a\nb\n');
    const run = follow(log);
    await run.sees(['a', 'b']);
    writeFileSync(log, joined(lines));
    await run.sees(['a', 'b', ...lines]);
  });

  test('is noticed where the first kilobytes and the size stay the same', async () => {
    const banner = numbered(400);
    const { log } = setUp(joined([...banner, 'a']));
    const run = follow(log);
    await run.sees([...banner, 'a']);
    writeFileSync(log, joined([...banner, 'b']));
    await run.sees([...banner, 'a', ...banner, 'b']);
  });

  test('that was seen is not undone by the same lines coming again', async () => {
    const { log, checkpoint } = setUp();
    await catchUp(log, checkpoint);
    truncateSync(log);
    await catchUp(log, checkpoint, { onWarning() {} });
    append(log, 'a');
    expect(await catchUp(log, checkpoint)).toEqual(['a']);
  });

  test('with a reused inode and no copy, while down, starts again with a warning', async () => {
    const { log, checkpoint } = setUp();
    await catchUp(log, checkpoint);
    writeFileSync(log, 'other\nlines\n');
    const run = follow(log, { checkpoint });
    await run.sees(['other', 'lines']);
    expect(run.warnings).toEqual([expect.stringMatching(/app\.log: .*no rotated copy.*more than 1 lines/)]);
  });

  test('by deletion, with a new file in its place', async () => {
    const { log } = setUp();
    const run = follow(log);
    await run.sees(['a']);
    append(log, 'b');
    rmSync(log);
    append(log, 'c');
    await run.sees(['a', 'b', 'c']);
  });

  test.each(['app.log', 'app.log*'])('a copy that lacks the last lines read is not replayed: %s', async (pattern) => {
    stopClock();
    const { path, log, checkpoint } = setUp();
    const run = follow(path(pattern), { checkpoint });
    await run.sees(['a']);
    copyFileSync(log, `${log}.1`);
    append(log, 'between');
    await run.sees(['a', 'between']);
    writeFileSync(log, 'b\n');
    await run.sees(['a', 'between', 'b']);
    await run.stop();
    expect(await catchUp(path(pattern), checkpoint)).toEqual([]);
  });

  test('a copy that lacks the torn bytes read is finished', async () => {
    const { log } = setUp();
    const run = follow(log);
    await run.sees(['a']);
    append(log, 'b');
    copyFileSync(log, `${log}.1`);
    appendFileSync(log, 'torn');
    await run.sees(['a', 'b']);
    writeFileSync(log, 'c\n');
    await run.sees(['a', 'b', 'c']);
  });

  test('a copy that ends inside the range that was being delivered still gives its rest', async () => {
    const lines = numbered(300);
    const { log, checkpoint } = setUp(joined(lines));
    copyFileSync(log, `${log}.1`);
    append(log, 'between');
    const first = from(log, { checkpoint, follow: true }).text().take(200);
    await first.forEach(() => {});
    writeFileSync(log, 'b\n');
    expect(await catchUp(log, checkpoint)).toEqual([...lines.slice(200), 'b']);
  });

  test('under a writer that keeps its offset, with the holes compressed', async () => {
    const { log, checkpoint } = setUp('');
    const writer = openSync(log, 'w');
    const seen = [];
    for (const round of [1, 2, 3]) {
      writeSync(writer, `first ${round}\n`);
      seen.push(...(await catchUp(log, checkpoint)));
      writeSync(writer, `second ${round}\n`);
      rotate(log, { mode: 'copytruncate', compress: true });
    }
    closeSync(writer);
    seen.push(...(await catchUp(log, checkpoint)));
    expect(seen).toEqual([1, 2, 3].flatMap((round) => [`first ${round}`, `second ${round}`]));
  });

  test("the run's own output is not taken for a copy", async () => {
    const { log, checkpoint } = setUp();
    const options = { checkpoint, follow: { ...QUICK, stopAtEnd: true }, onWarning() {} };
    await from(log, options).toFile(`${log}.out`);
    writeFileSync(log, 'b\n');
    for (const _ of [1, 2]) await from(log, options).toFile(`${log}.out`);
    expect(readFileSync(`${log}.out`, 'utf8')).toBe('a\nb\n');
  });
});

describe('a content in a new file', () => {
  test('goes on where it was, if that is a longer copy', async () => {
    const { write, log } = setUp();
    const run = follow(log);
    await run.sees(['a']);
    renameSync(write('saved', 'a\nb\n'), log);
    await run.sees(['a', 'b']);
  });

  test('is not replayed when a glob meets it compressed, a rotation later', async () => {
    const { path, log, checkpoint } = setUp();
    const run = follow(path('app.log*'), { checkpoint });
    await run.sees(['a']);
    rotate(log);
    append(log, 'b');
    await run.sees(['a', 'b']);
    rotate(log);
    gzipInPlace(`${log}.2`);
    append(log, 'c');
    await run.sees(['a', 'b', 'c']);
  });

  test('is known after its whole directory was copied, and old generations stay unread', async () => {
    const { path, write } = scratch();
    write('here/app.log.1', 'old\n');
    write('here/app.log', 'a\n');
    await catchUp(path('here/app.log'), path('here/state'));
    await afterClockTick(path('here/app.log'));
    cpSync(path('here'), path('there'), { recursive: true });
    append(path('there/app.log'), 'b');
    expect(await catchUp(path('there/app.log'), path('there/state'))).toEqual(['b']);
  });
});
