import { mkdirSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { scratch } from '../support/files.js';
import { ROOT, startNode } from '../support/runs.js';

/** Runs a job on a worker, in a project that has seamline and nothing else. */
async function runJob(name, files, packages = []) {
  const project = scratch();
  for (const [file, text] of Object.entries({ input: 'a\n', ...files })) project.write(file, text);
  mkdirSync(project.path('node_modules'), { recursive: true });
  symlinkSync(ROOT, project.path('node_modules/seamline'));
  for (const name of packages) symlinkSync(`${ROOT}node_modules/${name}`, project.path(`node_modules/${name}`));
  const args = [`${ROOT}dist/cli.js`, 'run', name, 'input', '--workers', '1'];
  return startNode(args, { cwd: project.path(), env: { ...process.env, NODE_PATH: '' } }).exited;
}

const jobOf = (prelude, value, location = 'import.meta.url') => `import { isMainThread } from 'node:worker_threads';
  import { parallel, Pipeline } from 'seamline';
  ${prelude}
  export default parallel(${location}, (lines: Pipeline<Buffer>) => lines.map(() => [isMainThread, ${value}]));`;
const giving = (...values) => ({ code: 0, stdout: `${JSON.stringify([false, ...values])}\n` });

const HELPERS = {
  'level.ts': 'export enum Level { Low = 1, High }\nexport interface Entry { level: Level }',
  'point.ts': 'export class Point { constructor(private readonly x: number) {} get twice() { return this.x * 2; } }',
  'folder/index.ts': "export * from '../level';\nexport { Point as Place } from '../point';",
  'modern.mts': "export const modern: string = 'mts';",
  'older.cts': "import path = require('node:path');\nexport const older: string = path.extname(__filename);",
  'plain.cjs': "exports.plain = 'cjs';",
  'node_modules/esm-only/package.json': '{ "type": "module", "exports": "./main.js" }',
  'node_modules/esm-only/main.js': "export const only = 'esm';",
  'data.json': '{ "size": 3 }',
  'lib/aliased.ts': "export default 'aliased' as const;",
  'tsconfig.json': '{ /* comment */ "compilerOptions": { "paths": { "@lib/*": ["./lib/*"] } } }',
};
const IMPORTS = `import { Entry, Level } from './level';
  import { Point } from './point.js';
  import * as folder from './folder';
  import { modern } from './modern.mjs';
  import { older } from './older.cjs';
  import { plain } from './plain.cjs';
  import { only } from 'esm-only';
  import data from './data.json';
  import aliased from '@lib/aliased';
  const entry: Entry = { level: Level.High };`;

describe.each([['module'], ['commonjs'], [undefined]])('in a project of type %s', (type) => {
  test.each(['job.ts', 'job.mts', 'job.cts'])('%s runs with nothing else installed', async (name) => {
    const values =
      "entry.level, new Point(2).twice, folder.Level.Low, new folder.Place(3).twice, modern, older, plain, only, data.size, aliased, 'import.meta'";
    const files = { ...HELPERS, 'package.json': JSON.stringify({ type }), [name]: jobOf(IMPORTS, values) };
    expect(await runJob(name, files)).toMatchObject(
      giving(2, 4, 1, 6, 'mts', '.cts', 'cjs', 'esm', 3, 'aliased', 'import.meta'),
    );
  });
});

test('a job in a CommonJS project has require and __filename', async () => {
  const job = jobOf("const { Level } = require('./level');", 'Level.Low', '__filename');
  expect(await runJob('job.ts', { ...HELPERS, 'package.json': '{}', 'job.ts': job })).toMatchObject(giving(1));
});

test('a job that is an ES module may await, and import later', async () => {
  const job = jobOf("const { Level } = await import('./level.js');", 'Level.Low');
  expect(await runJob('job.mts', { ...HELPERS, 'job.mts': job })).toMatchObject(giving(1));
});

test.each([
  ['es2020', []],
  ['es2022', ['field']],
])('class fields follow the target %s', async (target, keys) => {
  const job = jobOf('class Row { field?: number }', 'Object.keys(new Row())');
  const files = { 'tsconfig.json': JSON.stringify({ compilerOptions: { target } }), 'job.mts': job };
  expect(await runJob('job.mts', files)).toMatchObject(giving(keys));
});

test('a namespace of types, and text that looks like more, are no obstacle', async () => {
  const prelude = 'namespace Shapes { export type Id = string }\nconst text = `\nnamespace A { b }\n@c`;';
  expect(await runJob('job.mts', { 'job.mts': jobOf(prelude, 'text') })).toMatchObject(
    giving('\nnamespace A { b }\n@c'),
  );
});

describe.each([
  ['a namespace that holds values', 'function unit() {}\nnamespace unit { export const size = 5; }'],
  ['decorators', 'const sized = (type) => { type.size = 5; };\n@sized\nclass unit {}'],
])('a job with %s', (what, prelude) => {
  const files = {
    'job.mts': jobOf(prelude, 'unit.size'),
    'tsconfig.json': '{ "compilerOptions": { "experimentalDecorators": true } }',
  };

  test('is refused, with the fix', async () => {
    const { code, stderr } = await runJob('job.mts', files);
    expect(code).toBe(1);
    expect(stderr).toMatch(new RegExp(`job.mts uses ${what}.* Install tsx`));
  });

  test("runs through the project's own tsx", async () => {
    expect(await runJob('job.mts', files, ['tsx'])).toMatchObject(giving(5));
  });
});
