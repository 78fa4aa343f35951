// npm run test:windows -- [--native] [NAME...]: runs test/windows/NAME.test.js against the packed package, with Node for
// Windows under Wine. On Windows itself, or with --native, the Node that runs this script runs them.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { npm, pack, ROOT } from './places/project.js';
import { nodeUnderWine } from './wine.js';

const SUFFIX = '.test.js';
const TIMEOUT_MS = 300_000;

const { values, positionals } = parseArgs({ options: { native: { type: 'boolean' } }, allowPositionals: true });
const known = fs
  .readdirSync(join(ROOT, 'test/windows'))
  .flatMap((file) => (file.endsWith(SUFFIX) ? file.slice(0, -SUFFIX.length) : []));
const chosen = positionals.length > 0 ? positionals : known;
assert.ok(chosen.length > 0, 'test/windows holds no tests.');
for (const name of chosen) assert.ok(known.includes(name), `${name} is none of ${known.join(', ')}.`);

const isNative = values.native || process.platform === 'win32';
const node = isNative ? { command: [process.execPath], env: process.env } : nodeUnderWine();
const scratch = fs.realpathSync.native(fs.mkdtempSync(join(tmpdir(), 'seamline-windows-')));
try {
  const project = install(pack(scratch));
  const failed = chosen.filter((name) => !passes(project, name));
  const place = isNative ? `on ${process.platform}` : 'under Wine';
  console.log(failed.length > 0 ? `Failed ${place}: ${failed.join(', ')}.` : `Passed ${place}: ${chosen.join(', ')}.`);
  if (failed.length > 0) process.exitCode = 1;
} finally {
  fs.rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
}

/** The tests find their fixtures by the same relative paths as in the checkout. The space and the accent are a test too. */
function install(tarball) {
  const project = join(scratch, 'my café');
  for (const folder of ['test/windows', 'test/fixtures']) {
    fs.cpSync(join(ROOT, folder), join(project, folder), { recursive: true });
  }
  fs.writeFileSync(join(project, 'package.json'), '{ "type": "module", "private": true }');
  npm(project, 'install', '--prefer-offline', '--no-audit', '--no-fund', tarball);
  return project;
}

/** The file is run directly, since `node --test` counts a file without tests as one that passed. */
function passes(project, name) {
  const log = join(scratch, `${name}.log`);
  const output = fs.openSync(log, 'a');
  const [program, ...args] = [...node.command, '--test-reporter=spec', `test/windows/${name}${SUFFIX}`];
  const { status, error } = spawnSync(program, args, {
    cwd: project,
    // Wine reads and writes the names of files in the locale's encoding.
    env: { ...node.env, LC_ALL: isNative ? node.env.LC_ALL : 'C.UTF-8' },
    stdio: ['ignore', output, output],
    timeout: TIMEOUT_MS,
    killSignal: 'SIGKILL',
  });
  fs.closeSync(output);
  const report = fs.readFileSync(log, 'utf8');
  console.log(`\n${name}\n${report}${error?.message ?? ''}`);
  const ranSome = /^\S+ pass [1-9]/m.test(report);
  if (status === 0 && !ranSome) console.log(`No test of ${name} ran.`);
  return status === 0 && ranSome;
}
