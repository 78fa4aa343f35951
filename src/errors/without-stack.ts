/** Errors that `make` creates get no stack trace, which costs more than all else that is done for a bad record. */
export function withoutStack<T>(make: () => T): T {
  const limit = setStackLimit(0);
  try {
    return make();
  } finally {
    setStackLimit(limit);
  }
}

/** Returns the limit as it was. Under `--frozen-intrinsics` it changes nothing. */
export function setStackLimit(limit: number): number {
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', limit);
  return stackTraceLimit;
}
