import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const CLI = resolve('node_modules/seamline/dist/cli.js');

/** Makes a directory in the scratch project that holds these files, and returns a function that gives paths in it. */
export function directoryWith(files = {}) {
  const directory = mkdtempSync(resolve('case-'));
  const path = (...names) => join(directory, ...names);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
  }
  return path;
}

export async function until(condition) {
  const deadline = Date.now() + 30_000;
  while (!condition()) {
    if (Date.now() > deadline) throw new Error(`This never came true: ${condition}`);
    await sleep(20);
  }
}
