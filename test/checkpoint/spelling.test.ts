import { mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { scratch } from '../support/files.js';
import { append, catchUp, pointLink, rotate } from '../support/following.js';
import { rejection } from '../support/runs.js';

const ORDERS = [
  ['deep/real', 'link'],
  ['link', 'deep/real'],
];

function setUp() {
  const directory = scratch();
  const log = directory.write('deep/real/app.log', 'a\n');
  symlinkSync(directory.path('deep/real'), directory.path('link'));
  return { ...directory, log };
}

describe.each([false, { stopAtEnd: true }])('with follow: %j', (follow) => {
  const onWarning = (warning) => expect.unreachable(warning);
  const copy = (input, checkpoint, output) => from(input, { checkpoint, follow, onWarning }).toFile(output);

  describe.each(ORDERS)('a run goes on when %s is spelled %s', (one, other) => {
    test.each(['app.log', '*.log'])('in the input %s, and in the output', async (name) => {
      const { path, log } = setUp();
      for (const [index, directory] of [one, other, one].entries()) {
        await copy(path(`${directory}/${name}`), path('state'), path(`${directory}/out.txt`));
        append(log, `${index}`);
      }
      expect(readFileSync(path('link/out.txt'), 'utf8')).toBe('a\n0\n1\n');
    });

    test("in the checkpoint's own path", async () => {
      const { path, write } = setUp();
      const log = write('elsewhere/app.log', 'a\n');
      for (const [index, directory] of [one, other, one].entries()) {
        await copy(log, path(`${directory}/state`), path('out.txt'));
        append(log, `${index}`);
      }
      expect(readFileSync(path('out.txt'), 'utf8')).toBe('a\n0\n1\n');
    });
  });

  test('links to the input and the output themselves name the same run', async () => {
    const { path, log } = setUp();
    await copy(log, path('state'), path('out.txt'));
    append(log, 'b');
    symlinkSync(log, path('input'));
    symlinkSync(path('out.txt'), path('deep/output.txt'));
    await copy(path('input'), path('state'), path('deep/output.txt'));
    expect(readFileSync(path('out.txt'), 'utf8')).toBe('a\nb\n');
  });

  test('files of the same names in another directory are still refused', async () => {
    const { path, write, log } = setUp();
    await copy(log, path('state'), path('link/out.txt'));
    const other = write('other/app.log', 'a\n');
    expect((await rejection(copy(other, path('state'), path('link/out.txt')))).message).toMatch(/other input/);
    expect((await rejection(copy(log, path('state'), path('other/out.txt')))).message).toMatch(/that wrote to/);
  });
});

describe.each(ORDERS)('when %s is spelled %s', (one, other) => {
  test.each(['app.log', 'app.log*'])('the rotations of %s are finished in order', async (name) => {
    const { path, log } = setUp();
    const seen = [];
    for (const [index, directory] of [one, other, one, other].entries()) {
      seen.push(...(await catchUp(path(`${directory}/${name}`), path('state'))));
      append(log, `late ${index}`);
      rotate(log, { compress: index === 1 });
      append(log, `new ${index}`);
    }
    expect(seen).toEqual(['a', 'late 0', 'new 0', 'late 1', 'new 1', 'late 2', 'new 2']);
  });

  test('a link that is pointed elsewhere is still followed', async () => {
    const { path, write } = setUp();
    const first = write('deep/real/01.txt', '1\n');
    pointLink(path('link/current'), '01.txt');
    expect(await catchUp(path(`${one}/current`), path('state'))).toEqual(['1']);
    append(first, '2');
    write('deep/real/02.txt', '3\n');
    pointLink(path('link/current'), '02.txt');
    expect(await catchUp(path(`${other}/current`), path('state'))).toEqual(['2', '3']);
  });

  test('a replaced input is still noticed', async () => {
    const { path, write, log } = setUp();
    const run = (directory) => from(path(`${directory}/*.log`), { checkpoint: path('state') }).forEach(() => {});
    await run(one);
    rmSync(log);
    write('deep/real/app.log', 'other\n');
    expect(await rejection(run(other))).toMatchObject({ code: 'ERR_INPUT_CHANGED' });
  });

  test('partitions go on', async () => {
    const { path, write } = setUp();
    mkdirSync(path('link/parts'));
    const input = write('in.ndjson', '');
    for (const directory of [one, other]) {
      append(input, '{"k":"x"}');
      await from(input, { checkpoint: path('state') })
        .ndjson()
        .toPartitions(path(`${directory}/parts`), { by: 'k' });
    }
    expect(readFileSync(path('link/parts/x.ndjson'), 'utf8')).toBe('{"k":"x"}\n'.repeat(2));
  });
});
