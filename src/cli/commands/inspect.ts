import type { Command } from 'commander';
import { printable, quoted } from '../../errors/printable.js';
import { separatorOf } from '../../kernel/csv-syntax.js';
import { type Inspection, inspectLayout } from '../../pipeline/inspect.js';
import { addFormatFlags, addLayoutFlags, type Flags } from '../flags.js';
import { chooseFormat, isCsv, toCsvOptions } from '../input-format.js';
import { toOptions } from '../session.js';
import { formatBytes, print } from '../terminal.js';

const SHOWN_RANGES = 3;
const LINE_ENDS = new Map([
  ['\n', 'LF'],
  ['\r\n', 'CRLF'],
  ['\r', 'CR'],
  ['auto', 'LF and CRLF, mixed'],
]);

export function addInspect(program: Command): void {
  const command = program
    .command('inspect')
    .description('show what is detected in a file, and how it would be cut')
    .argument('<file>', 'a path or a URL')
    .option('--json', 'print JSON, with every range')
    .action(inspect);
  addLayoutFlags(addFormatFlags(command));
}

async function inspect(file: string, flags: Flags): Promise<void> {
  if (file === '-') throw new TypeError('inspect cannot read standard input. Give it a file or a URL.');
  const format = await chooseFormat([file], flags);
  const { inspection, dialect, linesAbove } = await inspectLayout(
    file,
    toOptions(flags),
    isCsv(format) ? toCsvOptions(flags, []) : undefined,
  );
  const csv = dialect && {
    separator: separatorOf(dialect.syntax),
    columns: dialect.names,
    firstDataLine: linesAbove + 1,
  };
  if (flags.json) return print(`${printable(JSON.stringify({ ...inspection, format, ...csv }))}\n`);
  const { size, encoding, bomLength, compression, delimiter } = inspection;
  const facts = {
    size: `${formatBytes(size)} (${size} bytes)`,
    format,
    compression: compression ?? 'none',
    encoding: `${encoding}, ${bomLength > 0 ? `with a byte-order mark of ${bomLength} bytes` : 'no byte-order mark'}`,
    'line ends': LINE_ENDS.get(delimiter as string) ?? quoted(delimiter),
    ...(csv && {
      separator: quoted(csv.separator),
      columns: csv.columns?.map(quoted).join(', ') ?? 'unnamed',
      'rows from': `line ${csv.firstDataLine}`,
    }),
    ranges: describeRanges(inspection),
  };
  return print(
    Object.entries(facts)
      .map(([name, fact]) => `${name.padEnd(13)}${fact}\n`)
      .join(''),
  );
}

function describeRanges({ compression, ranges, chunkSize }: Inspection): string {
  if (compression) return '1; compressed input has one reader, whose records fan out to the threads';
  const shown = ranges.slice(0, SHOWN_RANGES).map(({ start, end }) => `[${start}, ${end})`);
  return `${ranges.length}, of up to about ${formatBytes(chunkSize)}: ${shown.join(' ')}${ranges.length > SHOWN_RANGES ? ' …' : ''}`;
}
