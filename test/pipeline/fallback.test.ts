import { cpSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { gzipSync } from 'node:zlib';
import { from, parallel, processFile, recommendedConcurrency, SeamlineError } from 'seamline';
import { describe, expect, test } from 'vitest';
import * as jobs from '../fixtures/jobs/jobs.js';
import { fileOf, joined, numbered, scratch } from '../support/files.js';
import { ROOT, rejection, startNode } from '../support/runs.js';

const LINES = numbered(30);
const PERMISSION = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';
/** With one core no thread is wanted, and so none is missed. */
const MISSED = Math.min(1, recommendedConcurrency() - 1);

describe.each([
  ['is not exported', jobs.makeUnexported(), 'is not exported from'],
  ['has no module', parallel(undefined, (lines) => lines), 'CommonJS bundle'],
  ['names a module that is not there', parallel('/no/such/job.js', (lines) => lines), 'cannot import /no/such/job.js'],
])('a job that %s', (_, job, problem) => {
  const PLACES = [
    ['at the head', (lines) => lines],
    ['after an inline function', (lines) => lines.map((line) => line)],
  ];

  test.each(PLACES)('runs on the calling thread %s, with one warning', async (_, before) => {
    const warnings = [];
    const lines = from(fileOf(joined(LINES)), { chunkSize: 16, onWarning: (message) => warnings.push(message) });
    expect(await lines.apply(before).apply(job).apply(job).text().toArray()).toEqual(LINES);
    expect(warnings).toEqual([expect.stringContaining(problem)]);
    expect(warnings[0]).toContain('To use every core');
  });

  test.each(PLACES)('is refused %s with a number or an executor, even on an empty file', async (_, before) => {
    const executor = { concurrency: 1, connect: () => expect.unreachable() };
    for (const options of [{ workers: 0 }, { workers: 2 }, { executor }]) {
      const error = await rejection(from(fileOf(''), options).apply(before).apply(job).count());
      expect(error).toBeInstanceOf(TypeError);
      expect(error.message).toContain(problem);
    }
  });
});

test('a scanner that no worker can load runs on the calling thread', async () => {
  const scanner = parallel(undefined, { createContext: () => ({ lines: 0 }), onLine: (_, seen) => void seen.lines++ });
  const warnings = [];
  let total = 0;
  await processFile(fileOf(joined(LINES)), scanner, {
    chunkSize: 16,
    onWarning: (message) => warnings.push(message),
    merge({ lines }) {
      total += lines;
    },
  });
  expect([total, warnings.length]).toEqual([30, 1]);
});

/** A project with a copy of the package. Its job holds each record until a warning has come, or a thread would be too late. */
function createProject({ prelude = '' } = {}) {
  const project = scratch();
  for (const name of ['dist', 'package.json'])
    cpSync(ROOT + name, project.path(`node_modules/seamline/${name}`), {
      recursive: true,
      filter: (path) => !path.endsWith('types'),
    });
  symlinkSync(`${ROOT}node_modules`, project.path('node_modules/seamline/node_modules'));
  project.write('input', joined(LINES));
  project.write('input.gz', gzipSync(joined(LINES)));
  project.write(
    'job.mjs',
    `import { isMainThread } from 'node:worker_threads';
    import { parallel } from 'seamline';
    ${prelude}
    export const gate = {};
    export const job = parallel(import.meta.url, (lines) => lines.text().map(async (line) => (await gate.opened) ?? line));`,
  );
  project.write(
    'main.mjs',
    `import { from } from 'seamline';
    import { gate, job } from './job.mjs';
    const run = async (input, workers) => {
      const warnings = [];
      let open;
      gate.opened = ${MISSED} && new Promise((resolve) => { open = resolve; }) || undefined;
      const onWarning = (message) => { warnings.push(message); open(); };
      return from(input, { workers, chunkSize: 16, onWarning }).apply(job).toArray().then(
        (lines) => ({ lines, warnings }),
        ({ code, message }) => ({ code, message }),
      );
    };
    console.log(JSON.stringify([await run('input'), await run('input.gz'), await run('input', 2)]));`,
  );
  return project;
}

async function expectFallback(project, flags, problem, refusal = problem) {
  const { code, stdout, stderr } = await startNode([...flags, 'main.mjs'], { cwd: project.path() }).exited;
  expect(code, stderr).toBe(0);
  const fallback = { lines: LINES, warnings: Array(MISSED).fill(expect.stringMatching(problem)) };
  expect(JSON.parse(stdout)).toEqual([
    fallback,
    fallback,
    { code: 'ERR_WORKER', message: expect.stringMatching(refusal) },
  ]);
}

describe('auto goes on with one warning, and a number fails, where', () => {
  const WORKER = 'node_modules/seamline/dist/seamline-worker.js';

  test('threads are not allowed', () =>
    expectFallback(createProject(), [PERMISSION, '--allow-fs-read=*'], /cannot start.*--allow-worker/));

  test("the worker's file is missing", async () => {
    const project = createProject();
    rmSync(project.path(WORKER));
    await expectFallback(project, [], /bundled without.*docs\/deploying\.md/);
  });

  test("the worker's file is of another release", async () => {
    const project = createProject();
    const source = readFileSync(project.path(WORKER), 'utf8');
    project.write(WORKER, source.replace('message.release', "'0.0.0'"));
    await expectFallback(project, [], /another release/);
  });

  test('a thread dies as it starts', async () => {
    const project = createProject();
    project.write(
      'preload.cjs',
      "if (!require('node:worker_threads').isMainThread) throw new Error('no threads here');",
    );
    await expectFallback(project, ['--require', './preload.cjs'], /no threads here/);
  });

  test("the job's module throws on a worker", () =>
    expectFallback(
      createProject({ prelude: "if (!isMainThread) throw new Error('main only');" }),
      [],
      /job\.mjs: main only/,
    ));

  test("the job's module ends the worker", () =>
    expectFallback(createProject({ prelude: 'if (!isMainThread) process.exit(3);' }), [], /exited with code 3/));
});

test('runs in a row share one thread, whether they have built-in stages or a job', async () => {
  const project = createProject();
  project.write(
    'turns.mjs',
    `import { from } from 'seamline'; import { job } from './job.mjs';
    // However slow the machine, no idle thread is to retire between the runs.
    const wait = setTimeout;
    globalThis.setTimeout = (action, ms, ...rest) => wait(action, ms * 60, ...rest);
    const started = [];
    process.on('worker', () => started.push(name));
    const lines = from('input', { workers: 1 });
    const runs = { first: lines.contains('line 1'), job: lines.apply(job), last: lines.contains('line 1') };
    const counts = [];
    let name;
    for (name in runs) counts.push(await runs[name].count());
    console.log(JSON.stringify({ started, counts }));`,
  );
  const run = async () => JSON.parse((await startNode(['turns.mjs'], { cwd: project.path() }).exited).stdout);
  const counts = [11, LINES.length, 11];
  expect(await run()).toEqual({ started: ['first'], counts });
});

test('a job that requires the package runs beside one that imports it', async () => {
  const project = createProject();
  project.write(
    'job.cjs',
    "exports.last = require('seamline').parallel(__filename, (lines) => lines.contains('line 1'));",
  );
  project.write(
    'both.mjs',
    `import { from } from 'seamline'; import { job } from './job.mjs'; import { last } from './job.cjs';
    console.log(String(await from('input', { workers: 2, chunkSize: 16 }).apply(job).apply(last).count()));`,
  );
  expect(await startNode(['both.mjs'], { cwd: project.path() }).exited).toMatchObject({ stdout: '11\n', stderr: '' });
});

test('a job in the entry script runs once, and Node prints one warning', async () => {
  const project = createProject();
  project.write(
    'entry.mjs',
    `import { from, parallel } from 'seamline';
    const job = parallel(import.meta.url, (lines) => lines.contains('line 1'));
    console.log(String(await from('input', { chunkSize: 16 }).apply(job).count()));`,
  );
  const { stdout, stderr } = await startNode(['entry.mjs'], { cwd: project.path() }).exited;
  expect(stdout).toBe('11\n');
  expect(stderr.match(/SeamlineWarning.*/g)).toEqual([expect.stringMatching(/entry script .* module of its own/)]);
});

describe('with the CommonJS copy beside the ES module', () => {
  const copy = createRequire(import.meta.url)(`${ROOT}dist/index.cjs`);

  test('an error of either is an instance of both classes, and of no subclass', async () => {
    expect(copy.SeamlineError).not.toBe(SeamlineError);
    class Mine extends SeamlineError {}
    for (const open of [from, copy.from]) {
      const error = await rejection(open(fileOf('{\n')).ndjson().count());
      expect([SeamlineError, copy.SeamlineError, Mine].map((type) => error instanceof type)).toEqual([
        true,
        true,
        false,
      ]);
    }
    expect(new Mine('ERR_STAGE', 'mine') instanceof Mine).toBe(true);
    const others = [new Error('x'), { name: 'SeamlineError' }, null, undefined, 'text'];
    expect(others.filter((value) => value instanceof SeamlineError)).toEqual([]);
  });

  test.each([
    'module.exports = job;',
    'Object.assign(exports, { job });',
    "Object.defineProperty(exports, '__esModule', { value: true }); exports.default = job;",
  ])('a job that it marks runs on the workers of either: %s', async (exporting) => {
    const path = fileOf(
      `const job = require(${JSON.stringify(`${ROOT}dist/index.cjs`)}).parallel(__filename, (lines) =>
        lines.map(() => require('node:worker_threads').isMainThread));
      ${exporting}`,
      'job.cjs',
    );
    const exported = createRequire(import.meta.url)(path);
    const job = exported.job ?? exported.default ?? exported;
    for (const open of [from, copy.from])
      expect(await open(fileOf('a\n'), { workers: 1 }).apply(job).toArray()).toEqual([false]);
  });
});
