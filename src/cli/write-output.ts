import { resolve } from 'node:path';
import type { Pipeline } from '../pipeline/builder/pipeline.js';
import { extensionOf, formatOfName, type WriteOptions } from '../sinks/formats/format.js';
import { findTarget } from '../sinks/output/target.js';
import { pickOptions } from './flag-table.js';
import type { Flags, FormatFlag } from './flags.js';
import { WRITE_FLAGS } from './flags.js';
import { withInput } from './session.js';
import { safeStdout } from './terminal.js';

/** By `--to`, else by the extension of `-o`. */
export function chooseOutputFormat({ to, output = '' }: Flags): FormatFlag | undefined {
  return to ?? (extensionOf(output) === 'tsv' ? 'tsv' : formatOfName(output));
}

export async function writeOutput(
  files: string[],
  flags: Flags,
  format: FormatFlag,
  build: (lines: Pipeline<Buffer>) => Pipeline<unknown>,
): Promise<void> {
  const { output = '-' } = flags;
  const given = pickOptions(flags, WRITE_FLAGS) as WriteOptions;
  const options = format === 'tsv' ? { ...given, format: 'csv' as const, separator: '\t' } : { ...given, format };
  const write = (lines: Pipeline<Buffer>): Promise<unknown> =>
    output === '-' ? build(lines).to(safeStdout(), { ...options, end: false }) : build(lines).toFile(output, options);
  const fd = output === '-' ? 1 : (await findTarget(resolve(output))).fd;
  await withInput(files, flags, write, fd === 2 || (fd === 1 && process.stdout.isTTY));
}
