import { readFileSync } from 'node:fs';
import type { LoadFnOutput, LoadHook, ResolveFnOutput, ResolveHook } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { compile, isCommonJsTypeScript, isTypeScript } from './compile.js';
import { findSource } from './find-source.js';

/** Only marked modules are touched. That leaves the program's own imports alone, and avoids a failure that Node has cached. */
const MARK = '?seamline-typescript';
/** The two ways in which Sucrase writes an export. */
const EXPORTED_NAME = /(?:\bexports\.|_createNamedExportFrom\([\w$]+, ')([\w$]+)/g;

export function mark(url: string): string {
  return url.endsWith(MARK) ? url : url + MARK;
}

/** Like `load`, it awaits nothing, so that it serves both as a synchronous hook and as an asynchronous one. */
export const resolve: ResolveHook = (specifier, context, next) => {
  if (specifier.endsWith(MARK)) return { url: specifier, shortCircuit: true };
  if (!context.parentURL?.endsWith(MARK)) return next(specifier, context);
  const source = findSource(specifier, fileURLToPath(context.parentURL));
  if (source) return { url: mark(pathToFileURL(source).href), shortCircuit: true };
  // A package of the same workspace may export its TypeScript.
  const markTypeScript = (found: ResolveFnOutput): ResolveFnOutput =>
    isTypeScript(found.url) ? { url: mark(found.url) } : found;
  const found = next(specifier, context);
  return 'then' in found ? found.then(markTypeScript) : markTypeScript(found);
};

export const load: LoadHook = (url, context, next) => {
  if (!url.endsWith(MARK)) return next(url, context);
  const path = fileURLToPath(url);
  if (path.endsWith('.json')) return loadJson(path);
  if (!isTypeScript(path)) return next(url, context);
  if (!isCommonJsTypeScript(path)) return asModule(compile(path, 'module'));
  const names = listExports(path);
  const required = `requireTypeScript(${JSON.stringify(path)})`;
  return asModule(
    `import { requireTypeScript } from ${JSON.stringify(import.meta.url)}; ${exportAll(required, names)}`,
  );
};

/** TypeScript lets JSON be imported with no attribute, and by its keys. */
function loadJson(path: string): LoadFnOutput {
  const text = readFileSync(path, 'utf8').trim();
  const keys = text.startsWith('{') ? Object.keys(JSON.parse(text)) : [];
  return asModule(exportAll(`JSON.parse(${JSON.stringify(text)})`, keys));
}

/** The names that compiled CommonJS assigns to `exports`, with those that it passes on by `export *`. */
function listExports(path: string): string[] {
  const paths = new Set([path]);
  const names: string[] = [];
  for (const current of paths) {
    for (const [, name] of compile(current, 'commonjs').matchAll(EXPORTED_NAME)) names.push(name);
    for (const [, specifier] of readFileSync(current, 'utf8').matchAll(/\bexport\s*\*\s*from\s*['"]([^'"]+)/g)) {
      const source = findSource(specifier, current);
      if (source) paths.add(source);
    }
  }
  return names;
}

function asModule(source: string): LoadFnOutput {
  return { format: 'module', source, shortCircuit: true };
}

/** A module whose default export is the expression's value, and whose others are properties of that. */
function exportAll(expression: string, names: string[]): string {
  const named = [...new Set(names)]
    .filter((name) => name !== 'default')
    .map((name) => JSON.stringify(name))
    .map((name, index) => `const _${index} = whole[${name}]; export { _${index} as ${name} };`);
  return `const whole = ${expression}; export default whole?.__esModule ? whole.default : whole; ${named.join(' ')}`;
}
