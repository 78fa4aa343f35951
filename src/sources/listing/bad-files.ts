import { messageOf, printable } from '../../errors/printable.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import { withFile } from '../../errors/with-file.js';

/** The error of an input that cannot be read: a `SeamlineError`, or one from the system or the network. */
export type FileError = Error & { code?: string; file?: string };

export type FileErrorPolicy = 'throw' | 'skip' | ((error: FileError) => unknown);

export const SKIP_ADVICE = "To go on without such a file, set onFileError: 'skip'.";

/** These codes mean that the process is short of a resource, so they say nothing about the file. */
const SHORTAGES = ['EMFILE', 'ENFILE', 'ENOMEM'];

/** Whether an error concerns one input as a whole: it cannot be opened, is corrupt or is binary. */
export function isFileError(thrown: unknown): boolean {
  const { code, syscall } = (thrown ?? {}) as NodeJS.ErrnoException;
  if (code === 'ERR_CORRUPT_INPUT') return true;
  return ['open', 'stat', 'read'].includes(syscall as string) && !SHORTAGES.includes(code as string);
}

/** Decides what an input that cannot be read leads to, and counts those that were passed over. */
export class BadFiles {
  private readonly skipped = new Set<string | symbol>();
  private readonly unreachable = new Set<string>();

  constructor(
    private readonly policy: FileErrorPolicy,
    readonly warn: (message: string) => void,
  ) {}

  get skips(): boolean {
    return this.policy !== 'throw';
  }

  get count(): number {
    return this.skipped.size;
  }

  /** Throws, unless the run is to go on without the rest of the input. A stream has no name. */
  async report(thrown: unknown, name: string | undefined): Promise<void> {
    const { policy } = this;
    const error = withFile(thrown, name) as FileError;
    if (policy === 'throw') throw name === undefined ? error : withAdvice(error);
    if (!(error instanceof SeamlineError)) error.file ??= name;
    if (policy !== 'skip') await policy(error);
    else if (name === undefined || !this.skipped.has(name)) {
      const reason = error instanceof SeamlineError ? error.reason : messageOf(error);
      const skipped = error instanceof SeamlineError && error.line ? `from line ${error.line} on` : 'the file';
      this.warn(printable(`${name ?? 'A stream'}: Skipped ${skipped}. ${reason}`));
    }
    this.noteSkipped(name);
  }

  /** Counts a file without reporting it, as when an earlier run reported it and it has not changed since. */
  noteSkipped(name: string | undefined): void {
    this.skipped.add(name ?? Symbol());
  }

  /** Warns once of a directory that cannot be listed, or a name that cannot be looked up. */
  readonly warnUnreachable = (path: string, thrown: unknown): void => {
    if (this.unreachable.has(path)) return;
    this.unreachable.add(path);
    const { code } = thrown as NodeJS.ErrnoException;
    this.warn(`${printable(path)}: Left out, since it cannot be read (${code}). Check the permissions along its path.`);
  };
}

export function withAdvice(error: FileError): Error {
  if (error instanceof SeamlineError) {
    const { code, reason, file, line, offset, cause } = error;
    return new SeamlineError(code, `${reason} ${SKIP_ADVICE}`, { file, line, offset, cause });
  }
  // A missing file is more often a mistyped name.
  if (isFileError(error) && error.code !== 'ENOENT') error.message = printable(`${error.message}. ${SKIP_ADVICE}`);
  return error;
}
