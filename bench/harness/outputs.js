import { createHash } from 'node:crypto';
import { createReadStream, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { DIRECTORY } from './datasets.js';

let directory;

/** A path for a contender to write to, gone when the benchmark ends. */
export function outputPath(name) {
  if (!directory) process.on('exit', () => rmSync(directory, { recursive: true, force: true }));
  mkdirSync(DIRECTORY, { recursive: true });
  directory ??= mkdtempSync(join(DIRECTORY, 'output-'));
  return join(directory, name);
}

/** The answer of a contender that writes a file, which is removed so that the next starts afresh. */
export async function hashOutput(path) {
  const hash = createHash('sha1');
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  rmSync(path);
  return hash.digest('hex');
}
