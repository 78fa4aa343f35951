import { Refusal } from './fault.js';
import { SeamlineError } from './seamline-error.js';

/** Adds the file's name to an error from code that knows only bytes. */
export function withFile(
  thrown: unknown,
  file: string | undefined,
  position?: { offset: number; line: number },
): unknown {
  if (thrown instanceof Refusal) {
    return new SeamlineError(thrown.code, thrown.message, {
      file,
      cause: thrown.cause,
      offset: position?.offset,
      line: position && position.line + 1,
    });
  }
  if (!(thrown instanceof SeamlineError) || thrown.file !== undefined) return thrown;
  const { code, reason, line, offset, record, cause } = thrown;
  return new SeamlineError(code, reason, { file, line, offset, record, cause });
}
