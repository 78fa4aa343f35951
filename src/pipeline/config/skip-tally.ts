import type { SeamlineError } from '../../errors/seamline-error.js';

/** The keys of the options that only the command can give. */
export const SKIP_TALLY = Symbol('skip tally');
/** The file to which `onError` writes, and which a follower must therefore not read. */
export const REJECTS_FILE = Symbol('rejects file');

/**
 * What `onError: 'skip'` has passed over, for the command to report at the end. It cannot use `RunResult` for that, which
 * a failed run and an aggregate do not give.
 */
export interface SkipTally {
  count: number;
  first?: SeamlineError;
}
