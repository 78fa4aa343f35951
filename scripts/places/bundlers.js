import assert from 'node:assert/strict';
import { cpSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { installTool } from '../install-tool.js';
import { checkProxied, checkWork, createProject, ERRORS, run } from './project.js';

const BUNDLED = { warns: /calling thread.* docs\/deploying\.md/, refusal: 'TypeError' };

export function esbuild(context) {
  const project = context.installed();
  const command = join(installTool('esbuild', '0.28.2'), '.bin/esbuild');
  // Nothing is installed there, as in an image that holds the bundle alone.
  const bare = createProject(context, 'esbuild');
  const bundle = (...args) => run(project, command, '--bundle', '--platform=node', ...args);

  for (const [entry, format, output, ...flags] of [
    ['main.mjs', 'esm', 'esm.mjs'],
    ['main.mjs', 'esm', 'esm-minified.mjs', '--minify'],
    ['main.mjs', 'cjs', 'cjs.cjs'],
    ['main.mjs', 'cjs', 'cjs-minified.cjs', '--minify'],
    ['main.cjs', 'cjs', 'required.cjs'],
  ]) {
    bundle(entry, `--format=${format}`, `--outfile=${join(bare, output)}`, ...flags);
    // A user's own file of this name must never be taken for seamline's.
    writeFileSync(join(bare, 'worker.js'), 'throw new Error("Not for seamline");');
    checkWork(bare, [process.execPath, output], BUNDLED);
  }

  for (const [format, output] of Object.entries({ esm: 'proxied-esm.mjs', cjs: 'proxied-cjs.cjs' })) {
    bundle('proxied.mjs', `--format=${format}`, '--minify', `--outfile=${join(bare, output)}`);
    checkProxied(bare, output);
  }

  // The three ways of docs/deploying.md to keep the threads.
  const asModules = ['--format=esm', '--splitting', '--out-extension:.js=.mjs'];
  bundle('main.mjs', 'job.mjs', ...asModules, '--external:seamline', '--outdir=external');
  checkWork(project, [process.execPath, 'external/main.mjs']);
  const entries = ['main=main.mjs', 'job=job.mjs', 'seamline-worker=node_modules/seamline/dist/seamline-worker.js'];
  bundle(...entries, ...asModules, '--minify', `--outdir=${join(bare, 'whole')}`);
  checkWork(bare, [process.execPath, 'whole/main.mjs']);
  const asCommonJs = ['--format=cjs', '--out-extension:.js=.cjs', '--external:seamline', '--external:./job.cjs'];
  bundle('main.cjs', 'job.cjs', ...asCommonJs, '--outdir=commonjs');
  checkWork(project, [process.execPath, 'commonjs/main.cjs']);
}

export function webpack(context) {
  const project = join(context.scratch, 'webpack-sources');
  cpSync(context.installed(), project, { recursive: true });
  const bare = createProject(context, 'webpack');
  const bundle = (entry, path, externals) => {
    const config = { mode: 'production', target: 'node', entry, output: { path }, externals };
    const script = `require(process.argv[1])(${JSON.stringify(config)}, (error, stats) => {
      if (error || stats.hasErrors() || stats.hasWarnings()) throw error ?? new Error(stats.toString());
    });`;
    run(project, process.execPath, '-e', script, join(installTool('webpack', '5.114.1'), 'webpack'));
  };

  bundle('./main.cjs', join(project, 'webpack'), { seamline: 'commonjs seamline', './job.cjs': 'commonjs ../job.cjs' });
  checkWork(project, [process.execPath, 'webpack/main.js']);

  // It writes in the sources' own paths for `import.meta.url`, which must not lead to the source being run as well.
  bundle('./inline.mjs', join(bare, 'inline'));
  assert.equal(run(bare, process.execPath, 'inline/main.js'), `started\n${ERRORS}\n`);

  bundle('./proxied.mjs', join(bare, 'proxied'));
  checkProxied(bare, 'proxied/main.js');

  bundle('./main.mjs', join(bare, 'webpack'));
  renameSync(project, `${project}-gone`);
  checkWork(bare, [process.execPath, 'webpack/main.js'], BUNDLED);
}
