import type { SeamlineError } from '../../errors/seamline-error.js';

/** The key of the one option that only the command can give. */
export const SKIP_TALLY = Symbol('skip tally');

/**
 * What `onError: 'skip'` has passed over, for the command to report at the end. It cannot use `RunResult` for that, which
 * a failed run and an aggregate do not give.
 */
export interface SkipTally {
  count: number;
  first?: SeamlineError;
}
