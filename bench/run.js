// npm run bench -- [SUITE...] [--rounds N] [--publish]
import { execSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { settings } from './harness/measure.js';
import { drawChart, raceTable } from './harness/report.js';
import { bounds, ingestion } from './suites/behaviour.js';
import { cliffs } from './suites/cliffs.js';
import { cluster } from './suites/cluster.js';
import { compressing } from './suites/compressing.js';
import { decompressing } from './suites/decompressing.js';
import { aggregates, objects, writing } from './suites/etl.js';
import { following } from './suites/following.js';
import { http } from './suites/http.js';
import { json } from './suites/json.js';
import { node24 } from './suites/node24.js';
import { comparing, parsing } from './suites/questions.js';
import { realFiles } from './suites/real-files.js';
import { reshaping } from './suites/reshaping.js';
import { scaling, shapes, startup } from './suites/shapes.js';
import { brc, counting, csv, gzip, iterating, matching, ndjson, piping, splitting } from './suites/throughput.js';
import { merging, slowCalls, transforms } from './suites/transforms.js';

const SUITES = {
  counting,
  matching,
  iterating,
  piping,
  splitting,
  transforms,
  merging,
  slowCalls,
  ndjson,
  json,
  csv,
  objects,
  aggregates,
  writing,
  reshaping,
  realFiles,
  comparing,
  parsing,
  gzip,
  decompressing,
  compressing,
  brc,
  shapes,
  scaling,
  cliffs,
  startup,
  bounds,
  ingestion,
  following,
  http,
  cluster,
  node24,
};
const FIGURES = /(<!-- figures -->\n)[\s\S]*(<!-- end of figures -->)/;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string' }, publish: { type: 'boolean' } },
});
const unknown = positionals.find((name) => !Object.hasOwn(SUITES, name));
if (unknown) throw new Error(`There is no suite "${unknown}". There are: ${Object.keys(SUITES).join(', ')}.`);
if (values.publish && positionals.length > 0)
  throw new Error('--publish needs every suite, so that the page is of one run.');
settings.rounds = Number(values.rounds ?? settings.rounds);

const machine = `${availableParallelism()} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
const sections = [`Node ${process.version} on ${process.platform}, ${machine}.`];
const races = [];
console.log(sections[0]);
for (const name of positionals.length > 0 ? positionals : Object.keys(SUITES)) {
  const { title, results, text = raceTable(results) } = await SUITES[name]();
  if (results) races.push({ title, results });
  sections.push(`### ${title}\n\n${text}`);
  console.log(`\n${sections.at(-1)}`);
}

if (values.publish) {
  const page = new URL('../docs/performance.md', import.meta.url);
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(FIGURES, (_, open, close) => `${open}${sections.join('\n\n')}\n${close}`),
  );
  writeFileSync(new URL('../docs/performance.svg', import.meta.url), drawChart(races));
  execSync('npx biome format --write performance.md', { cwd: new URL('.', page) });
}
