import { readFileSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { from, parallel } from 'seamline';
import { describe, expect, test } from 'vitest';
import * as jobs from '../fixtures/jobs/jobs.js';
import { fileOf, joined, numbered, scratch } from '../support/files.js';
import { outcome, ROOT, rejection, runScript, startNode } from '../support/runs.js';

const LINES = numbered(30);
const PACKAGE = pathToFileURL(`${ROOT}dist/index.js`).href;
const IMPORTS = `import { from, parallel, processFile } from '${PACKAGE}';`;
const JOBS = `import * as jobs from '${pathToFileURL(`${ROOT}test/fixtures/jobs/jobs.js`)}';`;

const PLACES = [
  ['on workers', (file) => from(file, { workers: 2, chunkSize: 32 })],
  ['without threads', (file) => from(file, { workers: 0, chunkSize: 32 })],
  ['after an inline function', (file) => from(file, { chunkSize: 32 }).map((line) => line)],
];

describe.each(PLACES)('a job %s', (_, open) => {
  const read = (lines = LINES) => open(fileOf(joined(lines)));

  test('keeps order through async functions, Transforms, fan-outs and folds', async () => {
    const upper = LINES.map((line) => line.toUpperCase());
    expect(await read().apply(jobs.lookUp).toArray()).toEqual(upper);
    expect(await read().apply(jobs.upperCase).apply(jobs.fanOut, 1).toArray()).toEqual(
      upper.map((line) => `${line} 0`),
    );
    expect(
      await read()
        .apply(jobs.sumLengths)
        .reduce((a, b) => a + b, 0),
    ).toBe(LINES.join('').length);
    const located = await read().apply(jobs.locatedText).toArray();
    expect(located.map(({ line }) => `line ${line}`)).toEqual(LINES);
  });

  test('gets and gives copies, in which Buffers stay Buffers', async () => {
    const params = { bytes: Buffer.from('x'), when: new Date(0), seen: new Map([[1n, /a/g]]), none: undefined };
    const [result] = await read(['a']).apply(jobs.echoParams, params).toArray();
    expect(result).toStrictEqual({ line: Buffer.from('a'), params });
    expect(result.params).not.toBe(params);
    expect(await read(['a']).apply(jobs.instances).toArray()).toStrictEqual([{ x: 1 }]);
  });

  test('refuses a result that cannot be cloned, at its record', async () => {
    const { records, error } = await outcome(read().apply(jobs.unsendableAt, 'line 9'));
    expect(records).toEqual(LINES.slice(0, 8));
    expect(error).toMatchObject({ code: 'ERR_INVALID_VALUE', line: 9, offset: 56 });
  });

  test('reports a throw with its place and its cause', async () => {
    const { records, error } = await outcome(read().apply(jobs.throwAt, 'line 9'));
    expect(records).toEqual(LINES.slice(0, 8));
    expect(error).toMatchObject({ code: 'ERR_STAGE', line: 9, offset: 56, record: Buffer.from('line 9') });
    expect(error.cause).toBeInstanceOf(RangeError);
    expect(error.cause).toMatchObject({ code: 'E_MINE', stack: expect.stringContaining('jobs.js') });
  });

  test.each([
    [jobs.echoParams, 'must be plain data', { call() {} }],
    [jobs.takes, 'take() needs the whole stream'],
    [jobs.counts, 'Call its sink after apply()'],
  ])('is checked even on an empty file (%#)', async (job, message, params) => {
    const error = await rejection(read([]).apply(job, params).count());
    expect(error).toBeInstanceOf(TypeError);
    expect(error.message).toContain(message);
  });
});

test('workers says where a job runs', async () => {
  const file = fileOf(joined(LINES));
  const threads = async (options, before = (lines) => lines) => [
    ...new Set(await from(file, options).apply(before).apply(jobs.threadIds).toArray()),
  ];
  expect(await threads({})).toEqual([0]);
  expect(await threads({ workers: 0, chunkSize: 8 })).toEqual([0]);
  expect((await threads({ workers: 2, chunkSize: 8 })).map(Boolean)).toEqual([true, true]);
  expect(await threads({ workers: 2 }, (lines) => lines.through(() => new PassThrough()))).toEqual([0]);
});

test('output larger than a worker may send ahead comes whole', async () => {
  const line = 'x'.repeat(2000);
  const values = await from(fileOf(`${line}\n`.repeat(3)), { workers: 1, chunkSize: 4 })
    .apply(jobs.fanOut, 1500)
    .toArray();
  expect(values.map((value) => Number(value.slice(2001)))).toEqual(numbered(4500, (number) => (number - 1) % 1500));
});

test('unordered ranges overtake a slow one, and still know their lines', async () => {
  const options = { workers: 0, chunkSize: 32, concurrency: 4, ordered: false };
  const values = await from(fileOf(joined(LINES)), options)
    .apply(jobs.slowAtFirst)
    .located()
    .toArray();
  expect(values[0].value).not.toBe('line 1');
  expect(values.sort((a, b) => a.line - b.line).map(({ value, line }) => [value, line])).toEqual(
    LINES.map((line, index) => [line, index + 1]),
  );
});

test('parallel refuses wrong arguments', () => {
  expect(() => parallel('./job.js', (lines) => lines)).toThrow('import.meta.url');
  expect(() => parallel(import.meta.url, {})).toThrow('a function, or a scanner with onLine');
});

test('with a number of workers, a job in the entry script is refused', async () => {
  const source = `${IMPORTS} export const job = parallel(import.meta.url, (lines) => lines);
    from(process.execPath, { workers: 1 }).apply(job).count().catch((error) => console.log(error.message));`;
  for (const exited of [startNode([fileOf(source, 'main.mjs')]).exited, runScript(source)]) {
    expect((await exited).stdout).toMatch(/used in the entry script .* module of its own/);
  }
});

describe('a TypeScript job runs on a worker', () => {
  const main = (job) => `${IMPORTS} import { typed } from '${pathToFileURL(job)}';
    const [entry] = await from(process.argv.at(-1), { workers: 1 }).apply(typed, '!').toArray();
    console.log(entry.text, String(entry.level), String(entry.threadId > 0));`;
  const SUCCESS = { code: 0, stdout: 'a! 2 true\n' };
  const SOURCE = `${ROOT}test/fixtures/jobs/typed.ts`;

  test.each([['node_modules/tsx/dist/cli.mjs'], ['--import=tsx']])('under %s', async (loader) => {
    expect(await startNode([loader, fileOf(main(SOURCE), 'main.mts'), fileOf('a\n')]).exited).toMatchObject(SUCCESS);
  });

  test('compiled', async () => {
    const directory = scratch();
    const flags = ['--ignoreConfig', '--noCheck', '--module', 'nodenext', '--rootDir', 'test/fixtures/jobs'];
    const compiler = startNode(['node_modules/typescript/bin/tsc', ...flags, '--outDir', directory.path(), SOURCE]);
    expect(await compiler.exited).toMatchObject({ code: 0 });
    directory.write('package.json', '{ "type": "module" }');
    const job = directory.write(
      'typed.js',
      readFileSync(directory.path('typed.js'), 'utf8').replace('seamline', PACKAGE),
    );
    expect(await runScript(main(job), [], fileOf('a\n'))).toMatchObject(SUCCESS);
  });
});

describe('workers do not keep the process alive', () => {
  test('when idle', async () => {
    // An idle worker is retired by a timer, so the process must get to its exit with the worker still there.
    const source = `${IMPORTS} ${JOBS}
      process.on('worker', (worker) => process.on('exit', () => console.log(String(worker.threadId > 0))));
      await from(process.argv[1], { workers: 1 }).apply(jobs.threadIds).count();`;
    expect(await runScript(source, [], fileOf('a\n'))).toMatchObject({ code: 0, stdout: 'true\n', stderr: '' });
  });

  test('behind an iterator that was abandoned', async () => {
    const source = `${IMPORTS} ${JOBS}
      const values = from(process.argv[1], { workers: 2, chunkSize: 4 }).apply(jobs.fanOut, 5000);
      console.log((await values[Symbol.asyncIterator]().next()).value.slice(-3));`;
    const file = fileOf(`${'x'.repeat(2000)}\n`.repeat(3));
    expect(await runScript(source, [], file)).toMatchObject({ code: 0, stdout: 'x 0\n' });
  });
});

describe('what a worker prints', () => {
  const source = `${IMPORTS} ${JOBS} process.stdout.on('error', () => {});
    const { totalLines } = await processFile(process.argv[1], jobs.printLines, { workers: 1 });
    console.error(String(totalLines));`;
  const text = joined(numbered(10_000, (number) => String(number).padEnd(100)));
  const start = () => startNode(['--input-type=module', '-e', source, fileOf(text)]);

  test('all comes out, also through a slow pipe', async () => {
    const { child, exited } = start();
    child.stdout.once('data', () => {
      child.stdout.pause();
      setTimeout(() => child.stdout.resume(), 400);
    });
    expect((await exited).stdout.length).toBe(text.length);
  });

  test('does not hold up the run once the pipe has closed', async () => {
    const { child, exited } = start();
    child.stdout.destroy();
    expect(await exited).toMatchObject({ code: 0, stderr: '10000\n' });
  });
});
