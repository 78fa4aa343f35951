import type { Command } from 'commander';
import type { Pipeline } from '../../pipeline/builder/pipeline.js';
import { extensionOf } from '../../sinks/formats/format.js';
import { addFilterFlags, addFormatFlags, addOutputFlags, addReadingFlags, type Flags } from '../flags.js';
import { chooseFormat, isCsv } from '../input-format.js';
import { parseCount, parseList } from '../parse-values.js';
import { planRecords } from '../records.js';
import { warn } from '../terminal.js';
import { chooseOutputFormat, jsonOutputFormat, writeOutput } from '../write-output.js';

interface CatFlags extends Flags {
  select?: string[];
  lineNumber?: boolean;
}

export function addCat(program: Command): void {
  const command = program
    .command('cat')
    .description('print or convert records')
    .argument('[file...]', 'paths, globs or URLs; standard input if there is none, or -')
    .option('--select <fields>', 'keep only these fields, such as id,user.name', parseList)
    .option('-n, --line-number', 'add the line of each record, and its file if there are several')
    .option('--distinct', 'leave out a record that equals an earlier one, in the fields that are kept')
    .option('--limit <n>', 'stop after so many records', parseCount)
    .action(cat);
  addReadingFlags(addFormatFlags(addOutputFlags(addFilterFlags(command))));
}

export async function cat(files: string[], flags: CatFlags): Promise<void> {
  const { select, lineNumber } = flags;
  const input = await chooseFormat(files, flags, select !== undefined);
  const hasRows = input !== 'text' || flags.parse !== undefined;
  const output = chooseOutputFormat(flags) ?? (input === 'json' || flags.parse ? jsonOutputFormat(flags) : input);
  if (flags.to === undefined && isCsv(output) && extensionOf(flags.output ?? '') === 'json')
    throw new TypeError(
      '-o names a .json file, but would get CSV. For one JSON object a line, add --to ndjson; for one array, --to json.',
    );
  if (!hasRows && !flags.format && isCsv(output) && files.some((file) => extensionOf(file) === 'json'))
    warn(
      'A .json file is read as lines of text, which are written as they are. To convert its rows, add --format json.',
    );
  const records = planRecords(input, flags, select ?? []);
  const keepsDialect = input === output && (flags.outputSeparator ?? flags.separator) === flags.separator;
  const namesFile = files.length > 1 || /[*?[{]/.test(files[0]?.replace(/^https?:.*/, '') ?? '');
  await writeOutput(
    files,
    flags,
    output,
    (lines): Pipeline<unknown> => {
      let chosen: Pipeline<unknown> = select ? records(lines).select(select) : records(lines);
      if (flags.distinct) chosen = chosen.distinct();
      if (flags.limit !== undefined) chosen = chosen.take(flags.limit);
      const isText = output === 'text';
      if (isText && hasRows) chosen = chosen.add({ kind: 'render', as: 'tabs' });
      if (!lineNumber) return chosen;
      return (!hasRows && !isText ? chosen.text() : chosen).add({ kind: 'numberRows', namesFile, isText });
    },
    keepsDialect,
  );
}
