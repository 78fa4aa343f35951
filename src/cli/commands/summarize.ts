import { type Command, InvalidArgumentError } from 'commander';
import type { GroupField, Measure } from '../../transforms/summarize.js';
import { addFilterFlags, addFormatFlags, addReadingFlags, type Flags } from '../flags.js';
import { chooseFormat } from '../input-format.js';
import { fieldOf, listGroups } from '../list-groups.js';
import { parseCount, parseList, repeated } from '../parse-values.js';
import { planRecords } from '../records.js';
import { withInput } from '../session.js';
import { printGroups } from '../table.js';

interface SummarizeFlags extends Flags {
  measure?: Measure[][];
  top?: number;
}

export function addSummarize(program: Command): void {
  const command = program
    .command('summarize')
    .description('counts, sums and percentiles for each group')
    .argument('[file...]', 'paths, globs or URLs; standard input if there is none, or -')
    .option('--by <field>', 'group by it; time:hour groups by the hour, and so :minute and :day', repeated(String))
    .option(
      '-m, --measure <list>',
      'count (the default), or figure:field with sum, min, max, mean, distinct or p1 to p99, such as p95:ms',
      repeated((text) => parseList(text).map(parseMeasure)),
    )
    .option('--top <n>', 'only the groups that are largest in the first measure', parseCount)
    .option('--limit <n>', 'only the first groups', parseCount)
    .option('--json', 'print JSON')
    .action(summarize);
  addReadingFlags(addFormatFlags(addFilterFlags(command)));
}

async function summarize(files: string[], flags: SummarizeFlags): Promise<void> {
  const measures = flags.measure?.flat() ?? ['count'];
  const by = [...new Set(flags.by)].map(parseGroupField);
  const keyNames = by.map(fieldOf);
  const fields = [...keyNames, ...measures.flatMap((measure) => (measure === 'count' ? [] : String(measure[1])))];
  const records = planRecords(await chooseFormat(files, flags, fields.length > 0), flags, fields);
  const groups = await withInput(files, flags, (lines) => listGroups(records(lines), by, measures, flags.top));
  const time = by.findIndex((key) => typeof key === 'object');
  const instantOf = ({ keys }: { keys: unknown[] }): number => Number(keys[time] ?? Number.MAX_VALUE);
  if (time >= 0 && flags.top === undefined) groups.sort((a, b) => instantOf(a) - instantOf(b));
  const numberNames = measures.map((measure) => [measure].flat().join('_'));
  return printGroups({ keyNames, numberNames, groups, barColumn: 0 }, { ...flags, hasHeading: true });
}

function parseMeasure(text: string): Measure {
  if (text === 'count') return text;
  const [, figure, field] = /^(sum|min|max|mean|distinct|p[1-9]\d?):(.+)$/.exec(text) ?? [];
  if (!figure) throw new InvalidArgumentError('Give count, or a figure and a field, such as sum:bytes or p95:ms.');
  return [figure as 'sum', field];
}

function parseGroupField(text: string): GroupField {
  const [, field, every] = /^(.+):(minute|hour|day)$/.exec(text) ?? [];
  return field ? { field, every: every as 'hour' } : text;
}
