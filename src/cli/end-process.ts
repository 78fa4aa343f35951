const SETTLE_MS = 100;

/**
 * Ends the process once its output is flushed, even if a job's module holds a connection open.
 *
 * `process.exit()` is the last resort, after a pause. On Node 24 it hangs for good if a background compilation is waiting
 * for a garbage collection, as one often is just after a short run: https://github.com/nodejs/node/issues/54918
 */
export function endProcess(): void {
  const exitIfHeldOpen = () => setTimeout(() => process.exit(), SETTLE_MS).unref();
  process.stderr.write('', () => process.stdout.write('', exitIfHeldOpen));
}
