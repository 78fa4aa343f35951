import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import type { Exports } from '../../builder/registry.js';
import { compile, IMPORT_META, isTypeScript } from './compile.js';
import { findSource } from './find-source.js';

const loaded = new Map<string, { exports: Exports }>();
/** This error is known by its message, since its code differs between releases of Node and names no module. */
const HALF_LOADED = /Cannot require\(\) ES Module (.+) because it is not yet fully loaded/;

/** Node's own attempt at the file leaves the packages that it imports half loaded, which only an `import` can mend. */
export async function requireAfterFailedImport(path: string): Promise<Exports> {
  const mended = new Set<string>();
  for (;;) {
    try {
      return requireTypeScript(path);
    } catch (thrown) {
      const halfLoaded = HALF_LOADED.exec((thrown as Error)?.message)?.[1];
      if (!halfLoaded || mended.has(halfLoaded)) throw thrown;
      mended.add(halfLoaded);
      await import(pathToFileURL(halfLoaded).href);
    }
  }
}

/** Runs a file as CommonJS, and leaves the program's own `require` as it is. */
export function requireTypeScript(path: string): Exports {
  const known = loaded.get(path);
  if (known) return known.exports;
  const module = { exports: {} };
  const scope = {
    module,
    exports: module.exports,
    require: createRequireFor(path),
    __filename: path,
    __dirname: dirname(path),
  };
  // The module is cached before it runs, so that a circle of imports ends.
  loaded.set(path, module);
  try {
    compileFunction(compile(path, 'commonjs'), Object.keys(scope), { filename: path }).apply(
      module.exports,
      Object.values(scope),
    );
  } catch (thrown) {
    loaded.delete(path);
    throw thrown;
  }
  return module.exports;
}

function createRequireFor(importer: string): NodeJS.Require {
  const native = createRequire(importer);
  const meta = { url: pathToFileURL(importer).href, filename: importer, dirname: dirname(importer) };
  const require = (specifier: string): unknown => {
    if (specifier === IMPORT_META) return { meta };
    const path = findSource(specifier, importer) ?? native.resolve(specifier);
    return isTypeScript(path) ? requireTypeScript(path) : native(path);
  };
  return Object.assign(require, native);
}
