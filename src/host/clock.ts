/** Milliseconds on a clock that never steps back. The global `performance` would take each thread 2 ms to load. */
export function now(): number {
  return process.uptime() * 1000;
}
