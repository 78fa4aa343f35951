import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { invalidOption } from '../../errors/expect.js';
import type { Scanner } from '../../transforms/scanner.js';
import type { Pipeline } from '../builder/pipeline.js';
import { registry } from '../builder/registry.js';
import { findCallingEntryScript } from './entry-script.js';

/** Stands for the `import.meta.url` that a bundler has emptied. */
export const NO_MODULE = 'about:blank';

/**
 * Marks an exported job or scanner as one that worker threads may run. They import its module, which `moduleUrl`
 * names: pass `import.meta.url`.
 */
export function parallel<Out, Params = undefined, In = Buffer>(
  moduleUrl: string | URL,
  job: (records: Pipeline<In>, params: Params) => Pipeline<Out>,
  // A job keeps its own type parameters only if this is a plain function type, and not a conditional one.
): (records: Pipeline<In>, ...rest: undefined extends Params ? [params?: Params] : [params: Params]) => Pipeline<Out>;
export function parallel<Context = undefined, Result = Context>(
  moduleUrl: string | URL,
  scanner: Scanner<Context, Result>,
): Scanner<Context, Result>;
export function parallel(moduleUrl: string | URL, value: object): object {
  const named = resolveModule(moduleUrl);
  // webpack writes in the URL of the source, which may be the whole program, or not the code that is running.
  const url = findCallingEntryScript(parallel) ?? named;
  if (typeof value !== 'function' && typeof (value as Scanner | undefined)?.onLine !== 'function') {
    throw invalidOption('The second argument of parallel()', value, 'a function, or a scanner with onLine');
  }
  const { moduleOf, valuesOf } = registry();
  moduleOf.set(value, url);
  valuesOf.set(url, [...(valuesOf.get(url) ?? []), new WeakRef(value)]);
  return value;
}

function resolveModule(moduleUrl: string | URL | undefined): string {
  if (moduleUrl === undefined) return NO_MODULE;
  const given = moduleUrl instanceof URL ? moduleUrl.href : moduleUrl;
  if (typeof given !== 'string' || !(isAbsolute(given) || /^(file|data):/.test(given))) {
    throw invalidOption('The first argument of parallel()', moduleUrl, 'import.meta.url (or __filename)');
  }
  return isAbsolute(given) ? pathToFileURL(given).href : given.replace(/^(file:[^?#]*).*/, '$1');
}
