// An entry of the build, loaded only for TypeScript that Node cannot run by itself.

import * as modules from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Exports } from '../../builder/registry.js';
import { isCommonJsTypeScript } from './compile.js';
import { load, mark, resolve } from './hooks.js';
import { requireAfterFailedImport, requireTypeScript } from './require-typescript.js';

export { load, requireTypeScript, resolve };

let hasHooks = false;

/** The project's own tsx comes first, since it knows all of the language. */
export async function importTypeScript(url: string): Promise<Exports> {
  const tsx = findTsx(url);
  if (tsx) return (await import(tsx)).tsImport(url, import.meta.url);
  const path = fileURLToPath(url);
  if (isCommonJsTypeScript(path)) {
    const exports = await requireAfterFailedImport(path);
    return { default: exports, ...exports };
  }
  if (!hasHooks) registerHooks();
  hasHooks = true;
  return import(mark(url));
}

/** Finds the ES module of tsx's API, which lies beside the CommonJS one. The latter cannot find its own hooks. */
function findTsx(url: string): string | undefined {
  try {
    return pathToFileURL(
      modules
        .createRequire(url)
        .resolve('tsx/esm/api')
        .replace(/\.cjs$/, '.mjs'),
    ).href;
  } catch {
    return undefined;
  }
}

/** Hooks on the same thread cost no thread of their own, but in older releases they can break others' `require`. */
function registerHooks(): void {
  const [major, minor] = process.versions.node.split('.').map(Number);
  const { registerHooks, register } = modules as typeof modules & { registerHooks?(hooks: object): void };
  if (registerHooks && (major > 24 || (major === 24 && minor >= 12))) registerHooks({ resolve, load });
  else if (register) register(import.meta.url);
  else throw new Error('TypeScript needs Node 20.6 or later. Upgrade it, or compile the job to JavaScript');
}
