/** Node runs a longer timer at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Milliseconds on a clock that never steps back. The global `performance` would take each thread 2 ms to load. */
export function now(): number {
  return process.uptime() * 1000;
}

/** The wait after so many earlier failures, which doubles from 100 ms. The jitter keeps clients from returning in step. */
export function backoffMs(failures: number): number {
  return 100 * 2 ** failures * (1 + Math.random() / 4);
}

/**
 * Calls `action` after a delay, and returns a function that cancels it. After busy work a timer fires before I/O is
 * polled, so the action waits one more turn, in which the awaited data can arrive.
 */
export function afterSilence(milliseconds: number, action: () => void): () => void {
  let lastTurn: NodeJS.Immediate | undefined;
  const timer = setTimeout(() => {
    lastTurn = setImmediate(action);
  }, milliseconds);
  return () => {
    clearTimeout(timer);
    clearImmediate(lastTurn);
  };
}
