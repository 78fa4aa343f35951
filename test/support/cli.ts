import { join } from 'node:path';
import { ROOT, startNode } from './runs';

const CLI = join(ROOT, 'dist/cli.js');
const pretendTerminal = (columns) =>
  `data:text/javascript,for (const s of [process.stdout, process.stderr]) Object.assign(s, { isTTY: true, columns: ${columns} })`;

/** `isTerminal` makes the command take its outputs for a terminal of so many `columns`. */
export function startCli(args, { isTerminal = false, columns = 60, ...options } = {}) {
  return startNode([...(isTerminal ? ['--import', pretendTerminal(columns)] : []), CLI, ...args], options);
}
