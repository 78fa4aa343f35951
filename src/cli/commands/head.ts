import { Writable } from 'node:stream';
import type { Command } from 'commander';
import { parseKeepingSpelling } from '../../json/parse.js';
import type { Pipeline } from '../../pipeline/builder/pipeline.js';
import { from } from '../../pipeline/from.js';
import { addFilterFlags, addFormatFlags, addReadingFlags, type Flags } from '../flags.js';
import { chooseFormat } from '../input-format.js';
import { parseCount, parseList } from '../parse-values.js';
import { planRecords } from '../records.js';
import { renderRows } from '../row-table.js';
import { withInput } from '../session.js';
import { print } from '../terminal.js';
import { cat } from './cat.js';

export function addHead(program: Command): void {
  const command = program
    .command('head')
    .description('show the first rows, on a terminal as a table')
    .argument('[file...]', 'paths, globs or URLs; standard input if there is none, or -')
    .option('-n, --limit <n>', 'how many', parseCount, 10)
    .option('--select <fields>', 'show only these fields, such as id,user.name', parseList)
    .action(head);
  addReadingFlags(addFormatFlags(addFilterFlags(command)));
}

async function head(files: string[], flags: Flags & { limit: number; select?: string[] }): Promise<void> {
  const { select, limit } = flags;
  const format = await chooseFormat(files, flags, true);
  if (!process.stdout.isTTY || (format === 'text' && !flags.parse)) return cat(files, { ...flags, format });
  const records = planRecords(format, flags, select ?? []);
  // By way of JSON, since only a writer is given the digits of numbers and the order of keys.
  const [texts, columns] = await withInput(files, flags, (lines) =>
    (select ? records(lines).select(select) : records(lines))
      .take(limit)
      .fork((rows) => rows.add<string>({ kind: 'render', as: 'json' }).toArray(), listColumns),
  );
  return print(
    renderRows(
      texts.map((text) => parseKeepingSpelling(text, 'bigint')),
      process.stdout.columns || 80,
      columns,
    ),
  );
}

/** Those that are known without a row, which is what a writer of CSV puts in its header. */
async function listColumns(rows: Pipeline<unknown>): Promise<string[]> {
  const chunks: Buffer[] = [];
  const header = new Writable({ write: (chunk, _, done) => done(void chunks.push(Buffer.from(chunk))) });
  await rows.skip(Number.MAX_SAFE_INTEGER).to(header, { format: 'csv', escapeFormulas: false });
  const [names = []] = await from(Buffer.concat(chunks), { encoding: 'utf-8' })
    .csv({ header: false, separator: ',', trim: false })
    .toArray();
  return names;
}
