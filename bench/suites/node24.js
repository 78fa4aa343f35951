import { execFileSync } from 'node:child_process';
import { installNode } from '../../scripts/install-node.js';
import { settings } from '../harness/measure.js';
import { raceTable } from '../harness/report.js';
import { someEtl } from './etl.js';
import { realFiles } from './real-files.js';
import { reshaping } from './reshaping.js';
import { counting, gzip, iterating, matching, ndjson, piping, splitting } from './throughput.js';
import { merging, slowCalls, transforms } from './transforms.js';

export async function node24() {
  const usual = { ...settings };
  Object.assign(settings, { node: installNode('24'), rounds: 3 });
  const version = `${execFileSync(settings.node, ['--version'])}`.trim();
  const races = [];
  for (const suite of [counting, matching, iterating, piping, splitting, transforms, merging, slowCalls, ndjson, gzip])
    races.push(await suite());
  const etl = `Filtering rows, to a sum or from 256 MiB to a file:\n\n${await someEtl()}`;
  const tables = [await reshaping(), await realFiles()];
  Object.assign(settings, usual);
  return {
    title: `On Node ${version}`,
    text: [
      ...races.map(({ title, results }) => `${title}:\n\n${raceTable(results)}`),
      etl,
      ...tables.map(({ title, text }) => `${title}:\n\n${text}`),
    ].join('\n\n'),
  };
}
