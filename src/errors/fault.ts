import { type ErrorCode, SeamlineError } from './seamline-error.js';

/** Where a bad record is. Its line is counted within its range, whose own first line may not be known yet. */
export interface Place {
  offset: number;
  linesIntoRange: number;
  record: Buffer;
}

/** Something that went wrong, travelling in order among the records. */
export type Fault = RecordFault | Failure | Skipped;

export interface RecordFault {
  code: ErrorCode;
  reason: string;
  cause?: unknown;
  place?: Place;
  /** Ends the run whatever `onError` says. */
  isFatal?: boolean;
}

/** An error that is complete as it is, such as one from the system. */
export interface Failure {
  thrown: unknown;
  isFatal: true;
}

/** Stands for consecutive bad records, if only their number is wanted. */
export interface Skipped {
  skipped: number;
  isFatal?: boolean;
}

/** Goes ahead of the fault that ends a run. Stages pass on all that they hold, and nothing is reported for it. */
export const RUN_IS_ENDING: Skipped = { skipped: 0, isFatal: true };

/** Thrown by the code that reads a value, and caught by the stage that knows which record it came from. */
export class Refusal implements Error {
  declare readonly name: string;

  constructor(
    readonly code: ErrorCode,
    readonly message: string,
    readonly cause?: unknown,
    /** Set where the record is refused for its size, and so only its start is worth keeping. */
    readonly isOversize = false,
  ) {}
}

// A scanner may catch one from `line.text`, so it is an Error. It skips Error's constructor, which is slow.
Object.setPrototypeOf(Refusal.prototype, Error.prototype);

export function toError(fault: RecordFault, file: string | undefined, linesBefore = 0): SeamlineError {
  const { code, reason, cause, place } = fault;
  const line = place && linesBefore + place.linesIntoRange + 1;
  return new SeamlineError(code, reason, { file, line, offset: place?.offset, record: place?.record, cause });
}
