import { fileURLToPath } from 'node:url';
import { findPackageFile, requireFrom } from '../../host/package-files.js';
import type { Exports } from '../builder/registry.js';

const TYPESCRIPT = /\.[cm]?tsx?$/;

/** Imports a user's module, also TypeScript that this Node cannot load by itself. */
export async function importModule(url: string): Promise<Exports> {
  const exports = await importNatively(url).catch((thrown) =>
    needsLoader(url, thrown) ? importTypeScript(url, thrown) : Promise.reject(thrown),
  );
  if (typeof exports.default !== 'object') return exports;
  // Node sees only some exports of a CommonJS module by name; `default` has them all, and a compiled one's own default.
  const whole = exports.default as Exports | null;
  return whole?.__esModule ? { ...exports, ...whole } : { ...whole, ...exports };
}

/** The exports of a module that `require` has loaded already. Under Jest there is no other way to them. */
export function findRequired(url: string): Exports | undefined {
  if (!url.startsWith('file:')) return undefined;
  const required = requireFrom(url).cache?.[fileURLToPath(url)];
  return required?.loaded ? { default: required.exports, ...required.exports } : undefined;
}

/** The second argument keeps the CommonJS build from making it a `require`. */
function importNatively(url: string): Promise<Exports> {
  return import(url, {});
}

function needsLoader(url: string, thrown: NodeJS.ErrnoException): boolean {
  if (thrown?.code === 'ERR_UNKNOWN_FILE_EXTENSION') return true;
  // Node's own type stripping knows neither enums, nor "./x.js" for x.ts, nor imports of types without `type`, nor
  // `import` beside `__filename`.
  const isUnresolved = /^ERR_(UNSUPPORTED_|IMPORT_)|MODULE_NOT_FOUND/.test(thrown?.code ?? '');
  return TYPESCRIPT.test(url) && (isUnresolved || thrown instanceof SyntaxError || thrown instanceof ReferenceError);
}

/** The loader is named at run time, so that no bundler takes in a compiler that compiled code has no use for. */
async function importTypeScript(url: string, failure: unknown): Promise<Exports> {
  const file = findPackageFile('seamline-typescript');
  if (!file) throw failure;
  const loader = (await importNatively(file.href)) as typeof import('./typescript/loader.js');
  return loader.importTypeScript(url);
}
