import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { ownUrl, requireFrom } from '../../host/package-files.js';

/** The module that the process was started with, if it is a file. */
export function entryScriptUrl(): string | undefined {
  if (process.execArgv.some((flag) => /^(-e|-p|--eval|--print)/.test(flag))) return undefined;
  try {
    return pathToFileURL(requireFrom(ownUrl()).resolve(resolve(process.argv[1]))).href;
  } catch {
    return undefined;
  }
}

/** Gives the entry script's URL if the current call of `callee` was made from that script. */
export function findCallingEntryScript(callee: (...parameters: never[]) => unknown): string | undefined {
  const url = entryScriptUrl();
  if (!url) return undefined;
  const trace: { stack?: unknown } = {};
  Error.captureStackTrace(trace, callee);
  const [, caller = ''] = String(trace.stack).split('\n');
  const frames = [url, fileURLToPath(url)].flatMap((name) => [` ${name}:`, `(${name}:`]);
  return frames.some((frame) => caller.includes(frame)) ? url : undefined;
}
