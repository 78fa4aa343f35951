// npm run test:package -- [PLACE...]: installs the package outside the checkout, and uses it where users deploy it.
import assert from 'node:assert/strict';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as bundlers from './places/bundlers.js';
import * as commonjs from './places/commonjs.js';
import { declared } from './places/declared.js';
import * as installers from './places/installers.js';
import { createProject, npm, pack, writeInputs } from './places/project.js';
import * as runtimes from './places/runtimes.js';

const PLACES = { declared, ...installers, ...commonjs, ...bundlers, ...runtimes };
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PLACES);
for (const name of chosen) assert.ok(name in PLACES, `${name} is none of ${Object.keys(PLACES).join(', ')}.`);

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'seamline-package-')));
try {
  const tarball = pack(scratch);
  const { recommendedConcurrency } = await import('../dist/index.js');
  assert.ok(recommendedConcurrency() > 1, 'These checks need two cores, or no run would want a thread.');
  let project;
  const context = {
    scratch,
    tarball,
    inputs: join(scratch, 'inputs'),
    /** The project that most places share, with the tarball installed by npm. */
    installed() {
      if (project) return project;
      project = createProject(context, 'project');
      npm(project, 'install', tarball);
      return project;
    },
  };
  writeInputs(context.inputs);
  for (const name of chosen) {
    console.log(name);
    PLACES[name](context);
  }
  console.log(`The package works in each of: ${chosen.join(', ')}.`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
