import { spawnSync } from 'node:child_process';
import {
  closeSync,
  createWriteStream,
  existsSync,
  linkSync,
  mkdirSync,
  openSync,
  readFileSync,
  symlinkSync,
} from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { from } from 'seamline';
import { describe, expect, test } from 'vitest';
import { startCli } from '../support/cli';
import { scratch } from '../support/files';
import { ROOT, rejection, until } from '../support/runs';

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

    test('a run that replaces refuses a glob that matches its output, but not a hard link, which stays', async () => {
      const { load, write, read, output } = prepare();
      write('logs/x.ndjson', ROW);
      if (alias === 'a hard link') {
        await load();
        expect([read('logs/x.ndjson'), output()]).toEqual([ROW, ROW + ROW]);
      } else expect((await rejection(load())).message).toContain('is also written by this run');
    });

    test('a run that replaces refuses its output also where that has a further hard link', async () => {
      const { path, load, write } = prepare();
      linkSync(write('logs/x.ndjson', ROW), path('backup'));
      expect((await rejection(load({}, path('{logs,out}/x*')))).message).toContain('is also written by this run');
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

test.each([
  ['a pipeline', (glob) => from(glob)],
  ['a pipeline of a pipeline', (glob) => from(from(glob))],
  ['the stream of a pipeline', (glob) => from(glob).toReadable()],
])('%s that is the input does not read the output', async (_kind, inner) => {
  const { path, read } = setUp();
  const copy = (rows) => rows.toFile(path('link/all.ndjson'));
  await copy(from(inner(path('logs/*.ndjson'))));
  for (const stages of [(lines) => lines, (lines) => lines.json()])
    await expect(copy(stages(from(inner(path('logs/*.ndjson')))))).rejects.toThrow('is also written by this run');
  expect(read('logs/all.ndjson')).toBe(ROW);
});

test('a file that a stream adds to is refused as an input, unless it is empty', async () => {
  const { path, write, read } = setUp();
  linkSync(write('logs/all.ndjson', ''), path('hard'));
  const append = (input, name) => from(input).to(createWriteStream(path(name), { flags: 'a' }));
  await append(path('logs/*.ndjson'), 'link/all.ndjson');
  for (const input of [path('logs/*.ndjson'), path('logs/all.ndjson'), from(path('logs/*.ndjson'))])
    for (const name of ['link/all.ndjson', 'hard'])
      await expect(append(input, name)).rejects.toThrow('is also written by this run');
  expect(read('logs/all.ndjson')).toBe(ROW);
});

test('so is the file that a shell appends standard output to', () => {
  const { path, read } = setUp();
  const output = openSync(path('link/all.ndjson'), 'a');
  const cat = (...args) =>
    spawnSync(process.execPath, [`${ROOT}/dist/cli.js`, 'cat', 'logs/*.ndjson', ...args], {
      cwd: path(),
      stdio: ['ignore', output, 'pipe'],
    });
  expect(cat().status).toBe(0);
  for (const args of [[], ['--to', 'csv'], ['-o', '/dev/stdout']])
    expect(`${cat(...args).stderr}`).toContain('is also written by this run');
  closeSync(output);
  expect(read('logs/all.ndjson')).toBe(ROW);
});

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
    ['logs/*', 'link/b.log', 'a c', 0],
    ['link/*', 'logs/b.log', 'a c', 0],
    ['logs/*', 'link/b*', 'a c', 1],
    ['link/*', 'logs/b*', 'a c', 1],
    ['logs/*', 'deep/../b.log', 'a c', 0],
    ['logs/*', 'link', '', 1],
    ['logs/*', 'link/**', '', 1],
    ['logs/b.log', 'link/b.log', '', 1],
    ['l*/*.log', 'link/**', 'a b c', 0],
    ['l*/*.log', 'link', 'a b c', 0],
    ['l*/*.log', 'logs/*', 'a b c', 0],
    ['l*/a.log', 'link/a.log', 'a', 0],
    ['logs/*', 'hard.log', 'a b c', 0],
    ['logs/*', 'soft.log', 'a b c', 0],
    ['logs/*', 'store/c.log', 'a b c', 0],
    ['logs/*', 'store/*', 'a b c', 0],
    ['*.log', 'soft.log', 'b', 0],
    ['*.log', 'hard.log', 'b', 0],
  ])('%s without %s is "%s", with %i warning(s)', async (glob, excluded, expected, warned) => {
    const { path, write } = scratch();
    for (const name of ['logs/a', 'logs/b', 'store/c']) write(`${name}.log`, `${name.at(-1)}\n`);
    mkdirSync(path('logs/sub'));
    linkSync(path('logs/b.log'), path('hard.log'));
    const links = { link: 'logs', deep: 'logs/sub', 'soft.log': 'logs/b.log', 'logs/c.log': '../store/c.log' };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, path(name));
    const warnings = [];
    const onWarning = (message) => warnings.push(message);
    const lines = from([path(glob), `!${path()}/${excluded}`], { follow, onWarning }).text();
    expect((await lines.toArray()).sort().join(' ')).toBe(expected);
    expect(warnings.filter((message) => message.includes('is the same file as'))).toHaveLength(warned);
  });

  test('a name that looks like a glob is left out through a link', async () => {
    const { path, write } = setUp();
    write('logs/{1,2} (3).ndjson', ROW);
    expect(await from([path('logs/*'), `!${path('link/{1,2} (3).ndjson')}`], { follow }).count()).toBe(1);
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
