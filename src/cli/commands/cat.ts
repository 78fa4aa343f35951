import type { Command } from 'commander';
import type { Pipeline } from '../../pipeline/pipeline.js';
import { extensionOf } from '../../sinks/formats/format.js';
import { stringifyJson } from '../../text/json/stringify.js';
import type { Located } from '../../transforms/located.js';
import { addFilterFlags, addFormatFlags, addOutputFlags, addReadingFlags, type Flags } from '../flags.js';
import { chooseFormat, isCsv } from '../input-format.js';
import { parseList } from '../parse-values.js';
import { planRecords } from '../records.js';
import { chooseOutputFormat, writeOutput } from '../write-output.js';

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
    .action(cat);
  addReadingFlags(addFormatFlags(addOutputFlags(addFilterFlags(command))));
}

async function cat(files: string[], flags: CatFlags): Promise<void> {
  const { select, lineNumber } = flags;
  const input = await chooseFormat(files, flags);
  const output = chooseOutputFormat(flags) ?? input;
  if (flags.to === undefined && isCsv(output) && extensionOf(flags.output ?? '') === 'json')
    throw new TypeError('-o names a .json file, but would get CSV. For one JSON object a line, add --to ndjson.');
  const records = await planRecords(input, flags, select ?? []);
  const namesFile = files.length > 1 || /[*?[{]/.test(files[0]?.replace(/^https?:.*/, '') ?? '');
  await writeOutput(files, flags, output, (lines): Pipeline<unknown> => {
    const chosen = select ? records(lines).select(select) : records(lines);
    if (output === 'text') {
      const texts = input === 'text' ? chosen : chosen.map(joinValues);
      return lineNumber ? texts.located().map((located) => prefixPlace(located, namesFile)) : texts;
    }
    if (!lineNumber) return chosen;
    return (input === 'text' ? chosen.text() : chosen).located().map((located) => addPlace(located, namesFile));
  });
}

function joinValues(row: unknown): string {
  const values = typeof row === 'object' && row !== null ? Object.values(row) : [row];
  return values
    .map((value) =>
      value instanceof Date
        ? value.toISOString()
        : typeof value === 'string'
          ? value
          : value === null
            ? ''
            : stringifyJson(value),
    )
    .join('\t');
}

function prefixPlace({ value, file = '-', line }: Located<unknown>, namesFile: boolean): string | Buffer {
  const place = namesFile ? `${file}:${line}:` : `${line}:`;
  return typeof value === 'string' ? place + value : Buffer.concat([Buffer.from(place), value as Buffer]);
}

/** A field of the row's own keeps its name, and the added one gets an underscore. */
function addPlace({ value, file = '-', line }: Located<unknown>, namesFile: boolean): unknown {
  if (Array.isArray(value)) return namesFile ? [file, line, ...value] : [line, ...value];
  const row = typeof value === 'object' && value !== null ? value : { value };
  const free = (name: string): string => (Object.hasOwn(row, name) ? free(`_${name}`) : name);
  return { ...(namesFile ? { [free('file')]: file } : {}), [free('line')]: line, ...row };
}
