import { createHash } from 'node:crypto';
import { read } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { promisify } from 'node:util';
import { ignore } from '../chain/pending.js';

const SAMPLE_BYTES = 256;
const RELATIVE_IMPORT = /(?:from|import|require)\s*\(?\s*['"](\.\.?\/[^'"\n]+)['"]/g;

/** A hash of a module, and of the modules that it plainly imports by relative path. Packages are not covered. */
export async function hashModule(path: string): Promise<string> {
  const hash = createHash('sha256');
  const paths = new Set([path]);
  for (const current of paths) {
    // In TypeScript, "./x.js" and "./x" can both mean x.ts.
    const candidates =
      current === path ? [] : [current.replace(/\.([cm]?)js$/, '.$1ts'), `${current}.ts`, `${current}.js`];
    let text = current === path ? await readFile(path, 'utf8') : undefined;
    for (const candidate of [current, ...candidates]) text ??= await readFile(candidate, 'utf8').catch(ignore);
    hash.update(`${text?.length}:${text}`);
    for (const [, specifier] of text?.matchAll(RELATIVE_IMPORT) ?? []) paths.add(resolve(dirname(current), specifier));
  }
  return hash.digest('hex');
}

/** A hash of the first and last bytes of a range. */
export async function sampleRange(fd: number, { start, end }: { start: number; end: number }): Promise<string> {
  const length = Math.min(SAMPLE_BYTES, end - start);
  const hash = createHash('sha256');
  const reads = [start, end - length].map((offset) => promisify(read)(fd, Buffer.alloc(length), 0, length, offset));
  for (const { buffer, bytesRead } of await Promise.all(reads)) hash.update(buffer.subarray(0, bytesRead));
  return hash.digest('hex');
}
