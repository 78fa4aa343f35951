import { chownSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { from } from 'seamline';
import { onTestFinished } from 'vitest';
import { scratch } from './files.js';

const NOBODY = 65_534;

/** A scratch directory, in a test that file modes apply to: where it runs as root, it goes on as another user. */
export async function unprivilegedScratch() {
  const directory = scratch();
  if (process.geteuid() !== 0) return directory;
  // That user may not be able to read the package, so what is loaded on first use is loaded now.
  const { path, write } = scratch();
  write('a.gz', gzipSync('a\n'));
  for (const follow of [false, { stopAtEnd: true }])
    await from(path('*.gz'), { checkpoint: path(`state-${Boolean(follow)}`), follow }).forEach(() => {});
  chownSync(directory.path(), NOBODY, NOBODY);
  process.seteuid(NOBODY);
  onTestFinished(() => process.seteuid(0));
  return directory;
}
