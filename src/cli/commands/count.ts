import type { Command } from 'commander';
import type { Key } from '../../fields/key.js';
import type { Pipeline } from '../../pipeline/builder/pipeline.js';
import { countBySink, withExactKeys } from '../../sinks/values.js';
import { addFilterFlags, addFormatFlags, addReadingFlags, type Flags } from '../flags.js';
import { chooseFormat } from '../input-format.js';
import { listGroups } from '../list-groups.js';
import { parseCount, repeated } from '../parse-values.js';
import { planRecords } from '../records.js';
import { withInput } from '../session.js';
import { printGroups, renderJson, type Table } from '../table.js';
import { print } from '../terminal.js';

export function addCount(program: Command): void {
  const command = program
    .command('count')
    .description('count records, in all or by a field')
    .argument('[file...]', 'paths, globs or URLs; standard input if there is none, or -')
    .option('--by <field>', 'count for each value of the field, the most common first', repeated(String))
    .option('--distinct', 'count equal records once')
    .option('--limit <n>', 'stop at so many records; with --by, print only so many groups', parseCount)
    .option('--json', 'print JSON')
    .action(count);
  addReadingFlags(addFormatFlags(addFilterFlags(command)));
}

async function count(files: string[], flags: Flags): Promise<void> {
  const { limit } = flags;
  const by = [...new Set(flags.by)];
  const records = planRecords(await chooseFormat(files, flags, by.length > 0), flags, by);
  const rowsOf = (lines: Pipeline<Buffer>): Pipeline<unknown> =>
    flags.distinct ? records(lines).distinct() : records(lines);
  if (by.length === 0) {
    const total = await withInput(files, flags, (lines) =>
      (limit === undefined ? rowsOf(lines) : rowsOf(lines).take(limit)).count(),
    );
    return print(`${total}\n`);
  }
  const groups = await withInput(files, flags, (lines) => countGroups(rowsOf(lines), by));
  groups.sort((a, b) => b.numbers[0] - a.numbers[0]);
  if (flags.json && by.length === 1)
    return print(renderJson(groups.slice(0, limit).map(({ keys, numbers }) => [keys[0] as Key, numbers[0]])));
  return printGroups({ keyNames: by, numberNames: ['count'], groups, barColumn: 0 }, { ...flags, hasHeading: false });
}

async function countGroups(rows: Pipeline<unknown>, by: string[]): Promise<Table['groups']> {
  if (by.length > 1) return listGroups(rows, by, ['count']);
  const totals = await rows.resolveTo(withExactKeys(countBySink(by[0])));
  return Array.from(totals, ([key, total]) => ({ keys: [key], numbers: [total] }));
}
