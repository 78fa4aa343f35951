import { printable } from './printable.js';

/** What went wrong. The first six concern one record and obey `onError`; the rest always end the run. */
export type ErrorCode =
  | 'ERR_INVALID_TEXT'
  | 'ERR_RECORD_TOO_LONG'
  | 'ERR_INVALID_JSON'
  | 'ERR_NO_MATCH'
  | 'ERR_INVALID_CSV'
  | 'ERR_INVALID_VALUE'
  | 'ERR_STAGE'
  | 'ERR_UNKNOWN_FIELD'
  | 'ERR_CORRUPT_INPUT'
  | 'ERR_INPUT_CHANGED'
  | 'ERR_CHECKPOINT'
  | 'ERR_WORKER';

export interface ErrorDetails {
  file?: string;
  line?: number;
  offset?: number;
  record?: Buffer;
  cause?: unknown;
}

const BRAND = Symbol.for('seamline.error');

/** A fault in the input or in a run. Its message reads `file:line: cause`. */
export class SeamlineError extends Error {
  override readonly name = 'SeamlineError';
  /** What went wrong, stable across releases. */
  readonly code: ErrorCode;
  /** The input's path or URL. Absent for a stream. */
  readonly file: string | undefined;
  /** The line on which the record starts, counted from 1. */
  readonly line: number | undefined;
  /** The offset of the record's first byte, after decompression and before transcoding. */
  readonly offset: number | undefined;
  /** The bad record: whole, unless it is too long. */
  declare readonly record: Buffer | undefined;
  /** @internal The message without its place. */
  declare readonly reason: string;

  /** @internal A program can hold two copies of this package, as CommonJS and as a module, or in two bundles. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: for a subclass it is that class, whose test stays the usual one.
    return this === SeamlineError ? BRAND in Object(value) : Function.prototype[Symbol.hasInstance].call(this, value);
  }

  /** @internal */
  get [BRAND](): true {
    return true;
  }

  constructor(code: ErrorCode, reason: string, details: ErrorDetails = {}) {
    super(printable(describePlace(details) + reason), details.cause === undefined ? {} : { cause: details.cause });
    this.code = code;
    this.file = details.file;
    this.line = details.line;
    this.offset = details.offset;
    // Not enumerable, so that logging the error does not dump the record.
    Object.defineProperty(this, 'record', { value: details.record });
    Object.defineProperty(this, 'reason', { value: reason });
  }
}

function describePlace({ file, line }: ErrorDetails): string {
  if (line === undefined) return file === undefined ? '' : `${file}: `;
  return file === undefined ? `line ${line}: ` : `${file}:${line}: `;
}
