const SETTLE_MS = 100;
/** How long the reader of the output gets to take the last lines, once a signal has asked for the end. */
const READER_GRACE_MS = 2000;
const FIRST_SIGNAL_CODE = 129;

/**
 * Ends the process once its output is flushed, even if a job's module holds a connection open.
 *
 * `process.exit()` is the last resort, after a pause. On Node 24 it hangs for good if a background compilation is waiting
 * for a garbage collection, as one often is just after a short run: https://github.com/nodejs/node/issues/54918
 */
export function endProcess(): void {
  process.stderr.write('', () => process.stdout.write('', () => exitIfStillRunning(SETTLE_MS)));
  if (Number(process.exitCode) >= FIRST_SIGNAL_CODE) exitIfStillRunning(READER_GRACE_MS);
}

function exitIfStillRunning(afterMs: number): void {
  setTimeout(() => process.exit(), afterMs).unref();
}
