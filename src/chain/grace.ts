import { isAbort } from '../errors/abort-error.js';
import { type Scope, Stop } from './scope.js';

const USUAL_MS = 1000;
const SCANNER_MS = 10_000;

/** Waits for calls of the user's that are under way, but not so long that a stuck one hangs a halted run. */
export function waitWithGrace(work: Promise<unknown>, milliseconds = USUAL_MS): Promise<void> {
  return new Promise((resolve) => {
    const timer = Number.isFinite(milliseconds) ? setTimeout(resolve, milliseconds) : undefined;
    const finish = (): void => {
      clearTimeout(timer);
      resolve();
    };
    work.then(finish, finish);
  });
}

/** A scanner gets longer, since its contexts may hold resources. After an abort the caller wants a quick end. */
export function scannerGraceMs({ isHalted, reason }: Scope): number {
  if (!isHalted || reason instanceof Stop) return Number.POSITIVE_INFINITY;
  return isAbort(reason) ? USUAL_MS : SCANNER_MS;
}
