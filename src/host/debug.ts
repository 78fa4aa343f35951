import { debuglog } from 'node:util';
import { threadId } from 'node:worker_threads';
import { printable } from '../errors/printable.js';
import { isGranted } from './permissions.js';

const log = isGranted({ name: 'env', variable: 'NODE_DEBUG' }) ? debuglog('seamline') : undefined;
/** Each is told once a run on each thread, since it may recur for every block. */
const toldFallBacks = new Set<string>();

export function isDebugging(): boolean {
  return log?.enabled === true;
}

/** Tells what the engine has decided, under `NODE_DEBUG=seamline`. */
export function debug(message: string): void {
  if (isDebugging()) log?.('%s', printable(threadId === 0 ? message : `worker ${threadId}: ${message}`));
}

/** Tells that a fast path was left for the plain one, and why. */
export function noteFallBack(reason: string): undefined {
  if (!isDebugging() || toldFallBacks.has(reason)) return;
  toldFallBacks.add(reason);
  debug(`fall back: ${reason}`);
}

/** Called as a run starts on a thread. */
export function forgetFallBacks(): void {
  toldFallBacks.clear();
}
