import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { appendFileSync, cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { writeSampleLog } from '../../examples/samples.js';
import { installTool } from '../install-tool.js';
import {
  checkProxied,
  checkWork,
  createProject,
  ERRORS,
  emptyOutput,
  NODE_TYPES,
  ownTool,
  ROOT,
  run,
} from './project.js';

export function tarball(context) {
  console.log(run(ROOT, ownTool('publint'), 'run', '--strict', context.tarball));
  checkConsumer(join(context.scratch, 'tarball'), context.tarball);
}

export function git({ scratch }) {
  checkConsumer(join(scratch, 'git'), `git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`);
}

/** A program that replaces a dependency, as an override does, must get its own version. */
export function overrides(context) {
  const project = createProject(context, 'overrides');
  run(project, 'npm', 'install', context.tarball);
  const entries = {
    'p-limit': 'index.js',
    'iconv-lite': 'lib/index.js',
    tinyglobby: 'dist/index.mjs',
    yauzl: 'index.js',
    'xz-decompress': 'dist/package/xz-decompress.js',
    '@openpgp/unbzip2-stream': 'lib/bzip2.js',
    '@eslint-community/regexpp': 'index.mjs',
  };
  for (const [name, entry] of Object.entries(entries)) {
    appendFileSync(join(project, 'node_modules', name, entry), `\n;console.log('Loaded ${name}');`);
  }
  emptyOutput(project);
  const printed = run(project, process.execPath, 'main.mjs');
  for (const name of Object.keys(entries)) assert.ok(printed.includes(`Loaded ${name}\n`), `${name} was not loaded.`);
}

/** It exits with 1 where a dependency has an install script, and lets a package see only what it declares. */
export function pnpm(context) {
  const project = createProject(context, 'pnpm');
  const command = join(installTool('pnpm', '12.29.0', { runsScripts: true }), '.bin/pnpm');
  run(project, command, 'add', context.tarball, '--store-dir', join(context.scratch, 'pnpm-store'));
  checkWork(project, [process.execPath, 'main.mjs']);
  checkProxied(project, 'proxied.mjs');
  const job = ['run', 'typescript/job.ts', 'big.log', '--params', '{"needle":"ERROR"}'];
  assert.equal(run(project, 'node_modules/.bin/seamline', ...job).match(/"request"/g).length, ERRORS);
}

function checkConsumer(project, source) {
  cpSync(join(ROOT, 'test/fixtures/consumer'), project, { recursive: true });
  writeFileSync(join(project, 'package.json'), '{ "type": "module", "private": true }');
  writeSampleLog(join(project, 'app.log'), 50_000);
  run(project, 'npm', 'install', source);
  const installed = (path) => join(project, 'node_modules', path);
  const { packages } = JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8'));
  assert.deepEqual(
    Object.keys(packages).filter((name) => packages[name].hasInstallScript),
    [],
  );
  for (const absent of ['tsx', 'bullmq', 'ioredis']) assert.ok(!existsSync(installed(absent)), absent);

  const seamline = installed('.bin/seamline');
  assert.equal(run(project, seamline, 'count', '--contains', 'ERROR', 'app.log'), '500\n');
  const job = ['run', 'job.ts', 'app.log', '--workers', '2', '--params', '{"needle":"ERROR"}'];
  assert.equal(run(project, seamline, ...job).match(/ERROR/g).length, 500);
  run(project, ownTool('tsc'), '--strict', '--module', 'nodenext', '--outDir', 'out', ...NODE_TYPES, 'main.ts');
  assert.equal(run(project, process.execPath, 'out/main.js'), '500 500 500\n');
  assert.equal(run(project, ownTool('tsx'), 'main.ts'), '500 500 500\n');

  const worker = spawnSync(seamline, ['worker', '--redis', 'redis://127.0.0.1:1', '--spool', 'spool'], {
    cwd: project,
  });
  assert.match(`${worker.stderr}`, /npm install bullmq ioredis/);
}
