import { realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createPathsMatcher } from 'get-tsconfig';
import { findTsconfig } from './compile.js';

const EXTENSIONS = ['.ts', '.tsx', '.js', '.json'];

/** The project's file that an import means to TypeScript. `undefined` leaves it to Node, as for a package. */
export function findSource(specifier: string, importer: string): string | undefined {
  const found = listTargets(specifier, importer).flatMap(listCandidates).find(isFile);
  return found && realpathSync(found);
}

function listTargets(specifier: string, importer: string): string[] {
  if (specifier.startsWith('file:')) return [fileURLToPath(specifier)];
  if (/^\.\.?(\/|$)/.test(specifier) || isAbsolute(specifier)) return [resolve(dirname(importer), specifier)];
  const tsconfig = findTsconfig(importer);
  return (tsconfig && createPathsMatcher(tsconfig)?.(specifier)) ?? [];
}

function listCandidates(path: string): string[] {
  const sources = [path.replace(/\.([cm]?)js$/, '.$1ts'), path.replace(/\.jsx?$/, '.tsx'), path];
  return [...sources, ...[path, join(path, 'index')].flatMap((stem) => EXTENSIONS.map((ending) => stem + ending))];
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
