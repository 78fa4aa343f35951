import { defer } from '../../chain/pending.js';
import type { Scope } from '../../chain/scope.js';
import { SeamlineError } from '../../errors/seamline-error.js';

const guarded = new Set<() => void>();

/**
 * Node ends a process that has nothing left to do, with code 0, whatever promises are pending. A run that waits for
 * what will never come is halted then, so that it cleans up and rejects; and rejected outright if that is stuck too.
 */
export function guardAgainstStall<T>(work: Promise<T>, scope: Scope): Promise<T> {
  const outcome = defer<T>();
  const onStall = (): void => {
    const error = new SeamlineError(
      'ERR_STAGE',
      'The run waits for a promise, a callback or a stream that nothing will settle. Check that your code calls each ' +
        'callback, that an input stream ends, and that something reads an output stream.',
    );
    if (scope.isHalted) outcome.reject(error);
    else scope.halt(error);
  };
  if (guarded.add(onStall).size === 1) process.on('beforeExit', onIdle);
  work.then(outcome.resolve, outcome.reject);
  return outcome.promise.finally(() => {
    guarded.delete(onStall);
    if (guarded.size === 0) process.off('beforeExit', onIdle);
  });
}

function onIdle(): void {
  // This turn of the event loop also makes Node come here again, should a halt not be enough.
  for (const onStall of guarded) setImmediate(onStall);
}
