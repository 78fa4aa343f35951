// Installs the package outside the checkout, from a tarball and from git, and uses it as a new user would.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { writeSampleLog } from '../examples/samples.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'seamline-package-'));
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
const tool = (name) => join(root, 'node_modules/.bin', name);

function check(name, source) {
  const project = join(scratch, name);
  cpSync(join(root, 'test/fixtures/consumer'), project, { recursive: true });
  writeFileSync(join(project, 'package.json'), '{ "type": "module", "private": true }');
  writeSampleLog(join(project, 'app.log'), 50_000);
  run(project, 'npm', 'install', source);
  const installed = (path) => join(project, 'node_modules', path);

  assert.equal(run(project, installed('.bin/seamline'), 'count', '--contains', 'ERROR', 'app.log'), '500\n');
  const types = ['--typeRoots', join(root, 'node_modules/@types'), '--types', 'node'];
  run(project, tool('tsc'), '--strict', '--module', 'nodenext', '--outDir', 'out', ...types, 'main.ts');
  assert.equal(run(project, process.execPath, 'out/main.js'), '500 500 500\n');
  assert.equal(run(project, installed('.bin/tsx'), 'main.ts'), '500 500 500\n');

  assert.ok(!existsSync(installed('bullmq')) && !existsSync(installed('ioredis')));
  const worker = spawnSync(
    installed('.bin/seamline'),
    ['worker', '--redis', 'redis://127.0.0.1:1', '--spool', 'spool'],
    { cwd: project },
  );
  assert.match(`${worker.stderr}`, /npm install bullmq ioredis/);
  console.log(`The package works when installed from ${name}.`);
}

try {
  run(root, 'npm', 'pack', '--pack-destination', scratch);
  const tarball = join(scratch, readdirSync(scratch)[0]);
  console.log(run(root, tool('publint'), 'run', '--strict', tarball));
  check('a tarball', tarball);
  check('git', `git+${pathToFileURL(root).href.replace(/\/$/, '')}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
