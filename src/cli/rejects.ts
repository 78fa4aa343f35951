import { appendFileSync, closeSync, constants, fstatSync, openSync } from 'node:fs';
import { access } from 'node:fs/promises';
import { dirname } from 'node:path';
import { isatty } from 'node:tty';
import { ignore } from '../chain/pending.js';
import { printable } from '../errors/printable.js';
import type { SeamlineError } from '../errors/seamline-error.js';
import type { Options } from '../pipeline/config/options.js';
import { REJECTS_FILE, SKIP_TALLY, type SkipTally } from '../pipeline/config/skip-tally.js';
import { findTarget } from '../sinks/output/target.js';
import { escapeControls } from '../sinks/output/terminal-output.js';
import { absolutePath, isNullDevice, pathOf } from '../sources/listing/absolute-path.js';
import { type ExactStats, lookUpExactly, statExactly } from '../sources/listing/exact-stats.js';
import { splitExclusions } from '../sources/listing/exclusions.js';
import { isMissing } from '../sources/listing/file-stats.js';
import { classifyInput, findFiles } from '../sources/listing/list-inputs.js';
import { OwnFiles, type Place } from '../sources/listing/own-files.js';
import { isSamePath } from '../sources/listing/path-identity.js';
import { describeFailure } from './failure.js';

/** Counts bad records, and writes them as they were, so that the file can be corrected and read again. */
export class Rejects {
  private readonly tally: SkipTally = { count: 0 };

  /** Neither an input, of which `-` is standard input, nor a file that the run `writes` may be overwritten. */
  static async open(
    given: string | undefined,
    { inputs, writes }: { inputs: string[]; writes: Place[] },
    appends: boolean,
    terminator: Buffer,
  ): Promise<Rejects> {
    if (given === undefined || isNullDevice(given)) return new Rejects(undefined, appends, terminator);
    const path = pathOf(given);
    const target = await findTarget(absolutePath(path));
    if (target.fd !== undefined) return new Rejects(path, appends, terminator, target.fd);
    if (new OwnFiles(writes).has(path) || (await isAmongInputs(path, inputs))) {
      throw new TypeError(
        `--rejects names ${printable(path)}, which this run also reads or writes. Name another file.`,
      );
    }
    // The file may first be opened when the output has been replaced, which is too late to fail.
    await access(path, constants.W_OK)
      .catch((thrown) => (isMissing(thrown) ? access(dirname(target.path), constants.W_OK) : Promise.reject(thrown)))
      .catch((thrown) => Promise.reject(Object.assign(thrown, { path })));
    return new Rejects(path, appends, terminator);
  }

  private fd: number | undefined;

  private constructor(
    private readonly path: string | undefined,
    private readonly appends: boolean,
    private readonly terminator: Buffer,
    /** The descriptor that the path names, which is neither opened nor closed here. */
    private readonly sharedFd?: number,
  ) {}

  get count(): number {
    return this.tally.count;
  }

  /** Only a file needs each bad record. */
  get options(): Options {
    const { path, tally } = this;
    if (path === undefined) return { onError: 'skip', [SKIP_TALLY]: tally };
    const onError = (error: SeamlineError): void => {
      tally.first ??= error;
      tally.count++;
      if (error.record) this.write(path, Buffer.concat([error.record, this.terminator]));
    };
    return { onError, [REJECTS_FILE]: path };
  }

  private write(path: string, bytes: Buffer): void {
    const fd = this.sharedFd ?? this.open(path);
    const standard = [undefined, process.stdout, process.stderr][fd];
    const shown = (standard?.isTTY ?? isatty(fd)) ? escapeControls(bytes.toString()) : bytes;
    if (standard) standard.write(shown);
    // Synchronous, so that the record is written before a checkpoint can pass it.
    else appendFileSync(fd, shown);
  }

  close(hasSucceeded: boolean): void {
    const { path } = this;
    const { count, first } = this.tally;
    // Also without a bad record, so that the file does not pass off those of an earlier run as this one's.
    if (path !== undefined && this.sharedFd === undefined && (hasSucceeded || this.fd !== undefined))
      closeSync(this.open(path));
    if (!first) return;
    const where = path === undefined ? '' : `, kept in ${printable(path)}`;
    process.stderr.write(
      `Skipped ${count} bad record${count === 1 ? '' : 's'}${where}. The first: ${describeFailure(first, false)}\n`,
    );
  }

  /** Not before the inputs have been listed, or a glob could match the new file. */
  private open(path: string): number {
    this.fd ??= openSync(path, this.appends ? 'a' : 'w');
    return this.fd;
  }
}

async function isAmongInputs(path: string, inputs: string[]): Promise<boolean> {
  const existing = await statExactly(path).catch(ignore);
  const sources = classifyInput(inputs.filter((input) => input !== '-'));
  if (!existing) return sources.some((source) => source.kind === 'path' && isSamePath(source.name, path));
  const isSame = ({ device, inode }: ExactStats): boolean =>
    existing.isFile() && existing.device === device && existing.inode === inode;
  if (inputs.includes('-') && isSame(await lookUpExactly((options) => fstatSync(0, options)))) return true;
  // One at a time, so that an input that is missing does not hide the others. An excluded file may be overwritten.
  const { included, exclusions } = await splitExclusions(sources);
  for (const source of included) {
    const found = source.kind === 'path' ? await findFiles(source, () => false, exclusions).catch(ignore) : undefined;
    if (found?.some(({ stats }) => isSame(stats))) return true;
  }
  return false;
}
