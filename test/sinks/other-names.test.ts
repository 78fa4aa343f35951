import { createWriteStream, existsSync, linkSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { scratch } from '../support/files';
import { rejection, until } from '../support/runs';

const ROW = '{"k":"x"}\n';

/** `link` leads to `logs`, and `deep/..` does too. */
function setUp() {
  const directory = scratch();
  const { path, write } = directory;
  write('logs/a.ndjson', ROW);
  mkdirSync(path('logs/sub'));
  symlinkSync('logs', path('link'));
  symlinkSync('logs/sub', path('deep'));
  const cli = (...args) => startCli(args, { cwd: path() });
  return { ...directory, cli, read: (name) => readFileSync(path(name), 'utf8') };
}

/** Each makes `logs/x.ndjson` a name of the output, and returns the output's directory. */
const ALIASES = {
  'a linked directory': () => 'link',
  'a link to the output': ({ path }) => {
    mkdirSync(path('out'));
    symlinkSync('../out/x.ndjson', path('logs/x.ndjson'));
    return 'out';
  },
  'an output that is a link': ({ path, write }) => {
    mkdirSync(path('out'));
    symlinkSync(write('logs/x.ndjson', ''), path('out/x.ndjson'));
    return 'out';
  },
  'a hard link': ({ path, write }) => {
    linkSync(write('out/x.ndjson', ''), path('logs/x.ndjson'));
    return 'out';
  },
};
const SINKS = {
  toFile: (rows, directory) => rows.toFile(`${directory}/x.ndjson`),
  toPartitions: (rows, directory) => rows.toPartitions(directory, { by: 'k', format: 'ndjson' }),
};

describe.each(Object.keys(ALIASES).flatMap((alias) => Object.keys(SINKS).map((sink) => [sink, alias])))(
  '%s through %s',
  (sink, alias) => {
    function prepare() {
      const place = setUp();
      place.write('in/a.log', ROW);
      const out = ALIASES[alias](place);
      const glob = place.path('{logs/x*,in/a*}');
      const load = (options, input = glob) => SINKS[sink](from(input, options).ndjson(), place.path(out));
      return { ...place, load, output: () => place.read(`${out}/x.ndjson`) };
    }

    test('a run that replaces refuses a glob that matches its output', async () => {
      const { load, write } = prepare();
      write('logs/x.ndjson', ROW);
      expect((await rejection(load())).message).toContain('is also written by this run');
    });

    test('a run that appends passes over it, and refuses it by name', async () => {
      const { path, load, output } = prepare();
      for (const _ of [1, 2]) await load({ checkpoint: path('state') });
      expect(output()).toBe(ROW);
      const error = await rejection(load({ checkpoint: path('other') }, `${path('deep')}/../x.ndjson`));
      expect(error.message).toContain('is also written by this run');
    });

    test('a follower passes over it', async () => {
      const { path, load, output } = prepare();
      const controller = new AbortController();
      const ended = rejection(load({ follow: { pollMs: 5 }, signal: controller.signal }));
      await until(() => existsSync(path('logs/x.ndjson')) && output() !== '');
      await sleep(150);
      controller.abort();
      expect([(await ended).name, output()]).toEqual(['AbortError', ROW]);
    });
  },
);

test.each([false, { stopAtEnd: true }])(
  'the checkpoint, a stream and leftovers are not read, with follow: %j',
  async (follow) => {
    const { path, write, read } = setUp();
    write('logs/.seamline-12-abc.tmp', 'left over\n');
    for (const _ of [1, 2]) {
      const stream = createWriteStream(path('link/all'), { flags: 'a' });
      await from(path('logs/{.,}*'), { checkpoint: path('link/state'), follow }).to(stream);
    }
    expect(read('logs/all')).toBe(ROW);
  },
);

test('an output cannot be the checkpoint, or that of another branch', async () => {
  const { path } = setUp();
  const lines = (options) => from(path('logs/a.ndjson'), options);
  await expect(lines({ checkpoint: path('logs/out') }).toFile(path('link/out'))).rejects.toThrow(/of the checkpoint/);
  const forked = lines().fork(
    (rows) => rows.toFile(path('logs/out')),
    (rows) => rows.toFile(path('link/out')),
  );
  await expect(forked).rejects.toThrow(/Two branches/);
});

test('--rejects is no other file of the run, and a follower does not read it', async () => {
  const { path, write, read, cli } = setUp();
  for (const flags of [
    ['--rejects', 'link/a.ndjson'],
    ['--rejects', 'link/out', '-o', 'logs/out'],
    ['--rejects', 'link/state.lock', '--checkpoint', 'logs/state'],
  ])
    expect((await cli('cat', 'logs/*.ndjson', ...flags).exited).stderr).toContain('also reads or writes');
  write('old.txt', 'old');
  expect((await cli('cat', 'logs/a.ndjson', '--rejects', 'none/bad', '-o', 'old.txt').exited).code).toBe(1);
  expect(read('old.txt')).toBe('old');

  write('logs/b.ndjson', `${ROW}bad\n`);
  const follower = cli('cat', 'logs/*.ndjson', '--follow', '--poll-ms', '5', '--rejects', 'link/bad.ndjson');
  await until(() => existsSync(path('logs/bad.ndjson')));
  await sleep(300);
  follower.child.kill();
  await follower.exited;
  expect(read('logs/bad.ndjson')).toBe('bad\n');
});

describe.each([false, { stopAtEnd: true }])("'!pattern' with follow: %j", (follow) => {
  test.each([
    ['logs/*', 'link/b.log', 'a c'],
    ['link/*', 'logs/b.log', 'a c'],
    ['logs/*', 'link/b*', 'a c'],
    ['link/*', 'logs/b*', 'a c'],
    ['logs/*', 'deep/../b.log', 'a c'],
    ['logs/*', 'link', ''],
    ['logs/*', 'hard.log', 'a c'],
    ['logs/*', 'soft.log', 'a c'],
    ['logs/*', 'store/c.log', 'a b'],
    ['logs/*', 'store/*', 'a b'],
    ['*.log', 'soft.log', 'b'],
    ['*.log', 'hard.log', 'b'],
  ])('%s without %s is "%s"', async (glob, excluded, expected) => {
    const { path, write } = scratch();
    for (const name of ['logs/a', 'logs/b', 'store/c']) write(`${name}.log`, `${name.at(-1)}\n`);
    mkdirSync(path('logs/sub'));
    linkSync(path('logs/b.log'), path('hard.log'));
    const links = { link: 'logs', deep: 'logs/sub', 'soft.log': 'logs/b.log', 'logs/c.log': '../store/c.log' };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, path(name));
    const lines = from([path(glob), `!${path()}/${excluded}`], { follow }).text();
    expect((await lines.toArray()).sort().join(' ')).toBe(expected);
  });
});

test('a URL is never a local path', async () => {
  const { path, list, read, cli } = setUp();
  const rows = (options) => from(path('logs/a.ndjson'), options).ndjson();
  for (const url of ['ftp://me:secret@host.invalid/a', new URL('s3://me:secret@bucket.invalid/a')]) {
    for (const run of [
      () => rows().toFile(url),
      () => rows().toPartitions(url, { by: 'k' }),
      async () => rows({ checkpoint: url }).forEach(() => {}),
    ]) {
      const error = await rejection(run());
      expect(error).toBeInstanceOf(TypeError);
      expect(error.message).toMatch(/but is a URL of (ftp|s3):\. Give a local path\.$/);
    }
  }
  for (const flag of ['-o', '--rejects', '--checkpoint'])
    expect(await cli('cat', 'logs/a.ndjson', flag, 'ftp://host.invalid/a').exited).toMatchObject({ code: 2 });
  expect(list()).toEqual(['deep', 'link', 'logs']);

  const url = (name) => pathToFileURL(path(name)).href;
  await rows({ checkpoint: url('a state') }).toFile(url('a 1.ndjson'));
  await rows().toPartitions(url('a 2'), { by: 'k' });
  await cli('cat', 'logs/a.ndjson', '-o', url('a 3'), '--rejects', url('a 4')).exited;
  expect(['a 1.ndjson', 'a 2/x.ndjson', 'a 3', 'a 4'].map(read)).toEqual([ROW, ROW, ROW, '']);
  expect(list()).toContain('a state');
  expect(await from([path('a ?'), `!${url('a 3')}`]).count()).toBe(0);
});
