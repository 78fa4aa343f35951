import type { Command } from 'commander';
import type { Stats } from '../../aggregate/summary.js';
import { printable, quoted } from '../../errors/printable.js';
import { type Key, toExactKey } from '../../fields/key.js';
import type { Pipeline } from '../../pipeline/builder/pipeline.js';
import { statsSink, withExactKeys } from '../../sinks/values.js';
import { addFilterFlags, addFormatFlags, addReadingFlags, type Flags } from '../flags.js';
import { chooseFormat } from '../input-format.js';
import { listGroups } from '../list-groups.js';
import { parseCount, repeated } from '../parse-values.js';
import { planRecords } from '../records.js';
import { withInput } from '../session.js';
import { formatNumber, printGroups, renderJson, type Table } from '../table.js';
import { hasJustWarnedOf, print, warn } from '../terminal.js';

const MEASURES = ['count', 'sum', 'min', 'max', 'mean'] as const;

export function addStats(program: Command): void {
  const command = program
    .command('stats')
    .description('count, sum, min, max and mean of a numeric field')
    .argument('<field>', 'a CSV column, or a path into JSON such as user.age')
    .argument('[file...]', 'paths, globs or URLs; standard input if there is none, or -')
    .option('--by <field>', 'summarise for each value of this field', repeated(String))
    .option('--limit <n>', 'print only so many groups', parseCount)
    .option('--json', 'print JSON')
    .action(stats);
  addReadingFlags(addFormatFlags(addFilterFlags(command)));
}

async function stats(field: string, files: string[], flags: Flags): Promise<void> {
  const by = [...new Set(flags.by)];
  const { isTTY } = process.stdout;
  const records = planRecords(await chooseFormat(files, flags, true), flags, [field, ...by]);
  if (by.length === 0) {
    const total = await withInput(files, flags, (lines) => records(lines).stats(field));
    if (total.count === 0) warnOfNoValues(field);
    return print(flags.json ? `${JSON.stringify(total)}\n` : renderTotal(total, isTTY));
  }
  const groups = await withInput(files, flags, (lines) => statsOfGroups(records(lines), field, by));
  groups.sort((a, b) => a.keys.reduce<number>((order, key, index) => order || compareKeys(key, b.keys[index]), 0));
  if (groups.length === 0) warnOfNoValues(field);
  const toStats = (numbers: number[]): object =>
    Object.fromEntries(MEASURES.map((measure, index) => [measure, numbers[index]]));
  if (flags.json && by.length === 1)
    return print(
      renderJson(groups.slice(0, flags.limit).map(({ keys, numbers }) => [keys[0] as Key, toStats(numbers)])),
    );
  const table = { keyNames: by, numberNames: [...MEASURES], groups, barColumn: MEASURES.indexOf('mean') };
  return printGroups(table, { ...flags, hasHeading: true });
}

async function statsOfGroups(rows: Pipeline<unknown>, field: string, by: string[]): Promise<Table['groups']> {
  if (by.length === 1) {
    const groups = (await rows.resolveTo(withExactKeys(statsSink(field, { by: by[0] })))) as Map<Key, Stats>;
    return Array.from(groups, ([key, group]) => ({ keys: [key], numbers: MEASURES.map((measure) => group[measure]) }));
  }
  const filled = rows.where({ [field]: { gte: -Number.MAX_VALUE } });
  return listGroups(
    filled,
    by,
    MEASURES.map((measure) => (measure === 'count' ? measure : [measure, field])),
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
function compareKeys(a: unknown, b: unknown): number {
  const [first, second] = [a, b].map((key) =>
    /^-?\d+(\.\d+)?$/.test(String(key)) ? Number(key) : Number.POSITIVE_INFINITY,
  );
  const [one, other] = [String(toExactKey(a)), String(toExactKey(b))];
  return first - second || Number(one > other) - Number(one < other);
}
