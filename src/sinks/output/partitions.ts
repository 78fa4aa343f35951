import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { expectInteger, expectOptions, expectPath, expectType } from '../../errors/expect.js';
import { quoted } from '../../errors/printable.js';
import { expectKeySource, type KeySource } from '../../fields/key.js';
import { absolutePath } from '../../sources/listing/absolute-path.js';
import { canonicalPath } from '../../sources/listing/path-identity.js';
import { describeSerialization, WRITE_OPTIONS, type WriteOptions } from '../formats/format.js';
import type { Sink } from '../sink.js';
import { makeDirectory } from './durable.js';
import { FileSetTerminal } from './file-set.js';
import { PartitionNames } from './partition-names.js';
import { findTarget } from './target.js';

/** Options of `toPartitions()`. The format is NDJSON unless it is given. */
export interface PartitionOptions<T> extends WriteOptions {
  /** The field, or a function of the row, whose value names the row's file. */
  by: string | number | ((row: T) => unknown);
  /** Compresses each file, and adds `.gz` to its name. */
  gzip?: boolean;
}

/** Options of `toPartitions()` for parts of one size. */
export interface PartOptions extends Omit<PartitionOptions<never>, 'by'> {
  by?: undefined;
  /** In place of `by`: files of so many rows, named `part-00000` and so on. */
  maxRows: number;
}

const EXTENSIONS = { text: '.txt', ndjson: '.ndjson', json: '.json', csv: '.csv' };

export function partitionsSink(
  given: string | URL,
  options: Partial<PartitionOptions<never> & Pick<PartOptions, 'maxRows'>>,
): Sink {
  expectPath('The first argument of toPartitions()', given);
  expectOptions('toPartitions()', options, [...WRITE_OPTIONS, 'by', 'maxRows', 'gzip']);
  const { maxRows, gzip = false, format = 'ndjson' } = options;
  expectInteger('maxRows', maxRows, 1);
  if (maxRows && options.by !== undefined) throw new TypeError('toPartitions() takes by or maxRows, and not both.');
  let rows = 0;
  const by = maxRows ? () => partName(Math.floor(rows++ / maxRows)) : options.by;
  expectKeySource('by', by);
  expectType('gzip', gzip, 'boolean');
  const directory = absolutePath(given);
  const reducer = { ...describeSerialization({ ...options, format }), by: by as KeySource };
  const extension = (reducer.separator === '\t' ? '.tsv' : EXTENSIONS[format]) + (gzip ? '.gz' : '');
  return {
    name: 'toPartitions()',
    reducer,
    resumes: 'exactly-once',
    target: directory,
    writes: [{ path: directory, extension }],
    async open(scope, ledger) {
      if (maxRows && ledger.appends)
        throw new TypeError(
          'maxRows cannot be used with checkpoint or follow, which add to files whose rows were not counted. Use by.',
        );
      // A new set of files is gathered out of sight, so that a failed run leaves the old ones whole.
      const workplace = ledger.appends ? directory : ledger.staging.reserve(canonicalPath(directory));
      await makeDirectory(directory);
      if (!ledger.appends) await mkdir(workplace, { mode: 0o700 });
      reducer.spoolDirectory = directory;
      const names = new PartitionNames(extension, ledger.journal?.output.files.map(({ name }) => name) ?? []);
      return new (class extends FileSetTerminal {
        override async end(): Promise<void> {
          await super.end();
          scope.throwIfHalted();
          if (ledger.appends) return;
          await this.forEach(this.names, async (name) => {
            scope.throwIfHalted();
            await ledger.staging.add(join(workplace, name), (await findTarget(join(directory, name))).path);
          });
          const next = join(directory, partName(this.names.length) + extension);
          if (maxRows && existsSync(next))
            ledger.warn(
              `${quoted(next)} and any parts after it are from an earlier run. Delete them, or their rows may be loaded twice.`,
            );
        }
      })(scope, ledger, reducer, workplace, (key) => names.assign(key)).open([]);
    },
  };
}

function partName(index: number): string {
  return `part-${String(index).padStart(5, '0')}`;
}
