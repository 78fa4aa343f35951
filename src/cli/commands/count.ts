import type { Command } from 'commander';
import { addFilterFlags, addFormatFlags, addReadingFlags, type Flags } from '../flags.js';
import { chooseFormat } from '../input-format.js';
import { planRecords } from '../records.js';
import { withInput } from '../session.js';
import { renderJson, renderTable, renderTabs } from '../table.js';
import { print } from '../terminal.js';

export function addCount(program: Command): void {
  const command = program
    .command('count')
    .description('count records, in all or by a field')
    .argument('[file...]', 'paths, globs or URLs; standard input if there is none, or -')
    .option('--by <field>', 'count for each value of the field, the most common first')
    .option('--json', 'print JSON')
    .action(count);
  addReadingFlags(addFormatFlags(addFilterFlags(command)));
}

async function count(files: string[], flags: Flags): Promise<void> {
  const { by } = flags;
  const records = planRecords(await chooseFormat(files, flags, by !== undefined), flags, by === undefined ? [] : [by]);
  if (by === undefined) return print(`${await withInput(files, flags, (lines) => records(lines).count())}\n`);
  const counts = await withInput(files, flags, (lines) => records(lines).countBy(by));
  const groups = [...counts].sort((a, b) => b[1] - a[1]);
  if (flags.json) return print(renderJson(groups));
  const table = { heading: [by, 'count'], rows: groups.map(([key, total]) => ({ key, numbers: [total], bar: total })) };
  return print(process.stdout.isTTY ? renderTable(table, process.stdout.columns || 80) : renderTabs(table));
}
