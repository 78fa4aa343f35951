import assert from 'node:assert/strict';
import { join } from 'node:path';
import { installNode } from '../install-node.js';
import { installTool } from '../install-tool.js';
import { checkWork, ERRORS, run } from './project.js';

const DENIED = { warns: /calling thread.*--allow-worker/, refusal: 'ERR_WORKER' };

export function permissions(context) {
  const project = context.installed();
  const grants = [`--allow-fs-read=${project}/*`, `--allow-fs-write=${project}/out/*`];
  for (const node of [
    [installNode('20'), '--experimental-permission', ...grants],
    [installNode('24'), '--permission', ...grants],
  ]) {
    checkWork(project, [...node, 'main.mjs'], DENIED);
    checkWork(project, [...node, '--allow-worker', 'main.mjs']);
  }
}

export function deno(context) {
  const project = context.installed();
  const command = join(installTool('deno', '2.9.6', { runsScripts: true }), '.bin/deno');
  checkWork(project, [command, 'run', '--allow-all', 'main.mjs']);
  assert.equal(run(project, command, 'run', '--allow-all', 'moved.mjs'), `${ERRORS}\n`);
  const few = [command, 'run', '--no-prompt', '--allow-read', '--allow-write=out'];
  assert.equal(run(project, ...few, 'moved.mjs'), 'ERR_INPUT_CHANGED\n');
  checkWork(project, [...few, '--allow-sys=hostname', 'main.mjs']);
}

export function bun(context) {
  const project = context.installed();
  const command = join(installTool('bun', '1.5.0', { runsScripts: true }), '.bin/bun');
  checkWork(project, [command, 'main.mjs']);
  assert.equal(run(project, command, 'moved.mjs'), `${ERRORS}\n`);
  checkWork(project, [command, 'main.cjs']);
}
