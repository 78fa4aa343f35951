import { appendFileSync, closeSync, fstatSync, openSync } from 'node:fs';
import { resolve } from 'node:path';
import { isatty } from 'node:tty';
import { ignore } from '../chain/pending.js';
import { printable } from '../errors/printable.js';
import type { SeamlineError } from '../errors/seamline-error.js';
import type { Options } from '../pipeline/config/options.js';
import { SKIP_TALLY, type SkipTally } from '../pipeline/config/skip-tally.js';
import { findTarget } from '../sinks/output/target.js';
import { escapeControls } from '../sinks/output/terminal-output.js';
import { type ExactStats, lookUpExactly, statExactly } from '../sources/listing/exact-stats.js';
import { classifyInput, findInputs } from '../sources/listing/list-inputs.js';
import { describeFailure } from './failure.js';

/** Counts bad records, and writes them as they were, so that the file can be corrected and read again. */
export class Rejects {
  private readonly tally: SkipTally = { count: 0 };

  /** `others` are the run's other files, none of which may be overwritten; `-` is standard input. */
  static async open(
    path: string | undefined,
    others: string[],
    appends: boolean,
    terminator: Buffer,
  ): Promise<Rejects> {
    const { fd } = path === undefined ? { fd: undefined } : await findTarget(resolve(path));
    if (path === undefined || fd !== undefined) return new Rejects(path, appends, terminator, fd);
    const existing = await statExactly(path).catch(ignore);
    const isSame = ({ device, inode }: ExactStats): boolean =>
      existing?.isFile() === true && existing.device === device && existing.inode === inode;
    const isUsedAs = async (other: string): Promise<boolean> => {
      if (other === '-') return isSame(await lookUpExactly((options) => fstatSync(0, options)));
      const found = existing ? await findInputs(classifyInput(other), () => false).catch(() => []) : [];
      return resolve(other) === resolve(path) || found.some((input) => input.kind === 'file' && isSame(input.stats));
    };
    for (const other of others) {
      if (!(await isUsedAs(other))) continue;
      throw new TypeError(
        `--rejects names ${printable(path)}, which this run also reads or writes. Name another file.`,
      );
    }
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
    return { onError };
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
