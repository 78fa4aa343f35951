import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import type { Command } from 'commander';
import { messageOf, quoted } from '../../errors/printable.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import type { Pipeline } from '../../pipeline/builder/pipeline.js';
import { isParallel } from '../../pipeline/builder/registry.js';
import { importModule } from '../../pipeline/jobs/import-module.js';
import { withoutSecretArguments } from '../failure.js';
import { addFormatFlags, addOutputFlags, addReadingFlags, type Flags } from '../flags.js';
import { chooseFormat } from '../input-format.js';
import { parseJson } from '../parse-values.js';
import { planRecords } from '../records.js';
import { chooseOutputFormat, writeOutput } from '../write-output.js';

type Job = (records: Pipeline<unknown>, params: unknown) => Pipeline<unknown>;

export function addRun(program: Command): void {
  const command = program
    .command('run')
    .description('run a job, and write what it gives')
    .argument('<job>', 'a module that exports one job, or module#name')
    .argument('[file...]', 'paths, globs or URLs; standard input if there is none, or -')
    .option('--params <json>', "the job's second argument (default: {})", parseJson)
    .action(run);
  addReadingFlags(addFormatFlags(addOutputFlags(command)));
}

async function run(name: string, files: string[], flags: Flags & { params?: unknown }): Promise<void> {
  const job = await loadJob(name);
  const { params = {} } = flags;
  // Only flags decide, and no extension, since a job that parses for itself is given such files too.
  const format = await chooseFormat([], flags);
  if (flags.bigIntegers && format !== 'ndjson' && format !== 'json')
    throw new TypeError('--big-integers needs --format ndjson.');
  const records = planRecords(format, flags, []);
  await writeOutput(files, flags, chooseOutputFormat(flags) ?? 'ndjson', (lines) => {
    const result = applyJob(records(lines), job, params, name);
    if (typeof result?.toFile === 'function') return result;
    throw new TypeError(`The job must return a pipeline, but returned ${quoted(result)}.`);
  });
}

/** A TypeError in a job is a failed run, and no wrong usage of the command. */
function applyJob(records: Pipeline<unknown>, job: Job, params: unknown, name: string): Pipeline<unknown> {
  try {
    return records.apply(job, params);
  } catch (cause) {
    throw new SeamlineError('ERR_STAGE', `The job failed: ${messageOf(cause)}`, { file: name, cause });
  }
}

async function loadJob(given: string): Promise<Job> {
  const [, path = given, name] = existsSync(given) ? [] : (/^(.+)#([\w$]+)$/.exec(given) ?? []);
  if (!existsSync(path))
    throw new TypeError(
      `There is no job module ${quoted(withoutSecretArguments(path))}. The first argument of run is its path.`,
    );
  const exports = await importModule(pathToFileURL(path).href).catch((cause) => {
    throw new Error(`${path} cannot be loaded: ${messageOf(cause)}`, { cause });
  });
  const functions = Object.keys(exports).filter((key) => typeof exports[key] === 'function');
  const marked = functions.filter((key) => isParallel(exports[key] as Job));
  let choices = marked.length > 0 ? marked : functions;
  if (name) choices = functions.filter((key) => key === name);
  else if (functions.includes('default')) choices = ['default'];
  if (new Set(choices.map((key) => exports[key])).size === 1) return exports[choices[0]] as Job;
  if (functions.length === 0)
    throw new TypeError(`${path} exports no job. Add: export default parallel(import.meta.url, (lines) => …).`);
  throw new TypeError(
    `${path} exports ${(name ? functions : choices).join(', ')}. Choose one, as in ${path}#${choices[0] ?? functions[0]}.`,
  );
}
