/** A controller that aborts with `signal` too. Aborting it, or `unlink`, takes its listener off that signal. */
export function linkAbort(signal: AbortSignal): AbortController & { unlink(): void } {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const unlink = (): void => signal.removeEventListener('abort', abort);
  signal.addEventListener('abort', abort);
  controller.signal.addEventListener('abort', unlink);
  if (signal.aborted) abort();
  return Object.assign(controller, { unlink });
}
