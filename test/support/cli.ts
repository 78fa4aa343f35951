import { join } from 'node:path';
import { ROOT, startNode } from './runs';

const CLI = join(ROOT, 'dist/cli.js');
const PRETEND_TERMINAL =
  'data:text/javascript,for (const s of [process.stdout, process.stderr]) Object.assign(s, { isTTY: true, columns: 60 })';

/** `isTerminal` makes the command take its outputs for a terminal of 60 columns. */
export function startCli(args, { isTerminal = false, ...options } = {}) {
  return startNode([...(isTerminal ? ['--import', PRETEND_TERMINAL] : []), CLI, ...args], options);
}
