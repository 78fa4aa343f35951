import type { SeamlineError } from '../../errors/seamline-error.js';

/**
 * Given as `onError`, it acts as `'skip'`, with its shortcuts and its warnings, and keeps what the command reports at
 * the end. The command cannot use `RunResult` for that, which a failed run and an aggregate do not give.
 */
export class SkipTally {
  count = 0;
  first: SeamlineError | undefined;
}
