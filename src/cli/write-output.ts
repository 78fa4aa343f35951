import { resolve } from 'node:path';
import type { Pipeline } from '../pipeline/builder/pipeline.js';
import { extensionOf, formatOfName, SPARES_QUOTES, type WriteOptions } from '../sinks/formats/format.js';
import { findTarget } from '../sinks/output/target.js';
import { pathOf } from '../sources/listing/absolute-path.js';
import { pickOptions } from './flag-table.js';
import type { Flags, FormatFlag } from './flags.js';
import { WRITE_FLAGS } from './flags.js';
import { withInput } from './session.js';
import { safeStdout } from './terminal.js';

/** By `--to`, else by the extension of `-o`. */
export function chooseOutputFormat({ to, output = '' }: Flags): FormatFlag | undefined {
  return to ?? (extensionOf(output) === 'tsv' ? 'tsv' : formatOfName(output));
}

/** Elements that are read from JSON go out a line each, unless into a `.json` file. */
export function jsonOutputFormat({ output = '' }: Flags): FormatFlag {
  return extensionOf(output) === 'json' ? 'json' : 'ndjson';
}

/** `keepsDialect` says that CSV goes out as it came in, so that input without quotes needs none. */
export async function writeOutput(
  files: string[],
  flags: Flags,
  format: FormatFlag,
  build: (lines: Pipeline<Buffer>) => Pipeline<unknown>,
  keepsDialect = false,
): Promise<void> {
  const { output = '-' } = flags;
  const options = {
    ...pickOptions(flags, WRITE_FLAGS),
    format: format === 'tsv' ? 'csv' : format,
    separator: flags.outputSeparator ?? (format === 'tsv' ? '\t' : undefined),
    quote: flags.outputQuote === false ? false : undefined,
    header: flags.outputHeader,
    allColumns: flags.allColumns,
    bom: flags.bom,
    lineEnd: flags.lineEnd,
    nullAs: flags.nullAs,
    [SPARES_QUOTES]: keepsDialect && flags.quote === false,
  } as WriteOptions;
  const write = (lines: Pipeline<Buffer>): Promise<unknown> =>
    output === '-'
      ? build(lines).to(safeStdout(), { ...options, end: false, acknowledge: 'write' })
      : build(lines).toFile(output, options);
  const fd = output === '-' ? 1 : (await findTarget(resolve(pathOf(output)))).fd;
  await withInput(files, flags, write, fd === 2 || (fd === 1 && process.stdout.isTTY));
}
