// A user's project outside the checkout, and what its main job must give there.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { writeSampleLog } from '../../examples/samples.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const NODE_TYPES = ['--typeRoots', join(ROOT, 'node_modules/@types'), '--types', 'node'];

const LINES = 340_000;
export const ERRORS = LINES / 100;
const RESULTS = {
  job: Array.from({ length: ERRORS }, (_, index) => (index + 1) * 100).join(),
  builtIn: LINES / 10,
  gzip: ERRORS,
  written: ERRORS,
  resumed: ERRORS,
  partitioned: 3,
  legacy: ['日本'],
  zstd: ['zstd'],
  bzip2: 20_000,
  xz: 20_000,
  zip: 2,
  error: 'ERR_INVALID_JSON',
};
/** These want a thread at once. Whether the gzip file comes to want one depends on the machine's speed. */
const WANT_THREADS = ['job', 'builtIn', 'written'];

export const ownTool = (name) => join(ROOT, 'node_modules/.bin', name);

/** Runs a command that must succeed, and returns its standard output. */
export function run(cwd, command, ...args) {
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, encoding: 'utf8', timeout: 300_000 });
  assert.equal(status, 0, `${[command, ...args].join(' ')}\n${error ?? ''}${stdout}${stderr}`);
  return stdout;
}

/** On Windows `npm` is a batch file, which only a shell can start; so the script that started this one is run instead. */
export function npm(cwd, ...args) {
  const script = process.env.npm_execpath;
  return script?.endsWith('npm-cli.js') ? run(cwd, process.execPath, script, ...args) : run(cwd, 'npm', ...args);
}

/** Builds and packs the checkout into an empty directory, and returns the tarball's path. */
export function pack(directory) {
  npm(ROOT, 'pack', '--pack-destination', directory);
  return join(directory, readdirSync(directory)[0]);
}

export function writeInputs(directory) {
  mkdirSync(directory);
  const log = writeSampleLog(join(directory, 'big.log'), LINES);
  assert.ok(statSync(log).size >= 30e6);
  writeFileSync(`${log}.gz`, gzipSync(readFileSync(log), { level: 1 }));
  writeFileSync(join(directory, 'small.csv'), 'id,city\n1,Oslo\n2,Lima\n3,Oslo\n');
  writeFileSync(join(directory, 'small.sjis'), Buffer.from('93fa967b0a', 'hex'));
  // One frame, of one raw block.
  writeFileSync(join(directory, 'small.zst'), Buffer.from('28b52ffd20052900007a7374640a', 'hex'));
  for (const name of ['lines.bz2', 'lines.xz', 'single.zip']) {
    cpSync(join(ROOT, 'test/fixtures/archives', name), join(directory, name));
  }
}

/** A directory with the programs and their inputs, in which nothing is installed yet. */
export function createProject({ scratch, inputs }, name) {
  const project = join(scratch, name);
  cpSync(join(ROOT, 'test/fixtures/deployed'), project, { recursive: true });
  cpSync(inputs, project, { recursive: true });
  writeFileSync(join(project, 'package.json'), '{ "private": true }');
  return project;
}

export function emptyOutput(project) {
  rmSync(join(project, 'out'), { recursive: true, force: true });
  mkdirSync(join(project, 'out'));
}

/** Runs a program that prints the report of work.cjs, and checks that. */
export function checkWork(project, command, expected) {
  emptyOutput(project);
  checkReport(run(project, ...command), command, expected);
}

/** Only a proxy is asked for a whole URL. Its password must not be printed, whatever `DEBUG` says. */
export function checkProxied(project, program) {
  const options = { cwd: project, encoding: 'utf8', env: { ...process.env, DEBUG: '*' } };
  const { status, stdout, stderr } = spawnSync(process.execPath, [program], options);
  assert.deepEqual({ status, stdout, stderr }, { status: 0, stdout: 'ORIGIN/object\n', stderr: '' });
}

/** With `warns`, each run that wants a thread must say that once, and a number of workers must fail with `refusal`. */
export function checkReport(json, command, { warns, refusal } = {}) {
  const { threads, ...report } = JSON.parse(json);
  const shown = command.map((word) => word.replace(/^\/.*\//, '')).join(' ');
  assert.deepEqual(Object.keys(report), Object.keys(RESULTS), shown);
  for (const [name, { result, warnings }] of Object.entries(report)) {
    const context = `${shown}: ${name} ${warnings.join('\n')}`;
    assert.deepEqual(result, RESULTS[name], context);
    if (warns && name === 'gzip') assert.ok(warnings.length <= 1, context);
    else assert.equal(warnings.length, warns && WANT_THREADS.includes(name) ? 1 : 0, context);
    for (const warning of warnings) assert.match(warning, warns, context);
  }
  assert.deepEqual(threads, { result: refusal ?? ERRORS, warnings: [] }, shown);
  console.log(`  ${shown}: ${warns ? 'on the calling thread' : 'with threads'}`);
}
