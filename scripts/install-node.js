import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { installFromConda } from './install-conda.js';

/** The release that stands for each series that a check asks for. */
const RELEASES = { 20.9: '20.9.0', 20: '20.20.2', 24: '24.16.0' };

/**
 * The path of a Node binary of a series such as `'24'`: the one that `NODE_24` names, or else conda-forge's build,
 * installed once. The binaries on npm are not published by Node's makers.
 */
export function installNode(series) {
  const variable = `NODE_${series.replace('.', '_')}`;
  const node = process.env[variable] || join(installFromConda('nodejs', RELEASES[series], { variable }), 'bin/node');
  const { stdout, error } = spawnSync(node, ['--version'], { encoding: 'utf8' });
  if (!stdout?.startsWith(`v${series}.`)) {
    const found = error?.message ?? `it reports "${stdout.trim()}"`;
    throw new Error(`${node} is not Node ${series}: ${found}. Set ${variable} to the path of one that is.`);
  }
  return node;
}
