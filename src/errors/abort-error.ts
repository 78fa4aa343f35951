/** The error that Node's own APIs reject with when their signal aborts; Node does not export its class. */
export function abortError(signal: AbortSignal): Error {
  const error = new Error('The operation was aborted', { cause: signal.reason });
  return Object.assign(error, { name: 'AbortError', code: 'ABORT_ERR' });
}

export function isAbort(thrown: unknown): boolean {
  return (thrown as Error | null | undefined)?.name === 'AbortError';
}
