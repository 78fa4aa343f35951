import type { Command } from 'commander';
import { printable, quoted } from '../../errors/printable.js';
import type { Key } from '../../sinks/aggregate/key.js';
import type { Stats } from '../../sinks/aggregate/summary.js';
import { addFilterFlags, addFormatFlags, addReadingFlags, type Flags } from '../flags.js';
import { chooseFormat } from '../input-format.js';
import { planRecords } from '../records.js';
import { withInput } from '../session.js';
import { formatNumber, renderJson, renderTable, renderTabs } from '../table.js';
import { hasJustWarnedOf, print, warn } from '../terminal.js';

const MEASURES = ['count', 'sum', 'min', 'max', 'mean'] as const;

export function addStats(program: Command): void {
  const command = program
    .command('stats')
    .description('count, sum, min, max and mean of a numeric field')
    .argument('<field>', 'a CSV column, or a path into JSON such as user.age')
    .argument('[file...]', 'paths, globs or URLs; standard input if there is none, or -')
    .option('--by <field>', 'summarise for each value of this field')
    .option('--json', 'print JSON')
    .action(stats);
  addReadingFlags(addFormatFlags(addFilterFlags(command)));
}

async function stats(field: string, files: string[], flags: Flags): Promise<void> {
  const { by } = flags;
  const { isTTY, columns } = process.stdout;
  const records = planRecords(await chooseFormat(files, flags, true), flags, by === undefined ? [field] : [field, by]);
  if (by === undefined) {
    const total = await withInput(files, flags, (lines) => records(lines).stats(field));
    if (total.count === 0) warnOfNoValues(field);
    return print(flags.json ? `${JSON.stringify(total)}\n` : renderTotal(total, isTTY));
  }
  const groups = [...(await withInput(files, flags, (lines) => records(lines).stats(field, { by })))].sort(([a], [b]) =>
    compareKeys(a, b),
  );
  if (groups.length === 0) warnOfNoValues(field);
  if (flags.json) return print(renderJson(groups));
  const rows = groups.map(([key, group]) => ({
    key,
    numbers: MEASURES.map((measure) => group[measure]),
    bar: group.mean,
  }));
  const table = { heading: [by, ...MEASURES], rows };
  return print(
    isTTY ? renderTable(table, columns || 80) : `${table.heading.map(printable).join('\t')}\n${renderTabs(table)}`,
  );
}

function renderTotal(total: Stats, isAligned: boolean): string {
  if (!isAligned)
    return MEASURES.map((measure) => `${measure}\t${Number.isNaN(total[measure]) ? '' : total[measure]}\n`).join('');
  const numbers = MEASURES.map((measure) => formatNumber(total[measure]));
  const width = Math.max(...numbers.map((number) => number.length));
  return MEASURES.map((measure, index) => `${measure.padEnd(5)}  ${numbers[index].padStart(width)}\n`).join('');
}

/** The run itself warns only of a field that is absent, and not of one that is always empty. */
function warnOfNoValues(field: string): void {
  if (!hasJustWarnedOf(quoted(field))) warn(`No record has a value for "${printable(field)}".`);
}

/** Numbers by value, and before text, which goes by code unit so that the order is the same everywhere. */
function compareKeys(a: Key, b: Key): number {
  const [first, second] = [a, b].map((key) =>
    /^-?\d+(\.\d+)?$/.test(String(key)) ? Number(key) : Number.POSITIVE_INFINITY,
  );
  return first - second || (String(a) < String(b) ? -1 : 1);
}
