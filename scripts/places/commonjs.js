import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { installNode } from '../install-node.js';
import { installTool } from '../install-tool.js';
import { checkReport, checkWork, emptyOutput, NODE_TYPES, ownTool, run } from './project.js';

/** This Node cannot require an ES module, so it gets the CommonJS form. */
const OLDER_NODE = '20.9';

export function commonjs(context) {
  const project = context.installed();
  checkWork(project, [process.execPath, 'main.cjs']);
  const older = installNode(OLDER_NODE);
  checkWork(project, [older, 'main.cjs']);
  for (const runner of ['import', 'require']) checkWork(project, [older, 'mixed.mjs', runner]);
}

/** TypeScript 5 finds packages for `module: commonjs` without reading their `exports`. */
export function typescript(context) {
  const project = context.installed();
  const older = join(installTool('typescript', '5.9.3'), '.bin/tsc');
  for (const [compiler, module] of [
    [older, 'commonjs'],
    [older, 'node16'],
    [ownTool('tsc'), 'commonjs'],
  ]) {
    const flags = ['--strict', '--target', 'es2022', '--module', module, '--rootDir', 'typescript', ...NODE_TYPES];
    run(project, compiler, ...flags, '--outDir', `as-${module}`, 'typescript/main.ts');
    checkWork(project, [process.execPath, `as-${module}/main.js`]);
  }
  checkWork(project, [ownTool('tsx'), 'typescript/main.ts']);
}

export function jest(context) {
  const project = context.installed();
  copyFileSync(join(project, 'jest.check.cjs'), join(project, 'work.test.js'));
  for (const [node, version] of [
    [process.execPath, '29.7.0'],
    [process.execPath, '30.5.2'],
    [installNode('24'), '30.5.2'],
  ]) {
    emptyOutput(project);
    run(project, node, join(installTool('jest', version), 'jest/bin/jest.js'));
    checkReport(readFileSync(join(project, 'out/report.json'), 'utf8'), [node, 'jest', version]);
  }
}
